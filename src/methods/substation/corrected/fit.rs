//! Fits one hypothesis to the data by Gauss-Newton iteration, and finds its evidence by Laplace's approximation.

use std::array::from_fn;

use super::{
    elimination::EliminatedSystem,
    hypothesis::Hypothesis,
    linearisation::{Linearisation, Lineariser},
    noise::ResidualNoise,
    observations::FitData,
    parameters::{
        ALL_UNKNOWNS, FitParameter, FitParameter::*, FitParameters, SENSOR_STEPS, SMOOTH_UNKNOWNS, STEP_UNKNOWNS,
    },
};

/// The unknown, its longest move in one iteration, and the lowest and highest value at which the model makes sense.
/// Beyond an NTU of 20 the return no longer depends on the exchanger.
pub const BOUNDS: [(FitParameter, f64, f64, f64); 10] = [
    (LnCleanNtu, 0.4, -3.0, 3.0),
    (FlowExponent, 0.3, 0.0, 1.2),
    (LnFilmRatio, 1.0, -4.0, 4.0),
    (WallShare, 0.3, -0.3, 0.9),
    (FoulingLevel, 0.4, -2.0, 3.0),
    (StepFoulingLevel, 0.4, -3.0, 3.0),
    (ErrorT3, 1.5, -15.0, 15.0),
    (ErrorT4, 2.0, -30.0, 30.0),
    (CirculationLoad, 3.0, -20.0, 60.0),
    (CirculationReturn, 8.0, -50.0, 120.0),
];
/// The iteration ends with a move that lowers χ² by less than this. The model is linear over so short a move.
const CONVERGED_CHI2_DECREASE: f64 = 6.0;
const MAX_ITERATIONS: usize = 12;
/// The share of each move that is taken in the second half of the iterations. It ends a swing across a valley.
const LATE_DAMPING: f64 = 0.5;
/// The most times that a robust fit estimates the noise anew.
const MAX_NOISE_UPDATES: usize = 4;
/// The noise has converged when no part of it changes by this factor.
const CONVERGED_NOISE_RATIO: f64 = 1.4;
/// The clean NTUs from which a fit without a previous result starts.
const STARTING_NTUS: [f64; 4] = [0.8, 2.0, 4.5, 9.0];
/// Above this clean NTU the approach is so small that a sensor's error can stand in for it, and the fit has two minima.
const AMBIGUOUS_NTU: f64 = 3.0;

/// The sums of unknowns whose [`ParameterVariances`] are sought, in the order of that struct's fields.
const VARIANCE_SUMS: [&[FitParameter]; 4] =
    [&[FoulingLevel, StepFoulingLevel], &[FoulingLevel], &SENSOR_STEPS, &[ErrorT4]];
/// Right-hand sides of the normal equations: the gradient, one per entry of [`VARIANCE_SUMS`], and SIMD padding.
const RIGHT_HAND_SIDES: usize = 2 + VARIANCE_SUMS.len();

/// A hypothesis with its most probable parameters.
#[derive(Debug, Clone, Copy)]
pub struct FittedHypothesis {
    pub hypothesis: Hypothesis,
    pub parameters: FitParameters,
    /// ln of the hypothesis's probability given the data, less a constant. Only fits with the same data, noise and
    /// robust weights share that constant.
    pub ln_evidence: f64,
    pub variances: ParameterVariances,
    /// By how much the last move lowered χ² of the linearised model, the priors included.
    pub chi2_decrease: f64,
}

/// Posterior variances of a [`FittedHypothesis`].
#[derive(Debug, Clone, Copy)]
pub struct ParameterVariances {
    /// Of the fouling level on the window's last day.
    pub level: f64,
    /// Of the fouling level on the window's last day, less its step.
    pub level_without_step: f64,
    /// Of the sum of the steps of T2, T3 and T4.
    pub sensor_step_k2: f64,
    /// Of T4's error in the baseline.
    pub error_t4_k2: f64,
}

impl FittedHypothesis {
    /// ln(1 + r) on the window's last day, any step included.
    pub fn fouling_level(&self) -> f64 {
        self.parameters[FoulingLevel] + self.parameters[StepFoulingLevel]
    }

    /// Whether an unknown has ended on one of its [`BOUNDS`], so that the fit has found no minimum.
    pub fn is_on_bound(&self) -> bool {
        BOUNDS.iter().any(|(unknown, _, low, high)| [*low, *high].contains(&self.parameters[*unknown]))
    }

    /// The steps of the errors of T2, T3 and T4. `None` if the hypothesis lets no sensor step.
    pub fn sensor_step_k(&self) -> Option<[f64; 3]> {
        let has_step = SENSOR_STEPS.iter().any(|sensor| self.hypothesis.is_free(*sensor));
        has_step.then(|| SENSOR_STEPS.map(|sensor| self.parameters[sensor]))
    }
}

/// Fits hypotheses to one set of data. A fit is `None` if the data is not finite.
pub struct HypothesisFitter {
    pub data: FitData,
    /// On the reference days and in the window.
    pub noise: [ResidualNoise; 2],
}

impl HypothesisFitter {
    /// Starts from the default noise.
    pub fn new(data: FitData) -> Self {
        Self { data, noise: Default::default() }
    }

    /// The standard deviation of the residuals, on the reference days and in the window.
    pub fn misfit_k(&self) -> [f64; 2] {
        self.noise.map(|noise| noise.total_k())
    }

    /// A robust fit without starting values. From a wrong NTU a fit can run off to where nothing has a gradient, so
    /// several are tried.
    pub fn fit_from_scratch(&mut self, hypothesis: &Hypothesis) -> Option<(FittedHypothesis, Linearisation)> {
        let start_at = |ntu: f64| {
            let mut start = hypothesis.prior_means;
            start[LnCleanNtu] = ntu.ln();
            start
        };
        self.data.observations.iter_mut().for_each(|observation| observation.robust_weight = 1.0);
        let tries = STARTING_NTUS.into_iter().filter_map(|ntu| self.fit(hypothesis, start_at(ntu)));
        let best = tries.max_by(|a, b| a.ln_evidence.total_cmp(&b.ln_evidence))?;
        self.fit_robustly(hypothesis, best.parameters)
    }

    /// Returns `fit`, or a better one that starts from a much larger exchanger.
    pub fn try_other_ntu(
        &mut self,
        fit: (FittedHypothesis, Linearisation),
    ) -> Option<(FittedHypothesis, Linearisation)> {
        let (FittedHypothesis { hypothesis, parameters, .. }, [.., largest]) = (fit.0, STARTING_NTUS);
        if !(AMBIGUOUS_NTU..0.8 * largest).contains(&parameters[LnCleanNtu].exp()) {
            return Some(fit);
        }
        let mut start = hypothesis.prior_means;
        (start[LnCleanNtu], start[FoulingLevel]) =
            (largest.ln(), parameters[FoulingLevel] + (largest.ln() - parameters[LnCleanNtu]) / 2.0);
        match (self.fit(&hypothesis, start), self.fit(&hypothesis, parameters)) {
            (Some(other), Some(own)) if other.ln_evidence > own.ln_evidence + 1.0 => {
                self.fit_robustly(&hypothesis, other.parameters)
            }
            _ => Some(fit),
        }
    }

    /// Fits the parameters, and estimates the noise and the robust weights anew.
    pub fn fit_robustly(
        &mut self,
        hypothesis: &Hypothesis,
        start: FitParameters,
    ) -> Option<(FittedHypothesis, Linearisation)> {
        let (mut solution, mut linearisation) = self.iterate(hypothesis, start, true, None)?;
        for _ in 0..MAX_NOISE_UPDATES {
            let (before, after) = (self.noise, ResidualNoise::estimate(&self.data, &linearisation.residuals));
            self.noise = after;
            let is_close = |a: f64, b: f64| a < CONVERGED_NOISE_RATIO * b && b < CONVERGED_NOISE_RATIO * a;
            if before.iter().zip(after).all(|(a, b)| is_close(a.point_k, b.point_k) && is_close(a.day_k, b.day_k)) {
                break;
            }
            (solution, linearisation) = self.iterate(hypothesis, solution.parameters, true, None)?;
        }
        Some((solution, linearisation))
    }

    /// Fits the parameters alone. The noise and the robust weights stay, so that evidences can be compared.
    pub fn fit(&mut self, hypothesis: &Hypothesis, start: FitParameters) -> Option<FittedHypothesis> {
        Some(self.iterate(hypothesis, start, false, None)?.0)
    }

    /// [`Self::fit`] for each hypothesis, leaving out fits that fail. Neighbours with the same step and piping share
    /// their first linearisation.
    pub fn fit_each(&mut self, hypotheses: &[Hypothesis], start: FitParameters) -> Vec<FittedHypothesis> {
        let mut solutions = Vec::new();
        for group in hypotheses.chunk_by(|a, b| (a.step, a.co_current) == (b.step, b.co_current)) {
            let first = Linearisation { residuals: Vec::new(), ..self.linearise(&group[0], start, false) };
            let fit = |hypothesis| Some(self.iterate(hypothesis, start, false, Some(first.clone()))?.0);
            solutions.extend(group.iter().filter_map(fit));
        }
        solutions
    }

    /// Returns the solution and the last linearisation, which is around the parameters before the last move.
    fn iterate(
        &mut self,
        hypothesis: &Hypothesis,
        mut parameters: FitParameters,
        update_weights: bool,
        mut first: Option<Linearisation>,
    ) -> Option<(FittedHypothesis, Linearisation)> {
        if hypothesis.step.is_none() {
            parameters.clear_step();
        }
        let mut iterations = 0;
        loop {
            let linearisation = first.take().unwrap_or_else(|| self.linearise(hypothesis, parameters, update_weights));
            let mut solution = solve_linearised(&linearisation, hypothesis)?;
            iterations += 1;
            let damping = if iterations > MAX_ITERATIONS / 2 { LATE_DAMPING } else { 1.0 };
            parameters = bounded_move(parameters, &solution.parameters, damping);
            solution.parameters = parameters;
            if solution.chi2_decrease < CONVERGED_CHI2_DECREASE {
                return Some((solution, linearisation));
            }
            if iterations == MAX_ITERATIONS {
                // Without convergence only the χ² that was reached counts, not the one that the linear model promises.
                solution.ln_evidence -= solution.chi2_decrease / 2.0;
                return Some((solution, linearisation));
            }
        }
    }

    fn linearise(&mut self, hypothesis: &Hypothesis, around: FitParameters, update_weights: bool) -> Linearisation {
        Lineariser { data: &mut self.data, noise: self.noise, hypothesis, update_weights }.linearise(around)
    }
}

/// One Gauss-Newton move, without bounds. `hypothesis` must have the step and the piping that `linearisation` was made
/// with. `None` for data that is not finite.
pub fn solve_linearised(linearisation: &Linearisation, hypothesis: &Hypothesis) -> Option<FittedHypothesis> {
    match hypothesis.step {
        _ if hypothesis.has_hot_water() => {
            solve_first::<ALL_UNKNOWNS, { ALL_UNKNOWNS + RIGHT_HAND_SIDES }>(linearisation, hypothesis)
        }
        Some(_) => solve_first::<STEP_UNKNOWNS, { STEP_UNKNOWNS + RIGHT_HAND_SIDES }>(linearisation, hypothesis),
        None => solve_first::<SMOOTH_UNKNOWNS, { SMOOTH_UNKNOWNS + RIGHT_HAND_SIDES }>(linearisation, hypothesis),
    }
}

/// Solves for the first `N` unknowns, in units of z = (value − prior mean) / prior standard deviation. With the whitened
/// residuals e and their Jacobian J in those units, the normal equations are (JᵀJ + I)·Δz = Jᵀe − z.
fn solve_first<const N: usize, const WIDTH: usize>(
    Linearisation { around, products, .. }: &Linearisation,
    hypothesis: &Hypothesis,
) -> Option<FittedHypothesis> {
    let (sds, means) = (&hypothesis.prior_sds.0, &hypothesis.prior_means.0);
    let start: [f64; N] = from_fn(|index| (around.0[index] - means[index]) / sds[index]);
    let gradient: [f64; N] = from_fn(|index| products[0][index + 1] * sds[index]);
    let mut rows = [[0.0; WIDTH]; N];
    for (i, row) in rows.iter_mut().enumerate() {
        (0..N).for_each(|j| row[j] = products[i + 1][j + 1] * sds[i] * sds[j]);
        (row[i], row[N]) = (row[i] + 1.0, gradient[i] - start[i]);
    }
    for (side, unknowns) in (1..).zip(VARIANCE_SUMS) {
        let indices = unknowns.iter().map(|unknown| *unknown as usize).filter(|index| *index < N);
        indices.for_each(|index| rows[index][N + side] = sds[index]);
    }
    let system = EliminatedSystem::new(rows)?;
    let change = system.solve(0);
    let best: [f64; N] = from_fn(|index| start[index] + change[index]);
    // χ² at the minimum is |e − J·change|² + |best|². Since JᵀJ·change = gradient − best, that is eᵀe plus this sum.
    let chi2_offset: f64 = (0..N).map(|i| best[i] * best[i] - change[i] * (gradient[i] + best[i])).sum();
    let [level, level_without_step, sensor_step_k2, error_t4_k2] =
        from_fn(|index| system.inverse_quadratic_form(index + 1));
    let solution = FittedHypothesis {
        hypothesis: *hypothesis,
        parameters: FitParameters(from_fn(|i| if i < N { means[i] + best[i] * sds[i] } else { 0.0 })),
        ln_evidence: hypothesis.ln_prior_odds - (products[0][0] + chi2_offset + system.ln_determinant()) / 2.0,
        variances: ParameterVariances { level, level_without_step, sensor_step_k2, error_t4_k2 },
        chi2_decrease: (0..N).map(|i| change[i] * (gradient[i] - best[i])).sum(),
    };
    solution.ln_evidence.is_finite().then_some(solution)
}

/// Moves from `from` towards `to` by at most `max_share` of the way, and as far as [`BOUNDS`] allow.
fn bounded_move(from: FitParameters, to: &FitParameters, max_share: f64) -> FitParameters {
    let share = BOUNDS
        .iter()
        .map(|(unknown, longest, ..)| longest / (to[*unknown] - from[*unknown]).abs())
        .fold(max_share, f64::min);
    let mut moved = FitParameters(from_fn(|index| from.0[index] + share * (to.0[index] - from.0[index])));
    BOUNDS.iter().for_each(|(unknown, _, low, high)| moved[*unknown] = moved[*unknown].clamp(*low, *high));
    moved
}
