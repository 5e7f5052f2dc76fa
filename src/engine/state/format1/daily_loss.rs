//! Format 1 of process exchangers, chillers and probes. Frozen.

use serde::Deserialize;

use super::{
    events::{CleaningGain, UaLoss},
    forecast::{FindingTracker, FoulingTrend},
    migrate::{Migrate, format1_types},
};
use crate::engine::state::{convert::Restored, records};

format1_types! {
    HeldRates {
        time: i64,
        usual_seconds: i64,
        booked_seconds: i64,
        rates: Option<[f64; 5]>,
    }

    ResistanceMemory {
        history: DailyLossMemory,
        model: ResistanceModel,
        stuck_sensors: Vec<u8>,
    }

    DailyLossMemory {
        findings: Vec<FindingTracker>,
        cycle_start: Option<i32>,
        trend: FoulingTrend,
        cleaning: Option<(CleaningGain, Option<f64>)>,
        losses: [Option<UaLoss>; 2],
        resistance_m2_k_w: Option<f64>,
        bands: [f64; 2],
        days_beating_baseline: u8,
    }

    OverallResistance {
        k_w: f64,
        films: [f64; 3],
        heat_w: f64,
        error_per_k: f64,
    }

    ProbeMemory {
        history: DailyLossMemory,
        clean: CleanFilm,
        fingerprint: u32,
    }

    CleanFilm {
        days: usize,
        w_m2_k: Vec<f64>,
        mean_error_w_m2_k: f64,
        correlated_w_m2_k: Option<f64>,
    }

    ProcessDay {
        integrator: DayIntegrator,
        design_change: Option<(i64, u32)>,
        hours: HourlyMeans,
        counts: ReadingCounts,
        learnt_clean: Option<CleanResistance>,
    }

    DayIntegrator {
        held: Option<HeldRates>,
        totals: DayTotals,
    }

    DayTotals {
        readings: u32,
        working_readings: u32,
        impossible_readings: u32,
        incomplete_readings: u32,
        missing_field: MissingField,
        working_hours: u8,
        last_working_hour: Option<i64>,
        covered_seconds: i64,
        working_seconds: i64,
        kwh: [f64; 5],
        ranges: Vec<Option<(f32, f32)>>,
    }

    HourlyMeans {
        last_hour: i64,
        last_count: u32,
        means: Vec<[f32; 6]>,
    }

    ReadingCounts {
        with_both_flows: u32,
        unbalanced: u32,
        unbalanced_by_primary: u32,
        imbalance: f64,
        imbalance_k: f64,
        too_effective: u32,
        without_reference: u32,
    }

    CleanResistance {
        k_w: f64,
        shares: [f64; 3],
        reference: [f64; 3],
    }

    ChillerDay {
        integrator: DayIntegrator,
        design_change: Option<(i64, u32)>,
        hours: HourlyMeans,
    }

    ProbeDay {
        integrator: DayIntegrator,
        thermocouples: ThermocoupleSums,
    }

    ThermocoupleSums {
        readings: u32,
        channels: Vec<(f64, u32)>,
        wall_c: f64,
        gas_to_wall_k: f64,
        gas_c: f64,
        velocity_m_s: f64,
        velocity_count: u32,
        previous: Vec<Option<f32>>,
        noise_k: f64,
        noise_count: u32,
    }
}

#[derive(Deserialize)]
pub struct ResistanceModel {
    fingerprint: u32,
    within_day: [[f64; 4]; 4],
    within_day_weight: f64,
    baseline: Vec<OverallResistance>,
    is_complete: bool,
    peak_heat_w: f64,
    film_at_peak: f64,
}

impl Migrate<records::ResistanceModel> for ResistanceModel {
    #[allow(clippy::needless_update, reason = "a record may gain fields")]
    fn migrate(self) -> Restored<records::ResistanceModel> {
        Ok(records::ResistanceModel {
            fingerprint: self.fingerprint,
            // Format 1 has no covariances with the load, whose row comes last.
            within_day: std::array::from_fn(|row| {
                self.within_day.get(row).map_or_else(Default::default, |row| records::Floats64::of(row))
            }),
            // So its covariances count as one day's, and new days soon outweigh them.
            within_day_weight: self.within_day_weight.min(1.0),
            baseline_period: self.is_complete.then_some(self.baseline.len()),
            baseline: self.baseline.migrate()?,
            peak_heat_w: self.peak_heat_w,
            film_at_peak: self.film_at_peak,
            ..Default::default()
        })
    }
}

/// A field's id. It was 0 while no reading lacked a field, and is then never looked at.
#[derive(Deserialize)]
pub struct MissingField(u8);

impl Migrate<u8> for MissingField {
    fn migrate(self) -> Restored<u8> {
        Ok(self.0.saturating_add(1))
    }
}
