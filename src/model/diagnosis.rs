//! The blocks of a `fouling_status`: the evidence for the status, other faults, the forecast and the last cleaning.

use jiff::civil::Date;
use serde::Serialize;

use super::{AlertCode, MethodResults, Status};

/// Everything in a `fouling_status` besides its header, status and reason. `schemas/fouling_status.avsc` documents each
/// field.
#[derive(Debug, Clone, PartialEq, Default, Serialize)]
pub struct Diagnosis {
    pub ua_loss: Option<UaLoss>,
    pub slope: Option<UafSlope>,
    #[serde(flatten)]
    pub method_results: MethodResults,
    pub fouling_resistance_m2_k_w: Option<f64>,
    pub findings: Vec<Finding>,
    pub forecast: Option<Forecast>,
    pub cleaning: Option<CleaningGain>,
    pub data: DataQuality,
    pub excess_return_k: Option<ExcessReturn>,
    pub reference: Option<ReferenceSource>,
    pub hot_water: Option<HotWaterHeater>,
}

/// How much warmer a return is than a clean exchanger's, in K, with its 90 % interval.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct ExcessReturn {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

impl ExcessReturn {
    /// Rounded to hundredths of a kelvin, and never −0. `None` unless all three are finite.
    pub fn rounded(low: f64, estimate: f64, high: f64) -> Option<Self> {
        let [low, estimate, high] = [low, estimate, high].map(|kelvin| (100.0 * kelvin).round() / 100.0 + 0.0);
        (low + estimate + high).is_finite().then_some(Self { estimate, low, high })
    }
}

/// What "clean" is measured against.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ReferenceSource {
    /// The exchanger's first days.
    Baseline,
    /// Its rating plate, or other design data.
    Rating,
    /// The days after its last cleaning.
    Cleaning,
}

/// A substation's hot-water heater, against its first summer.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct HotWaterHeater {
    pub excess_return_k: ExcessReturn,
    pub yearly_cost: Option<f64>,
}

/// The share of the clean UA that is lost at the reference flows, with its 90 % interval.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct UaLoss {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

/// Guelpa and Verda's indicator: the slope of UAF against the heat load, through the origin.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct UafSlope {
    pub clean_per_k: Option<f64>,
    pub current_per_k: Option<f64>,
    pub reduction: Option<f64>,
    pub status: Status,
}

/// How much usable data stands behind a day's status.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize)]
pub struct DataQuality {
    pub readings: u32,
    pub covered_hours: f64,
    pub steady_hours: f64,
    pub crossed_hours: f64,
    pub baseline_days: u32,
}

/// An open fault other than fouling, with a sentence for the operator.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Finding {
    pub code: AlertCode,
    pub detail: String,
}

/// How fouling grows with time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum GrowthLaw {
    Linear,
    Asymptotic,
}

/// When a cleaning pays.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum CleaningAdvice {
    Now,
    Later,
    Never,
}

/// How fouling will go on, what it will cost, and when to clean.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Forecast {
    pub law: GrowthLaw,
    pub limit: Option<f64>,
    pub time_constant_days: Option<f64>,
    pub next_status: Option<Status>,
    pub next_status_on: Option<Date>,
    pub yearly_cost: Option<f64>,
    pub cleaning: Option<CleaningAdvice>,
    pub cleaning_pays_on: Option<Date>,
}

/// What the last cleaning gained, from the days before and after it.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize)]
pub struct CleaningGain {
    pub first_day: Date,
    pub recorded: bool,
    pub days_after: u32,
    pub exergy_ratio_before: Option<f64>,
    pub exergy_ratio_after: Option<f64>,
    pub exergy_ratio_change: Option<f64>,
    pub ua_loss_removed: Option<f64>,
    pub exergy_saved: Option<f64>,
    pub saved_per_mwh: Option<f64>,
}
