//! All that the fleet view knows of an exchanger or a network. It follows from the state alone, so it can be made again.

use super::state::Exchanger;
use crate::{
    engine::{
        context::Engine,
        day::{
            alerts::OpenAlert,
            latest::{DayStatus, LatestStatus},
            operator_history::PastCleaning,
            past::PastState,
        },
    },
    model::{AlertCode, Day, Kind, LoadProfile, Status, StatusHistory, Time, UafPoints, tidy},
};

/// What leaving the fouling for a year is forecast to take.
#[derive(Debug, Clone, Copy, PartialEq, Default, serde::Serialize)]
pub struct YearlyLoss {
    pub cost: f64,
    pub fuel_kwh: f64,
    pub electricity_kwh: f64,
    pub co2_kg: f64,
}

impl YearlyLoss {
    pub fn times(self, factor: f64) -> Self {
        self.merged(self, |figure, _| figure * factor)
    }

    pub fn plus(self, other: Self) -> Self {
        self.merged(other, |own, other| own + other)
    }

    fn merged(self, other: Self, merge: impl Fn(f64, f64) -> f64) -> Self {
        let merge = |own, other| tidy(merge(own, other)).unwrap_or_default();
        Self {
            cost: merge(self.cost, other.cost),
            fuel_kwh: merge(self.fuel_kwh, other.fuel_kwh),
            electricity_kwh: merge(self.electricity_kwh, other.electricity_kwh),
            co2_kg: merge(self.co2_kg, other.co2_kg),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct ExchangerSummary {
    pub latest: LatestStatus,
    /// It fell silent before its first day closed, so `latest` is of no event.
    pub is_provisional: bool,
    /// While it is silent, the time of its last reading.
    pub silent_since: Option<Time>,
    /// The last recorded cleaning that its readings have not reached.
    pub waiting_cleaning: Option<Time>,
    pub alerts: Vec<OpenAlert>,
    pub yearly: Option<YearlyLoss>,
    /// What a cleaning now has saved after each month, in multiples of `yearly`.
    pub savings: Vec<f32>,
    pub plot_data: PlotData,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct PlotData {
    pub history: StatusHistory,
    pub cleanings: Vec<PastCleaning>,
    pub bands: [f32; 2],
    /// The forecast loss.
    pub ahead: Vec<(Day, f32)>,
    pub uaf: UafPoints,
    pub sample_day: Option<LoadProfile>,
}

impl ExchangerSummary {
    /// What is wrong with it apart from fouling.
    pub fn faults(&self) -> impl Iterator<Item = AlertCode> {
        let alerted = self.alerts.iter().map(|alert| alert.code);
        let found = self.latest.diagnosis.findings.iter().map(|finding| finding.code);
        found.chain(alerted.filter(|code| matches!(code, AlertCode::Silent | AlertCode::ReturnTemperature)))
    }

    /// What the map shows. A flag outlasts gaps and the summer. Any other verdict outlasts only the summer.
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
    /// An exchanger has one from its first closed day, or its first silence.
    pub fn summary(&self, exchanger: &Exchanger) -> Option<ExchangerSummary> {
        let (past, silent_since) = (exchanger.past(), exchanger.newest().filter(|_| exchanger.is_silent()));
        let latest = past.latest.clone().or_else(|| silent_since.map(|time| self.provisional(time)))?;
        let forecast = latest.diagnosis.forecast;
        let payback = forecast.and_then(|_| past.memory.payback(latest.kind, latest.last.day));
        let (ahead, savings) = payback.map(|payback| (payback.losses, payback.savings)).unwrap_or_default();
        let [fuel_kwh, electricity_kwh, co2_kg] = past.operator_history.per_cost.map(f64::from);
        let substation = Some(&past.memory.substation).filter(|_| latest.kind == Kind::Substation);
        let plot_data = PlotData {
            history: past.operator_history.history.clone(),
            cleanings: past.operator_history.cleanings.clone(),
            bands: past.operator_history.bands,
            ahead,
            uaf: substation.map(|memory| memory.uaf_points(&self.config.verdict)).unwrap_or_default(),
            sample_day: substation.and_then(|memory| memory.sample_day()).cloned(),
        };
        Some(ExchangerSummary {
            is_provisional: past.latest.is_none(),
            silent_since,
            waiting_cleaning: past.cleanings.last().copied().filter(|time| self.would_matter(*time, past, &latest)),
            alerts: past.alerts.open().collect(),
            yearly: forecast
                .and_then(|forecast| forecast.yearly_cost)
                .map(|cost| YearlyLoss { cost: 1.0, fuel_kwh, electricity_kwh, co2_kg }.times(cost)),
            savings: savings.into_iter().map(|saved| saved as f32).collect(),
            plot_data,
            latest,
        })
    }

    /// A cleaning from before the baseline, or one that is sent again, changes nothing and must hide no flag.
    fn would_matter(&self, cleaning: Time, past: &PastState, latest: &LatestStatus) -> bool {
        let (first_day, next_day) = (self.calendar.day_of(cleaning - 1).day + 1, latest.last.day + 1);
        first_day >= next_day || past.memory.clone().cleaned(first_day, next_day, &self.config)
    }

    fn provisional(&self, time: Time) -> LatestStatus {
        let (day, reason) = (self.calendar.day_of(time), "It fell silent before its first day closed.".to_owned());
        LatestStatus::of(
            Kind::default(),
            DayStatus { day: day.day, start: day.start, status: Status::InsufficientData, reason },
        )
    }
}
