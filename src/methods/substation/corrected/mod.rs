//! The corrected estimate: the loss of UA at reference flows, fitted in kelvin together with the sensors' errors.
//!
//! Each day the [`model`] is fitted to the baseline and the window. Where a [`step`] shows, or a sensor may have
//! drifted, each [`story`] of what happened is fitted too, and the [`belief`] weighs them by their evidence.
//! `docs/method.md` gives the reasoning.

mod belief;
mod data;
mod elimination;
mod fit;
mod lanes;
mod linear;
mod model;
mod noise;
mod piping;
mod sensors;
mod step;
mod story;
mod tracker;
mod unknowns;

use serde::{Deserialize, Serialize};

use self::{
    belief::Belief,
    data::Data,
    fit::{Fitter, Solution},
    linear::Linear,
    model::Model,
    story::Story,
    unknowns::Unknown,
};
use super::{history::OperatingDay, point::Point};
pub use crate::methods::assessment::fouling;
use crate::model::{Day, UaLoss};
// Not every stored type is named outside this module.
#[allow(unused_imports)]
pub use self::{
    model::{ExchangerCondition, ReferenceFlows},
    noise::ResidualNoise,
    sensors::SensorCorrections,
    tracker::{FoulingTracker, PreviousFit, SettledStep},
    unknowns::Parameters,
};

/// An exchanger as a fit found it on its last day.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct FittedExchanger {
    pub parameters: Parameters,
    pub reference: ReferenceFlows,
    pub condition: ExchangerCondition,
}

impl FittedExchanger {
    /// The return at each point's load and other temperatures, if the fouling resistance were `to` instead of `from`.
    pub fn returns_c(&self, points: &[Point], from: f64, to: f64) -> Vec<f64> {
        Model::new(&self.parameters, &self.reference).returns_with(
            points,
            &ExchangerCondition { fouling: from, ..self.condition },
            to,
        )
    }

    /// What the sensor would read without fouling, from each point's load and other three temperatures alone.
    pub fn predicted_returns_c(&self, points: &[Point]) -> Vec<f64> {
        Model::new(&self.parameters, &self.reference)
            .returns(points, &ExchangerCondition { fouling: 0.0, ..self.condition })
    }

    /// The same exchanger, read through secondary sensors that have since moved by so much.
    pub fn with_moved_secondary(mut self, [t3_k, t4_k]: [f64; 2]) -> Self {
        let errors_k = &mut self.condition.errors_k;
        (errors_k[1], errors_k[2]) =
            (self.parameters[Unknown::ErrorT3] + t3_k, self.parameters[Unknown::ErrorT4] + t4_k);
        self
    }

    pub fn clean_resistance_k_kw(&self) -> f64 {
        Model::new(&self.parameters, &self.reference).clean_resistance_k_kw()
    }
}

/// What one day's fit found.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LossEstimate {
    pub ua_loss: UaLoss,
    /// The loss is at least this, with a probability of 99 %.
    pub loss_lower_bound: f64,
    /// How far the model misses the reference days and the window.
    pub misfit_k: [f64; 2],
    /// The window's mean of T2 − T4.
    pub approach_k: f64,
    /// The first day of a recent step whose cause is still open.
    pub open_step: Option<Day>,
    /// What T2, T3 and T4 read too high in the baseline, and how much more they do now.
    pub baseline_errors_k: [f64; 3],
    pub changed_errors_k: [f64; 3],
    /// The standard deviation of T4's error in the baseline.
    pub baseline_t4_error_sd_k: f64,
    /// Of the clean exchanger at the reference flows.
    pub clean_resistance_k_kw: f64,
}

impl LossEstimate {
    pub fn fits(&self) -> bool {
        fits(&self.misfit_k, self.approach_k)
    }
}

/// Real substations follow the model within half a kelvin. One that strays much further would have its misfit read
/// as fouling.
fn fits(misfit_k: &[f64], approach_k: f64) -> bool {
    misfit_k.iter().all(|miss_k| *miss_k <= 1.0 + 0.1 * approach_k.max(0.0))
}

/// A fit without a start. From a wrong size it can run off to where nothing has a gradient, so several are tried.
fn cold_fit(fitter: &mut Fitter, story: &Story) -> Option<(Solution, Linear)> {
    let from_size = |ntu: f64| {
        let mut start = story.means;
        start[Unknown::Size] = ntu.ln();
        start
    };
    fitter.data.observations.iter_mut().for_each(|one| one.weight = 1.0);
    let tries = [0.8, 2.0, 4.5].into_iter().filter_map(|ntu| fitter.fit(story, from_size(ntu)));
    let best = tries.max_by(|a, b| a.evidence.total_cmp(&b.evidence))?;
    fitter.fit_robustly(story, best.parameters)
}
