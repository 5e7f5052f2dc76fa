//! The edge to files. Readings go from `files` through `readings` and the `sorter` into the `pipeline`, which runs the
//! engine over them. The registry, lists of cleanings and the state directory are read here too.

mod archive;
mod describe;
mod engine_run;
mod files;
mod packing;
mod pipeline;
mod readings;
mod repeated_hour;
mod side_files;
mod simulated;
mod sorter;
mod state_dir;
mod text;
mod workbook;

pub use archive::{StateFileWriter, read_state_file};
pub use describe::{describe, draft_mapping};
pub use engine_run::{ExchangerRun, add_day_reports, close_networks, map_in_order};
pub use files::{expand, name as file_name};
pub use packing::SampleWithFileLine;
pub use pipeline::FilePipeline;
pub use readings::{InputReport, collect};
pub use side_files::{read_cleanings, read_registry};
pub use simulated::{write_cleanings, write_readings, write_registry, write_truth};
pub use sorter::{SampleOrder, SampleSorter};
pub use state_dir::{StateDir, read_state, state_file};
