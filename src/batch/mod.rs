//! The edge to files: readings, the registry and cleanings in; the state directory; the engine run over them.

mod analysis;
mod archive;
mod describe;
mod files;
mod pipeline;
mod placed;
mod readings;
mod series;
mod side_files;
mod simulated;
mod sorter;
mod state_dir;
mod text;
mod workbook;

pub use analysis::{ExchangerRun, add_day_reports, close_networks, map_in_order};
pub use archive::{ArchiveWriter, read_archive};
pub use describe::{describe, draft};
pub use files::{expand, name as file_name};
pub use pipeline::FilePipeline;
pub use placed::LocatedSample;
pub use readings::{InputReport, collect};
pub use side_files::{read_cleanings, read_registry};
pub use simulated::{write_cleanings, write_readings, write_registry, write_truth};
pub use sorter::{SampleOrder, SampleSorter};
pub use state_dir::{StateDir, read_state, state_file};
