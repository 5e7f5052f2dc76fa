//! The stored records of process exchangers, chillers and probes.

use super::{
    events::{CleaningGain, UaLoss},
    forecast::{FindingTracker, FoulingTrend},
    packed::{Floats32, Floats64},
};
use crate::engine::state::{
    convert::{Record, Restored, records, stored_as, tagged},
    working,
};

records! {
    ResistanceMemory {
        1 history: DailyLossMemory,
        2 model: ResistanceModel,
        3 stuck_sensors: Vec<u8>,
    }

    DailyLossMemory {
        1 findings: Vec<FindingTracker>,
        2 cycle_start: Option<i32>,
        3 trend: FoulingTrend,
        4 cleaning: Option<(CleaningGain, Option<f64>)>,
        5 losses: [Option<UaLoss>; 2],
        6 resistance_m2_k_w: Option<f64>,
        7 bands: Floats64,
        8 days_beating_baseline: u8,
        9 jump: Option<(i32, f64)>,
    }

    ResistanceModel {
        1 fingerprint: u32,
        3 within_day_weight: f64,
        4 baseline: Vec<OverallResistance>,
        5 baseline_period: Option<usize>,
        6 peak_heat_w: f64,
        7 film_at_peak: f64,
        8 cleaner_days: Vec<OverallResistance>,
        9 recent_heats_w: Vec<f32>,
        10 within_day: [Floats64; 5],
    }

    OverallResistance {
        0 k_w: f64,
        1 films: Floats64,
        2 heat_w: f64,
        3 error_per_k: f64,
    }

    ProbeMemory {
        1 history: DailyLossMemory,
        2 clean: CleanFilm,
        3 fingerprint: u32,
    }

    CleanFilm {
        1 days: usize,
        2 w_m2_k: Vec<f64>,
        3 mean_error_w_m2_k: f64,
        4 correlated_w_m2_k: Option<f64>,
    }

    ProcessDay {
        1 integrator: DayIntegrator,
        2 design_change: Option<(i64, u32)>,
        3 hours: HourlyMeans,
        4 counts: ReadingCounts,
        5 learnt_clean: Option<CleanResistance>,
    }

    DayIntegrator {
        1 held: Option<HeldRates>,
        2 totals: DayTotals,
        3 standstill_heat_w: f64,
    }

    DayTotals {
        1 readings: u32,
        2 working_readings: u32,
        3 impossible_readings: u32,
        4 incomplete_readings: u32,
        5 missing_field: u8,
        6 working_hours: u8,
        7 last_working_hour: Option<i64>,
        8 covered_seconds: i64,
        9 working_seconds: i64,
        10 kwh: Floats64,
        11 ranges: Vec<Option<Floats32>>,
        12 filled_readings: u32,
    }

    HourlyMeans {
        1 last_hour: i64,
        2 last_count: u32,
        3 means: Vec<Floats32>,
    }

    ReadingCounts {
        1 with_both_flows: u32,
        2 unbalanced: u32,
        3 unbalanced_by_primary: u32,
        4 imbalance: f64,
        5 imbalance_k: f64,
        6 too_effective: u32,
        7 without_reference: u32,
    }

    CleanResistance {
        1 k_w: f64,
        2 shares: Floats64,
        3 reference: Floats64,
    }

    ChillerDay {
        1 integrator: DayIntegrator,
        2 design_change: Option<(i64, u32)>,
        3 hours: HourlyMeans,
        4 compressor: f32,
        5 is_metered: bool,
        6 has_unknown_flow: bool,
    }

    ProbeDay {
        1 integrator: DayIntegrator,
        2 thermocouples: ThermocoupleSums,
    }

    ThermocoupleSums {
        1 readings: u32,
        2 channels: Vec<(f64, u32)>,
        3 wall_c: f64,
        4 gas_to_wall_k: f64,
        5 gas_c: f64,
        6 velocity_m_s: f64,
        7 velocity_count: u32,
        8 previous: Vec<Option<f32>>,
        9 noise_k: f64,
        10 noise_count: u32,
    }
}

stored_as! {
    TermCovariances: [Floats64; 5];
    CompressorPeak: f32;
    DesignChangeDetector: Option<(i64, u32)>;
}

tagged! {
    HeldRates {
        1 time: i64,
        2 usual_seconds: i64,
        3 booked_seconds: i64,
        4 rates: Option<Floats64>,
    }
}

impl Record<working::SampleAndHold<Option<[f64; 5]>>> for Option<HeldRates> {
    fn from_working(working: &working::SampleAndHold<Option<[f64; 5]>>) -> Self {
        let working::HeldReading { time, usual_seconds, booked_seconds, value } = working.0?;
        Some(HeldRates { time, usual_seconds, booked_seconds, rates: Record::from_working(&value) })
    }

    fn into_working(self) -> Restored<working::SampleAndHold<Option<[f64; 5]>>> {
        let Some(HeldRates { time, usual_seconds, booked_seconds, rates }) = self else {
            return Ok(Default::default());
        };
        let value = rates.into_working()?;
        Ok(working::SampleAndHold(Some(working::HeldReading { time, usual_seconds, booked_seconds, value })))
    }
}
