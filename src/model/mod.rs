//! The types that every layer shares: readings, events, rejections and the registry. The tables of reading fields,
//! alert codes and kinds are in [`field`], [`alert_code`] and [`kind`].

mod alert_code;
mod asset;
mod design;
mod diagnosis;
mod event;
mod field;
mod fixed_point;
mod kind;
mod method_results;
mod network;
mod plot_data;
mod reading;
mod registry;
mod rejection;
mod rounding;
mod status;
mod time;
mod values;

pub use alert_code::{AlertCode, ConfirmationDays, FindingCode};
pub use asset::Asset;
pub use design::{DesignData, DesignKey, FilmCorrection};
pub use diagnosis::*;
pub use event::*;
pub use field::{Field, PhysicalQuantity};
pub use fixed_point::FixedPointValues;
pub use kind::{Kind, MethodKind};
pub use method_results::*;
pub use network::*;
pub use plot_data::{HistoryPoint, HistoryPointFigures, LoadProfile, StatusHistory, UafPoints};
pub use reading::{MaintenanceAction, MaintenanceRecord, Reading, ReadingTime, Sample, SampleOrigin, check_id};
pub use registry::{Registry, SharedRegistry};
pub use rejection::{RejectReason, Rejection, RejectionCounts, excerpt};
pub use rounding::{round_for_event, round_significant, whole};
pub use status::Status;
pub use time::{DAY, Day, HOUR, Time, date, timestamp};
pub use values::{SubstationValues, Values};
