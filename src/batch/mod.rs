//! The edge to files: readings, the registry and cleanings in; the state directory; the engine run over them.

mod analysis;
mod archive;
mod readings;
mod side_files;
mod state_dir;
mod text;

pub use analysis::{Job, analyse};
pub use archive::{ArchiveWriter, read_archive};
pub use readings::{Collected, collect};
pub use side_files::{read_cleanings, read_registry};
pub use state_dir::{StateDir, state_file};
