//! Format 1 of a substation's closed days. Frozen.

use serde::Deserialize;

use super::{
    events::{CleaningGain, UaLoss},
    forecast::{FindingTracker, FoulingTrend, LineFit},
    history::LoadProfile,
    migrate::{Migrate, format1_types},
    substation_day::MeanOperatingPoint,
};
use crate::engine::state::{convert::Restored, records, working};

format1_types! {
    SubstationMemory {
        history: OperatingHistory,
        tracker: FoulingTracker,
        estimate: Option<LossEstimate>,
        findings: Vec<FindingTracker>,
        symptom_history: SymptomHistory,
        days_to_piping_test: u8,
        piping_undecided: bool,
        trend: FoulingTrend,
        cleaning: Option<LastCleaning>,
        returns: ReturnPredictor,
        sample_day: Option<LoadProfile>,
    }

    OperatingDay {
        day: i32,
        slope: [f32; 4],
        points: Vec<PackedOperatingPoint>,
    }

    FoulingTracker {
        previous: Option<PreviousFit>,
        corrections: SensorOffsetSteps,
        window_from: Option<i32>,
        fouled_from: Option<i32>,
    }

    PreviousFit {
        baseline: (i32, usize),
        reference: ReferenceFlows,
        parameters: [f64; 18],
        noise: [ResidualNoise; 2],
        drifted: bool,
        condition: ExchangerCondition,
        has_unsettled_step: bool,
        confirmed_step: Option<i32>,
    }

    ReferenceFlows {
        primary_kw_k: f64,
        secondary_kw_k: f64,
        primary_c: f64,
        secondary_c: f64,
    }

    ResidualNoise {
        point_k: f64,
        day_k: f64,
    }

    ExchangerCondition {
        fouling: f64,
        errors_k: [f64; 3],
        co_current: bool,
    }

    SensorOffsetSteps {
        steps: Vec<(i32, [f64; 3])>,
        variance_k2: f64,
    }

    LossEstimate {
        ua_loss: UaLoss,
        loss_lower_bound: f64,
        misfit_k: [f64; 2],
        approach_k: f64,
        open_step: Option<i32>,
        baseline_errors_k: [f64; 3],
        changed_errors_k: [f64; 3],
        baseline_t4_error_sd_k: f64,
        clean_resistance_k_kw: f64,
    }

    SymptomHistory {
        stuck_sensors: [u8; 5],
        stopping_days: u8,
        daily_means: [f32; 4],
        floor: MinimumFlowTracker,
    }

    MinimumFlowTracker {
        kw_k: f32,
        days: u8,
        heat_kwh: (f32, f32),
        highest_mean_kw_k: f32,
        lowest_kw_k: Option<f32>,
    }

    LastCleaning {
        first_day: i32,
        not_before: Option<i32>,
        report: CleaningGain,
    }

    ReturnPredictor {
        baseline: Option<FittedExchanger>,
        regression: ReturnRegression,
        measured_vs_predicted: Option<(u8, LineFit)>,
        bins: Vec<OutdoorBin>,
    }

    FittedExchanger {
        parameters: [f64; 18],
        reference: ReferenceFlows,
        condition: ExchangerCondition,
    }

    OutdoorBin {
        band: i8,
        outdoor_c: f32,
        mean: MeanOperatingPoint,
    }

    ReturnRegression {
        first_day: Option<i32>,
        days: u16,
        means: [f32; 3],
        covariances: [[f32; 3]; 3],
    }
}

#[derive(Deserialize)]
pub struct OperatingHistory {
    days: Vec<OperatingDay>,
    clean_since: Option<i32>,
    recognised: bool,
    /// The baseline's last day, once it was complete.
    frozen_at: Option<i32>,
    dropped_days_slope: [f32; 4],
}

impl Migrate<records::OperatingHistory> for OperatingHistory {
    #[allow(clippy::needless_update, reason = "a record may gain fields")]
    fn migrate(self) -> Restored<records::OperatingHistory> {
        let days_until =
            |last| self.days.iter().filter(|day| Some(day.day) >= self.clean_since && day.day <= last).count();
        Ok(records::OperatingHistory {
            baseline_period: self.frozen_at.map(days_until),
            days: self.days.migrate()?,
            clean_since: self.clean_since,
            recognised: self.recognised,
            dropped_days_slope: self.dropped_days_slope.migrate()?,
            ..Default::default()
        })
    }
}

#[derive(Deserialize)]
pub struct PackedOperatingPoint {
    power_kw: f32,
    celsius: [[u8; 2]; 4],
    minutes: u16,
}

impl Migrate<records::PackedPoints> for Vec<PackedOperatingPoint> {
    fn migrate(self) -> Restored<records::PackedPoints> {
        let point = |PackedOperatingPoint { power_kw, celsius, minutes }| working::PackedOperatingPoint {
            power_kw,
            celsius,
            minutes,
        };
        Ok(records::PackedPoints::of(&Vec::from_iter(self.into_iter().map(point))))
    }
}

/// The days on which each of the five channels has moved.
impl Migrate<Vec<u8>> for [u8; 5] {
    fn migrate(self) -> Restored<Vec<u8>> {
        Ok(self.into())
    }
}
