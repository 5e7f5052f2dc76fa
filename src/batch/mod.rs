//! The edge to files: readings, the registry and cleanings in; the state directory; the engine run over them.

mod analysis;
mod archive;
mod describe;
mod files;
mod placed;
mod readings;
mod series;
mod side_files;
mod sorter;
mod state_dir;
mod text;
mod workbook;

pub use analysis::{ExchangerRun, analyse, close_networks, report};
pub use archive::{ArchiveWriter, read_archive};
pub use describe::{describe, draft};
pub use files::{expand, name as file_name};
pub use placed::{LocatedSample, PackedSeries};
pub use readings::{InputReport, collect};
pub use side_files::{read_cleanings, read_registry};
pub use sorter::{SampleOrder, SampleSorter};
pub use state_dir::{StateDir, read_state, state_file};
