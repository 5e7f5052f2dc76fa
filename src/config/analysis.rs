//! The settings that shape the events.

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::{Period, Zone, within};
use crate::model::Status;

/// `[time]`: the zone of days, and how far readings may be late, early or apart.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TimeSettings {
    pub zone: Zone,
    pub lateness: Period,
    pub max_ahead: Period,
    pub max_gap: Period,
}

impl Default for TimeSettings {
    fn default() -> Self {
        Self {
            zone: Zone(TimeZone::UTC),
            lateness: Period::of_hours(2),
            max_ahead: Period::of_hours(2),
            max_gap: Period::of_minutes(150),
        }
    }
}

impl TimeSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        within("time.lateness", self.lateness, Period::of_hours(0)..=Period::of_hours(14 * 24))?;
        within("time.max_gap", self.max_gap, Period::of_minutes(1)..=Period::of_hours(24))
    }
}

/// `[steady]`: what counts as a stretch of steady load.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SteadyStateSettings {
    pub tolerance: f64,
    pub min_duration: Period,
    pub min_power_kw: f64,
}

impl Default for SteadyStateSettings {
    fn default() -> Self {
        Self { tolerance: 0.05, min_duration: Period::of_minutes(45), min_power_kw: 0.3 }
    }
}

impl SteadyStateSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        within("steady.tolerance", self.tolerance, 0.001..=0.5)?;
        within("steady.min_duration", self.min_duration, Period::of_minutes(10)..=Period::of_hours(12))?;
        within("steady.min_power_kw", self.min_power_kw, 0.01..=1e5)
    }
}

/// Which estimate decides a substation's status. Events carry both.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum VerdictMethod {
    /// The fitted loss of UA, corrected for flow and temperature.
    Corrected,
    /// The slope of UAF against load, after Guelpa and Verda.
    Slope,
}

/// Which days give the slope method its clean value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SlopeBaseline {
    /// The first days after a cleaning or the start of data.
    Frozen,
    /// Every day before the window, as in the paper's field test.
    AllButWindow,
}

/// `[verdict]`: how a loss of heat transfer is measured, and which losses count as fouled.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct VerdictSettings {
    pub method: VerdictMethod,
    pub baseline: SlopeBaseline,
    pub baseline_days: usize,
    pub window_days: usize,
    pub partially_fouled: f64,
    pub highly_fouled: f64,
}

impl Default for VerdictSettings {
    fn default() -> Self {
        Self {
            method: VerdictMethod::Corrected,
            baseline: SlopeBaseline::Frozen,
            baseline_days: 60,
            window_days: 30,
            partially_fouled: 0.15,
            highly_fouled: 0.25,
        }
    }
}

/// The status for a loss or an index. `partially_fouled` lies in its band, but `highly_fouled` must be exceeded.
pub(super) fn band(figure: f64, partially_fouled: f64, highly_fouled: f64) -> Status {
    if figure > highly_fouled {
        Status::HighlyFouled
    } else if figure >= partially_fouled {
        Status::PartiallyFouled
    } else {
        Status::Clean
    }
}

impl VerdictSettings {
    /// The lower limits of partially and of highly fouled, as shares of the clean UA.
    pub fn bands(&self) -> [f64; 2] {
        [self.partially_fouled, self.highly_fouled]
    }

    pub fn band(&self, loss: f64) -> Status {
        band(loss, self.partially_fouled, self.highly_fouled)
    }

    pub(super) fn check(&self) -> Result<(), String> {
        within("verdict.baseline_days", self.baseline_days, 1..=366)?;
        within("verdict.window_days", self.window_days, 1..=366)?;
        within("verdict.partially_fouled", self.partially_fouled, 0.01..=0.99)?;
        within("verdict.highly_fouled", self.highly_fouled, self.partially_fouled..=0.99)
    }
}

/// `[alerts]`: when alerts are raised and cleared, and when a silent exchanger is forgotten.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AlertSettings {
    pub confirm_days: u8,
    pub hysteresis: f64,
    pub silent_after: Period,
    pub forget_after: Period,
}

impl Default for AlertSettings {
    fn default() -> Self {
        Self {
            confirm_days: 2,
            hysteresis: 0.03,
            silent_after: Period::of_hours(24),
            forget_after: Period::of_hours(400 * 24),
        }
    }
}

impl AlertSettings {
    pub(super) fn check(&self, verdict: &VerdictSettings) -> Result<(), String> {
        within("alerts.confirm_days", self.confirm_days, 1..=60)?;
        let longest = Period::of_hours(36_500 * 24);
        within("alerts.silent_after", self.silent_after, Period::of_seconds(1)..=longest)?;
        within("alerts.forget_after", self.forget_after, self.silent_after..=longest)?;
        within("alerts.hysteresis", self.hysteresis, 0.0..=verdict.partially_fouled)
    }
}

/// Where the ambient temperature of the exergy balance comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AmbientSource {
    /// `exergy.ambient_c`.
    Fixed,
    /// Each reading's outdoor temperature, where it has one.
    Outdoor,
}

/// `[exergy]`: the reference temperatures and efficiencies that turn a warm return into lost exergy and fuel.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExergySettings {
    pub ambient: AmbientSource,
    pub ambient_c: f64,
    pub plant_efficiency: f64,
    pub cogeneration_share: f64,
    pub boiler_efficiency: f64,
    pub target_return_c: f64,
    pub target_cooling_k: f64,
}

impl Default for ExergySettings {
    fn default() -> Self {
        Self {
            ambient: AmbientSource::Fixed,
            ambient_c: 0.0,
            plant_efficiency: 0.59,
            cogeneration_share: 0.96,
            boiler_efficiency: 0.9,
            target_return_c: 40.0,
            target_cooling_k: 45.0,
        }
    }
}

impl ExergySettings {
    pub(super) fn check(&self) -> Result<(), String> {
        within("exergy.ambient_c", self.ambient_c, -60.0..=60.0)?;
        within("exergy.target_return_c", self.target_return_c, 5.0..=150.0)?;
        within("exergy.target_cooling_k", self.target_cooling_k, 5.0..=120.0)?;
        within("exergy.plant_efficiency", self.plant_efficiency, 0.01..=1.0)?;
        within("exergy.boiler_efficiency", self.boiler_efficiency, 0.01..=1.2)?;
        within("exergy.cogeneration_share", self.cogeneration_share, 0.0..=1.0)
    }
}

/// `[costs]`: prices, and emission factors.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CostSettings {
    pub currency: String,
    pub fuel_per_mwh: f64,
    pub pumping_per_m3: f64,
    pub return_per_mwh_k: f64,
    pub co2_kg_per_mwh: f64,
    pub electricity_per_mwh: f64,
    pub electricity_co2_kg_per_mwh: f64,
    pub cleaning: f64,
}

impl Default for CostSettings {
    fn default() -> Self {
        Self {
            currency: "EUR".to_owned(),
            fuel_per_mwh: 40.0,
            pumping_per_m3: 0.0,
            return_per_mwh_k: 0.0,
            co2_kg_per_mwh: 202.0,
            electricity_per_mwh: 150.0,
            electricity_co2_kg_per_mwh: 250.0,
            cleaning: 600.0,
        }
    }
}

impl CostSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        within("costs.fuel_per_mwh", self.fuel_per_mwh, 0.0..=1e9)?;
        within("costs.pumping_per_m3", self.pumping_per_m3, 0.0..=1e9)?;
        within("costs.return_per_mwh_k", self.return_per_mwh_k, 0.0..=1e9)?;
        within("costs.electricity_per_mwh", self.electricity_per_mwh, 0.0..=1e9)?;
        within("costs.electricity_co2_kg_per_mwh", self.electricity_co2_kg_per_mwh, 0.0..=1e4)?;
        within("costs.cleaning", self.cleaning, 0.0..=1e12)?;
        within("costs.co2_kg_per_mwh", self.co2_kg_per_mwh, 0.0..=1e4)
    }
}

/// `[limits]`: bounds on plausible readings and on the number of exchangers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LimitSettings {
    pub max_power_kw: f64,
    pub max_exchangers: usize,
}

impl Default for LimitSettings {
    fn default() -> Self {
        Self { max_power_kw: 100_000.0, max_exchangers: 250_000 }
    }
}

impl LimitSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        within("limits.max_exchangers", self.max_exchangers, 1..=100_000_000)?;
        within("limits.max_power_kw", self.max_power_kw, 1.0..=1e7)
    }
}

/// `[join]`: for exchangers whose values come in several messages.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct JoinSettings {
    pub hold: Period,
    pub max_lag: Period,
}

impl Default for JoinSettings {
    fn default() -> Self {
        Self { hold: Period::of_hours(2), max_lag: Period::of_hours(4 * 24) }
    }
}

impl JoinSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        within("join.hold", self.hold, Period::of_seconds(0)..=Period::of_hours(48))?;
        within("join.max_lag", self.max_lag, Period::of_hours(12)..=Period::of_hours(31 * 24))
    }
}
