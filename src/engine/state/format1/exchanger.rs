//! Format 1 of an exchanger's two parts, and its summary. Frozen.

use jiff::civil::Date;
use serde::Deserialize;

use super::{
    daily_loss::{ChillerDay, ProbeDay, ProbeMemory, ProcessDay, ResistanceMemory},
    events::{DayHeatAndCost, Diagnosis, MethodResults},
    history::{LoadProfile, StatusHistory},
    migrate::{Migrate, format1_types, read},
    readings::{PartJoin, ReorderBuffer},
    substation_day::SubstationDay,
    substation_memory::SubstationMemory,
};
use crate::engine::state::{convert::Restored, error::Unreadable, records};

format1_types! {
    OpenState {
        buffer: ReorderBuffer,
        day: Option<LocalDay>,
        today: OpenDay,
        join: Option<PartJoin>,
        last_arrival: Option<i64>,
    }

    MethodMemories {
        substation: SubstationMemory,
        process: Option<ResistanceMemory>,
        chiller: Option<ResistanceMemory>,
        probe: Option<ProbeMemory>,
    }

    LocalDay {
        day: i32,
        start: i64,
        end: i64,
    }

    PastState {
        memory: MethodMemories,
        cleanings: Vec<i64>,
        alerts: Vec<AlertTracker>,
        latest: Option<LatestStatus>,
        display_history: DisplayHistory,
        empty_days: u32,
        silence_noticed_at: Option<i64>,
    }

    AlertTracker {
        code: u8,
        open: Option<(i64, u8)>,
        streak: i16,
    }

    LatestStatus {
        kind: u8,
        last: DayStatus,
        previous_status: Option<u8>,
        diagnosis: Diagnosis,
        loss: Option<f64>,
        last_assessed: Option<DayStatus>,
        method_results: MethodResults,
        verdict: Option<u8>,
        balance: Option<DayHeatAndCost>,
        cost: f64,
    }

    DayStatus {
        day: i32,
        start: i64,
        status: u8,
        reason: String,
    }

    DisplayHistory {
        history: StatusHistory,
        cleanings: Vec<PastCleaning>,
        bands: [f32; 2],
        per_unit_cost: [f32; 3],
    }

    PastCleaning {
        first_day: Date,
        recorded: bool,
    }

    ExchangerSummary {
        latest: LatestStatus,
        is_provisional: bool,
        silent_since: Option<i64>,
        waiting_cleaning: Option<i64>,
        alerts: Vec<OpenAlert>,
        yearly: Option<YearlyLoss>,
        savings: Vec<f32>,
        plot_data: PackedPlotData,
    }

    OpenAlert {
        code: u8,
        severity: u8,
        raised_at: i64,
    }

    YearlyLoss {
        cost: f64,
        fuel_kwh: f64,
        electricity_kwh: f64,
        co2_kg: f64,
    }

    PlotData {
        history: StatusHistory,
        cleanings: Vec<PastCleaning>,
        bands: [f32; 2],
        forecast_losses: Vec<(i32, f32)>,
        uaf: UafPoints,
        sample_day: Option<LoadProfile>,
    }

    UafPoints {
        clean: Vec<[f32; 2]>,
        current: Vec<[f32; 2]>,
    }
}

#[derive(Deserialize)]
pub enum OpenDay {
    Substation(Box<SubstationDay>),
    Process(Box<ProcessDay>),
    Chiller(Box<ChillerDay>),
    Probe(Box<ProbeDay>),
}

impl Migrate<records::OpenDay> for OpenDay {
    fn migrate(self) -> Restored<records::OpenDay> {
        let mut record = records::OpenDay::default();
        match self {
            Self::Substation(today) => record.substation = Some(today.migrate()?),
            Self::Process(today) => record.process = Some(today.migrate()?),
            Self::Chiller(today) => record.chiller = Some(today.migrate()?),
            Self::Probe(today) => record.probe = Some(today.migrate()?),
        }
        Ok(record)
    }
}

/// A whole stored record of its own, with a header: the format, and the CRC-32 of the rest.
#[derive(Deserialize)]
pub struct PackedPlotData(Vec<u8>);

impl Migrate<records::PlotData> for PackedPlotData {
    fn migrate(self) -> Restored<records::PlotData> {
        // The checksum of the summary has covered these bytes too.
        let ([1, ..], body) = self.0.split_first_chunk::<5>().ok_or(Unreadable::Damaged)? else {
            return Err(Unreadable::Damaged);
        };
        read::<PlotData>(body)?.migrate()
    }
}
