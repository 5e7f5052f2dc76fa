//! The stored records of what every method keeps: findings, the baseline's length, and the forecast.

use super::events::Forecast;
use crate::engine::state::{
    convert::{Record, Restored, records, stored_as},
    working,
};

records! {
    FindingTracker {
        0 code: u8,
        1 score: u8,
        2 detail: Option<String>,
    }

    FoulingTrend {
        1 season: [MonthlyLoad; 12],
        2 growth: FoulingGrowth,
        3 forecast: Option<Forecast>,
    }

    MonthlyLoad {
        1 days: u8,
        2 heat_kwh: f32,
        3 operating_share: f32,
    }

    FoulingGrowth {
        1 operating_days: u32,
        2 heat_kwh: f64,
        3 fouled_kwh: f64,
        4 samples: Vec<(u32, f32)>,
        5 thinnings: u8,
        6 curve: Option<GrowthCurve>,
    }

    GrowthCurve {
        1 onset: f64,
        2 scale: f64,
        3 time_constant: Option<f64>,
    }

    LineFit {
        1 count: f64,
        2 mean: (f64, f64),
        3 xx: f64,
        4 xy: f64,
        5 yy: f64,
    }
}

stored_as! {
    Findings: Vec<FindingTracker>;
    SeasonalLoad: [MonthlyLoad; 12];
}

impl Record<working::BaselinePeriod> for Option<usize> {
    fn from_working(working::BaselinePeriod { complete_days }: &working::BaselinePeriod) -> Self {
        *complete_days
    }

    fn into_working(self) -> Restored<working::BaselinePeriod> {
        Ok(working::BaselinePeriod { complete_days: self })
    }
}

impl Record<working::StuckSensorDetector> for Vec<u8> {
    fn from_working(working::StuckSensorDetector { moving_days }: &working::StuckSensorDetector) -> Self {
        moving_days.clone()
    }

    fn into_working(self) -> Restored<working::StuckSensorDetector> {
        Ok(working::StuckSensorDetector { moving_days: self })
    }
}
