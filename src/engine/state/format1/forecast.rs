//! Format 1 of what every method keeps: findings and the forecast. Frozen.

use super::{
    events::Forecast,
    migrate::{Migrate, format1_types},
};
use crate::engine::state::{convert::Restored, records};

format1_types! {
    FindingTracker {
        code: u8,
        score: u8,
        detail: Option<String>,
    }

    FoulingTrend {
        season: [MonthlyLoad; 12],
        growth: FoulingGrowth,
        forecast: Option<Forecast>,
    }

    MonthlyLoad {
        days: u8,
        heat_kwh: f32,
        operating_share: f32,
    }

    FoulingGrowth {
        operating_days: u32,
        heat_kwh: f64,
        fouled_kwh: f64,
        samples: Vec<(u32, f32)>,
        thinnings: u8,
        curve: Option<GrowthCurve>,
    }

    GrowthCurve {
        onset: f64,
        scale: f64,
        time_constant: Option<f64>,
    }

    LineFit {
        count: f64,
        mean: (f64, f64),
        xx: f64,
        xy: f64,
        yy: f64,
    }
}
