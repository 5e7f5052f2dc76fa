//! All that a substation keeps from day to day.

use super::{
    cleaning_gain::LastCleaning,
    corrected::{FittedExchanger, FoulingTracker, LossEstimate, RatedLoss},
    findings::from_readings::SymptomHistory,
    history::{OperatingDay, OperatingHistory},
    return_rise::{heating::HeatingReturns, hot_water::HotWaterReturns},
    returns::prediction::ReturnPredictor,
    slope::SlopeSums,
};
use crate::{
    config::Config,
    methods::{
        common::{cleaning::is_same_cleaning, findings::Findings, fit_failure::FitFailure},
        forecast::trend::FoulingTrend,
    },
    model::{AlertCode, Day, LoadProfile},
};

/// A substation's state from its closed days.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SubstationMemory {
    pub history: OperatingHistory,
    /// The operating days since a jump of the readings, which wait outside the history until the jump has lasted.
    pub held_days: Vec<OperatingDay>,
    pub tracker: FoulingTracker,
    /// The estimate of the last fit. A day of operation reports it only if its own readings bear it out.
    pub estimate: Option<LossEstimate>,
    pub findings: Findings,
    pub symptom_history: SymptomHistory,
    /// Operating days until the next test for co-current piping is due.
    pub days_to_piping_test: u8,
    /// Whether the last test did not rule out co-current piping. A wider range of load may decide.
    pub piping_undecided: bool,
    pub trend: FoulingTrend,
    pub cleaning: Option<LastCleaning>,
    pub returns: ReturnPredictor,
    /// The load profile of a recent operating day, for plotting.
    pub sample_day: Option<LoadProfile>,
    /// The baseline against the rating plate, if the registry has one.
    pub rating: Option<Box<RatedBaseline>>,
    /// The meter has been found to cover hot water too. That outlasts the finding, as the baseline does.
    pub is_shared: bool,
    /// The days in a row, up to a few, whose readings were sparse.
    pub sparse_days: u8,
    pub heating_returns: HeatingReturns,
    pub hot_water_returns: HotWaterReturns,
}

/// How a baseline compares with the rating plate.
#[derive(Debug, Clone, PartialEq)]
pub struct RatedBaseline {
    /// The plate's load and T1 to T4, and the last of the days, that were compared.
    pub duty: [f64; 5],
    pub last_day: Day,
    /// `None` if no exchanger fits those days.
    pub loss: Option<RatedLoss>,
}

/// The results of adding a day to the memory, which the day's assessment needs.
#[derive(Default)]
pub(super) struct AddDayOutcome {
    /// The slope sums of the day's steady points.
    pub slope_sums: SlopeSums,
    /// If the day's readings were left out or held back, a sentence that says why.
    pub set_aside: Option<String>,
    /// The exchanger, if it was fitted on this day.
    pub fitted: Option<FittedExchanger>,
    pub fit_failure: Option<FitFailure>,
    /// The day has no steady stretch to fit, but its mean readings agree with the last fit.
    pub bears_out_estimate: bool,
    /// The level has stepped together with the heat balance, as it does where the load is measured wrongly.
    pub steps_with_heat_balance: bool,
    /// Whether a cleaning was recognised on this day.
    pub cleaned: bool,
}

impl SubstationMemory {
    /// Applies a recorded cleaning. Returns false if the cleaning changes nothing.
    pub fn cleaned(&mut self, first_day: Day, config: &Config) -> bool {
        self.returns.cleaned(first_day);
        self.forget_return_rise(first_day);
        if self.held_days.first().is_some_and(|first| is_same_cleaning((first.day - first_day).max(0))) {
            // The cleaning explains the jump.
            self.held_days.drain(..).for_each(|day| self.history.record(day, &config.verdict));
        }
        let starts_baseline = self.history.cleaned(first_day, &config.verdict);
        if starts_baseline {
            self.reset_fit();
            self.tracker.cleaned(first_day);
            self.note_cleaning(first_day, true);
        }
        starts_baseline
    }

    /// The detail of an open finding of co-current piping, which rules out the fit.
    pub(super) fn piping_fault(&self) -> Option<&str> {
        self.findings.get(AlertCode::CoCurrent)
    }

    /// Whether the metered return can be predicted from the fitted exchanger alone.
    pub fn has_single_exchanger(&self) -> bool {
        !self.may_have_hot_water() && !self.findings.is_suspected(AlertCode::CoCurrent) && self.history.can_compare()
    }

    pub(super) fn reset_fit(&mut self) {
        self.tracker.restart();
        self.returns.forget_exchanger();
        (self.estimate, self.rating) = (None, None);
    }

    pub(super) fn note_cleaning(&mut self, first_day: Day, recorded: bool) {
        self.cleaning = Some(LastCleaning::new(first_day, recorded, self.cleaning.as_ref()));
        self.trend.cleaned();
    }
}
