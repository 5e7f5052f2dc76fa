//! The stored records of an exchanger's two parts, and of its summary.

use super::{
    daily_loss::{ChillerDay, ProbeDay, ProbeMemory, ProcessDay, ResistanceMemory},
    events::{DayHeatAndCost, Diagnosis, MethodResults},
    history::{LoadProfile, StatusHistory},
    packed::Floats32,
    readings::{PartJoin, ReorderBuffer, SparseReadings},
    substation_day::SubstationDay,
    substation_memory::SubstationMemory,
};
use crate::engine::state::{
    convert::{Record, Restored, records, stored_as, tagged},
    error::Unreadable,
    working,
};

records! {
    OpenState {
        1 buffer: ReorderBuffer,
        2 day: Option<LocalDay>,
        3 today: OpenDay,
        4 join: Option<PartJoin>,
        5 last_arrival: Option<i64>,
        6 sparse: Option<SparseReadings>,
    }

    MethodMemories {
        1 substation: SubstationMemory,
        2 process: Option<ResistanceMemory>,
        3 chiller: Option<ResistanceMemory>,
        4 probe: Option<ProbeMemory>,
    }

    LocalDay {
        1 day: i32,
        2 start: i64,
        3 end: i64,
    }

    PastState {
        1 memory: MethodMemories,
        2 cleanings: Vec<i64>,
        3 alerts: Vec<AlertTracker>,
        4 latest: Option<LatestStatus>,
        5 display_history: DisplayHistory,
        6 empty_days: u32,
        7 silence_noticed_at: Option<i64>,
        8 replacements: Vec<i64>,
    }

    AlertTracker {
        0 code: u8,
        1 open: Option<(i64, u8)>,
        2 streak: i16,
    }

    LatestStatus {
        1 kind: u8,
        2 last: DayStatus,
        3 previous_status: Option<u8>,
        4 diagnosis: Diagnosis,
        5 loss: Option<f64>,
        6 last_assessed: Option<DayStatus>,
        7 method_results: MethodResults,
        8 verdict: Option<u8>,
        9 balance: Option<DayHeatAndCost>,
        10 cost: f64,
    }

    DayStatus {
        1 day: i32,
        2 start: i64,
        3 status: u8,
        4 reason: String,
    }

    DisplayHistory {
        1 history: StatusHistory,
        2 cleanings: Vec<PastCleaning>,
        3 bands: Floats32,
        4 per_unit_cost: Floats32,
    }

    PastCleaning {
        0 first_day: i32,
        1 recorded: bool,
    }

    ExchangerSummary {
        1 latest: LatestStatus,
        2 is_provisional: bool,
        3 silent_since: Option<i64>,
        4 waiting_cleaning: Option<i64>,
        5 alerts: Vec<OpenAlert>,
        6 yearly: Option<YearlyLoss>,
        7 savings: Vec<f32>,
        8 plot_data: PlotData,
    }

    OpenAlert {
        0 code: u8,
        1 severity: u8,
        2 raised_at: i64,
    }

    YearlyLoss {
        1 cost: f64,
        2 fuel_kwh: f64,
        3 electricity_kwh: f64,
        4 co2_kg: f64,
    }

    PlotData {
        1 history: StatusHistory,
        2 cleanings: Vec<PastCleaning>,
        3 bands: Floats32,
        4 forecast_losses: Vec<(i32, f32)>,
        5 uaf: UafPoints,
        6 sample_day: Option<LoadProfile>,
    }

    UafPoints {
        1 clean: Vec<Floats32>,
        2 current: Vec<Floats32>,
    }
}

stored_as! {
    Alerts: Vec<AlertTracker>;
}

/// The tag of `today` in [`OpenState`].
pub const TODAY_TAG: u32 = 3;

tagged! {
    /// Has the field of the method in use.
    OpenDay {
        1 substation: Option<SubstationDay>,
        2 process: Option<ProcessDay>,
        3 chiller: Option<ChillerDay>,
        4 probe: Option<ProbeDay>,
    }
}

impl Record<working::OpenDay> for OpenDay {
    fn from_working(working: &working::OpenDay) -> Self {
        let mut record = Self::default();
        match working {
            working::OpenDay::Substation(today) => record.substation = Some(Record::from_working(today)),
            working::OpenDay::Process(today) => record.process = Some(Record::from_working(today)),
            working::OpenDay::Chiller(today) => record.chiller = Some(Record::from_working(today)),
            working::OpenDay::Probe(today) => record.probe = Some(Record::from_working(today)),
        }
        record
    }

    fn into_working(self) -> Restored<working::OpenDay> {
        Ok(match self {
            Self { substation: Some(today), .. } => working::OpenDay::Substation(today.into_working()?),
            Self { process: Some(today), .. } => working::OpenDay::Process(today.into_working()?),
            Self { chiller: Some(today), .. } => working::OpenDay::Chiller(today.into_working()?),
            Self { probe: Some(today), .. } => working::OpenDay::Probe(today.into_working()?),
            Self { substation: None, process: None, chiller: None, probe: None } => {
                return Err(Unreadable::NewerValue("kind"));
            }
        })
    }
}
