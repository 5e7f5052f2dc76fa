//! All that a substation keeps from day to day.

use super::{
    cleaning_gain::LastCleaning,
    corrected::{FittedExchanger, FoulingTracker, LossEstimate},
    findings::{from_points::NOT_SINGLE_COUNTERFLOW, from_readings::SymptomHistory},
    history::{OperatingDay, OperatingHistory},
    returns::prediction::ReturnPredictor,
    slope::SlopeSums,
};
use crate::{
    config::Config,
    methods::{
        common::{cleaning::is_same_cleaning, findings::Findings, fit_failure::FitFailure},
        forecast::trend::FoulingTrend,
    },
    model::{Day, LoadProfile},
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

    /// The detail of an open finding of a shared meter or co-current piping. Either rules out the fit.
    pub(super) fn piping_fault(&self) -> Option<&str> {
        NOT_SINGLE_COUNTERFLOW.iter().find_map(|code| self.findings.get(*code))
    }

    /// Whether the return can be predicted from the fitted exchanger.
    pub fn has_single_exchanger(&self) -> bool {
        NOT_SINGLE_COUNTERFLOW.iter().all(|code| !self.findings.is_suspected(*code)) && self.history.can_compare()
    }

    pub(super) fn reset_fit(&mut self) {
        self.tracker.restart();
        self.returns.forget_exchanger();
        self.estimate = None;
    }

    pub(super) fn note_cleaning(&mut self, first_day: Day, recorded: bool) {
        self.cleaning = Some(LastCleaning::new(first_day, recorded, self.cleaning.as_ref()));
        self.trend.cleaned();
    }
}
