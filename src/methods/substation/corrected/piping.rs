//! Tells an exchanger that is piped co-current from one that is merely small. In both, T2 stays above T3.

use super::{
    super::{history::OperatingDay, point::OperatingPoint},
    corrections::SensorOffsetSteps,
    fit::{FittedHypothesis, HypothesisFitter},
    hypothesis::{CoCurrent, Hypothesis, UNREFERENCED_LEVEL_SD},
    observations::{FitData, WINDOW, reference_flows},
    parameters::{
        FitParameter::{FoulingCurvature, FoulingLevel, FoulingTrend, LnCleanNtu},
        FitParameters,
    },
};

/// How far the sensors' errors can put T2 below T3 in co-current flow.
const CROSSING_TOLERANCE_K: f64 = 2.0;
/// Co-current flow needs at least this many points for each one whose T2 is further below T3.
const POINTS_PER_CROSSING: u32 = 20;
/// Prior standard deviations of the fouling's growth over the days on which the piping is judged.
const PIPING_TREND_SD: f64 = 0.04;
const PIPING_CURVATURE_SD: f64 = 0.006;

/// The most probability that co-current piping gets while it is unproven, since counterflow is far more common.
const MAX_CO_CURRENT_PROBABILITY: f64 = 0.2;

/// Co-current piping that the readings have neither proved nor ruled out. The loss is then estimated under both pipings.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct AlternativePiping {
    /// ln of the Bayes factor of co-current flow against counterflow, from the last test.
    pub ln_evidence: f64,
    /// The last fit under co-current flow, from which the next one starts.
    pub parameters: Option<FitParameters>,
}

impl AlternativePiping {
    /// Fits the hypothesis of `counterflow` with co-current flow instead. Returns that fit and its probability.
    pub(super) fn fit(
        &mut self,
        fitter: &mut HypothesisFitter,
        counterflow: &FittedHypothesis,
    ) -> Option<(FittedHypothesis, f64)> {
        let hypothesis = Hypothesis { co_current: CoCurrent::Always, ..counterflow.hypothesis };
        let mut start = self.parameters.take().unwrap_or(counterflow.parameters);
        // At a high NTU a co-current return no longer depends on the exchanger, and the fit could not leave its start.
        start[LnCleanNtu] = start[LnCleanNtu].min(1.5);
        let solution = fitter.fit(&hypothesis, start).filter(|solution| !solution.is_on_bound())?;
        self.parameters = Some(solution.parameters);
        Some((solution, (1.0 + (-self.ln_evidence).exp()).recip().min(MAX_CO_CURRENT_PROBABILITY)))
    }
}

/// Whether T2 stays above T3, as it must in co-current flow.
pub fn could_be_co_current<'a>(points: impl Iterator<Item = &'a OperatingPoint>) -> bool {
    let (all, crossed) = points.fold((0, 0), |(all, crossed), point| {
        (all + 1, crossed + u32::from(point.t2 < point.t3 - CROSSING_TOLERANCE_K))
    });
    crossed * POINTS_PER_CROSSING <= all
}

/// ln of the Bayes factor of co-current flow against counterflow. `None` if co-current flow is ruled out, or a fit fails.
pub fn co_current_evidence(days: &[OperatingDay], corrections: &SensorOffsetSteps) -> Option<f64> {
    let points: Vec<_> = days.iter().flat_map(|day| &day.points).map(|kept| kept.point()).collect();
    if !could_be_co_current(points.iter()) {
        return None;
    }
    // All days are the window, so that fouling may grow in them under either piping.
    let mut fitter = HypothesisFitter::new(FitData::new(&[], days, reference_flows(days)?, corrections));
    let counterflow = Hypothesis::smooth_fouling(0.0)
        .with_prior(FoulingLevel, 0.0, UNREFERENCED_LEVEL_SD)
        .with_prior(FoulingTrend, 0.0, PIPING_TREND_SD)
        .with_prior(FoulingCurvature, 0.0, PIPING_CURVATURE_SD);
    let co_current = Hypothesis { co_current: CoCurrent::Always, ..counterflow };
    let mut fit_alone = |hypothesis| {
        fitter.noise = Default::default();
        Some((fitter.fit_from_scratch(hypothesis)?.0.parameters, fitter.noise[WINDOW].total_k()))
    };
    let (counterflow_start, counterflow_misfit_k) = fit_alone(&counterflow)?;
    let (co_current_start, co_current_misfit_k) = fit_alone(&co_current)?;
    // Both evidences use the noise and the robust weights of the closer fit.
    if co_current_misfit_k < counterflow_misfit_k {
        fitter.fit_robustly(&co_current, co_current_start)?;
    } else {
        fitter.fit_robustly(&counterflow, counterflow_start)?;
    }
    let for_co_current = fitter.fit(&co_current, co_current_start)?.ln_evidence;
    Some(for_co_current - fitter.fit(&counterflow, counterflow_start)?.ln_evidence)
}
