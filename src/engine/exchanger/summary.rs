//! What the fleet view shows of an exchanger. A summary follows from the state alone, so it can be rebuilt.

use super::state::Exchanger;
use crate::{
    engine::{
        context::Engine,
        day::{
            alerts::OpenAlert,
            display_history::PastCleaning,
            latest::{DayStatus, LatestStatus},
            past::PastState,
        },
    },
    model::{AlertCode, Day, Kind, LoadProfile, Status, StatusHistory, Time, UafPoints, round_for_event},
};

/// The forecast cost, energy and emissions of leaving the fouling for a year.
#[derive(Debug, Clone, Copy, PartialEq, Default, serde::Serialize)]
pub struct YearlyLoss {
    pub cost: f64,
    pub fuel_kwh: f64,
    pub electricity_kwh: f64,
    pub co2_kg: f64,
}

impl YearlyLoss {
    pub fn times(self, factor: f64) -> Self {
        self.combined(self, |figure, _| figure * factor)
    }

    pub fn plus(self, other: Self) -> Self {
        self.combined(other, |own, other| own + other)
    }

    fn combined(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let combine = |own, other| round_for_event(combine(own, other)).unwrap_or_default();
        Self {
            cost: combine(self.cost, other.cost),
            fuel_kwh: combine(self.fuel_kwh, other.fuel_kwh),
            electricity_kwh: combine(self.electricity_kwh, other.electricity_kwh),
            co2_kg: combine(self.co2_kg, other.co2_kg),
        }
    }
}

/// One exchanger's status, alerts, forecast and chart data.
#[derive(Debug, Clone, PartialEq)]
pub struct ExchangerSummary {
    pub latest: LatestStatus,
    /// The exchanger fell silent before its first day closed, so `latest` matches no published event.
    pub is_provisional: bool,
    /// While the exchanger is silent, the time of its last reading.
    pub silent_since: Option<Time>,
    /// The time of the last recorded cleaning that the readings have not reached yet.
    pub waiting_cleaning: Option<Time>,
    pub alerts: Vec<OpenAlert>,
    pub yearly: Option<YearlyLoss>,
    /// The cumulative saving of a cleaning now after each month, in multiples of `yearly`.
    pub savings: Vec<f32>,
    pub plot_data: PlotData,
}

/// The data behind an exchanger's charts.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct PlotData {
    pub history: StatusHistory,
    pub cleanings: Vec<PastCleaning>,
    /// The losses at which the partially and the highly fouled band begin.
    pub bands: [f32; 2],
    /// The forecast loss without a cleaning: today, and after each month of a year.
    pub forecast_losses: Vec<(Day, f32)>,
    pub uaf: UafPoints,
    /// One day's load and steady stretches, for a substation.
    pub sample_day: Option<LoadProfile>,
}

impl ExchangerSummary {
    /// The exchanger's open findings and alerts, other than fouling.
    pub fn faults(&self) -> impl Iterator<Item = AlertCode> {
        let alerted = self.alerts.iter().map(|alert| alert.code);
        let found = self.latest.diagnosis.findings.iter().map(|finding| finding.code);
        found.chain(alerted.filter(|code| matches!(code, AlertCode::Silent | AlertCode::ReturnTemperature)))
    }

    /// The status that the map shows, called `standing` in the API. A fouled verdict outlasts data gaps and the summer.
    /// Any other status outlasts only the summer.
    pub fn standing(&self) -> Status {
        match self.latest.verdict {
            Some(verdict) if verdict.is_fouled() => verdict,
            _ if self.silent_since.is_some() || self.latest.last.status == Status::InsufficientData => {
                Status::InsufficientData
            }
            _ => self.latest.last_informative().status,
        }
    }
}

impl Engine {
    /// `None` until the exchanger's first day has closed or it has fallen silent.
    pub fn summary(&self, exchanger: &Exchanger) -> Option<ExchangerSummary> {
        let (past, silent_since) = (exchanger.past(), exchanger.newest().filter(|_| exchanger.is_silent()));
        let latest = past.latest.clone().or_else(|| silent_since.map(|time| self.provisional_status(time)))?;
        let forecast = latest.diagnosis.forecast;
        let payback = forecast.and_then(|_| past.memory.payback(latest.kind, latest.last.day, &self.config));
        let (forecast_losses, savings) = payback.map(|payback| (payback.losses, payback.savings)).unwrap_or_default();
        let [fuel_kwh, electricity_kwh, co2_kg] = past.display_history.per_unit_cost.map(f64::from);
        let substation = Some(&past.memory.substation).filter(|_| latest.kind == Kind::Substation);
        let plot_data = PlotData {
            history: past.display_history.history.clone(),
            cleanings: past.display_history.cleanings.clone(),
            bands: past.display_history.bands,
            forecast_losses,
            uaf: substation.map(|memory| memory.uaf_points(&self.config.verdict)).unwrap_or_default(),
            sample_day: substation.and_then(|memory| memory.sample_day()).cloned(),
        };
        Some(ExchangerSummary {
            is_provisional: past.latest.is_none(),
            silent_since,
            waiting_cleaning: past.cleanings.last().copied().filter(|time| self.starts_new_cycle(*time, past, &latest)),
            alerts: past.alerts.open().collect(),
            yearly: forecast
                .and_then(|forecast| forecast.yearly_cost)
                .map(|cost| YearlyLoss { cost: 1.0, fuel_kwh, electricity_kwh, co2_kg }.times(cost)),
            savings: savings.into_iter().map(|saved| saved as f32).collect(),
            plot_data,
            latest,
        })
    }

    /// Whether a recorded cleaning will start a new fouling cycle. A cleaning from before the baseline, or a repeated
    /// record, changes nothing and must not hide a fouled verdict.
    fn starts_new_cycle(&self, cleaning: Time, past: &PastState, latest: &LatestStatus) -> bool {
        let (first_day, next_day) = (self.calendar.day_of(cleaning - 1).day + 1, latest.last.day + 1);
        first_day >= next_day || past.memory.clone().cleaned(first_day, next_day, &self.config)
    }

    fn provisional_status(&self, time: Time) -> LatestStatus {
        let (day, reason) = (self.calendar.day_of(time), "It fell silent before its first day closed.".to_owned());
        LatestStatus::of(
            Kind::default(),
            DayStatus { day: day.day, start: day.start, status: Status::InsufficientData, reason },
        )
    }
}
