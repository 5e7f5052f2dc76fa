//! The corrected estimate: the loss of UA at reference flows, fitted in kelvin together with the sensors' errors.
//!
//! `docs/estimator.md` gives the equations, and every prior and tuned constant. Each operating day the [`tracker`]
//! takes these steps:
//!
//! 1. It collects the [`observations`] of the clean reference days and of the window.
//! 2. It [`fit`]s the [`parameters`] of the [`model`] to them, and estimates the residuals' [`noise`].
//! 3. It looks for a sudden change with [`step_search`].
//! 4. It fits each [`hypothesis`] of what happened: the [`step_causes`] if there is a step, else sensor [`drift`].
//! 5. It mixes the fits by their evidence into a [`posterior`], which gives the [`estimate`].

mod circulation;
mod comparisons;
mod corrections;
mod drift;
mod elimination;
mod estimate;
mod fit;
mod hypothesis;
mod linearisation;
mod mixing;
mod model;
mod noise;
mod observations;
mod parameters;
mod piping;
mod posterior;
mod rating;
mod recovery;
#[cfg(test)]
mod scalar_model;
mod simd;
mod step_causes;
mod step_search;
mod step_settling;
#[cfg(test)]
mod tests;
mod tracker;
mod wander;

pub use self::{
    circulation::HotWaterPrior,
    corrections::SensorOffsetSteps,
    estimate::{FittedExchanger, LossEstimate},
    model::{Circulation, ExchangerCondition, ReferenceFlows},
    noise::ResidualNoise,
    parameters::FitParameters,
    piping::AlternativePiping,
    rating::RatedLoss,
    tracker::{BaselineLength, DailyFit, FoulingTracker, PreviousFit, SettledStep},
    wander::LevelWander,
};
