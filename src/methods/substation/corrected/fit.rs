//! Fits one story to the data by Gauss-Newton steps, and weighs its evidence by Laplace's approximation.

use std::array::from_fn;

use super::{
    data::Data,
    elimination::Eliminated,
    linear::{Linear, Pass},
    noise::ResidualNoise,
    story::Story,
    unknowns::{IN_WINDOW, Parameters, UNKNOWNS, Unknown, Unknown::*},
};

/// The longest move of one round, and the range in which the model makes sense.
/// Beyond an NTU of 9 the return no longer depends on anything.
const BOUNDS: [(Unknown, f64, f64, f64); 8] = [
    (Size, 0.4, -3.0, 2.2),
    (Exponent, 0.3, 0.0, 1.2),
    (Sides, 1.0, -4.0, 4.0),
    (Wall, 0.3, -0.3, 0.9),
    (Level, 0.4, -2.0, 3.0),
    (StepLevel, 0.4, -3.0, 3.0),
    (ErrorT3, 1.5, -15.0, 15.0),
    (ErrorT4, 2.0, -30.0, 30.0),
];
/// A move that lowers the sum of squares by less than this is short enough to be linear.
const SETTLED: f64 = 6.0;
const MAX_ROUNDS: usize = 12;
/// The sums of unknowns whose [`Variances`] are sought.
const SUMS: [&[Unknown]; 4] = [&[Level, StepLevel], &[Level], &[StepT2, StepT3, StepT4], &[ErrorT4]];
/// The pull and those, and one more that fills the rows to whole vectors.
const SIDES: usize = 2 + SUMS.len();

#[derive(Debug, Clone, Copy)]
pub struct Solution {
    pub story: Story,
    pub parameters: Parameters,
    /// The logarithm of the story's probability given the data, less a constant.
    pub evidence: f64,
    pub variances: Variances,
    /// By how much the last move lowered the sum of squares.
    pub gain: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Variances {
    pub level: f64,
    pub level_before_step: f64,
    pub sensor_step: f64,
    pub error_t4: f64,
}

impl Solution {
    pub fn level(&self) -> f64 {
        self.parameters[Level] + self.parameters[StepLevel]
    }
}

pub struct Fitter {
    pub data: Data,
    pub noise: [ResidualNoise; 2],
}

impl Fitter {
    /// Also finds the noise and the outliers anew.
    pub fn fit_robustly(&mut self, story: &Story, start: Parameters) -> Option<(Solution, Linear)> {
        let (mut solution, mut linear) = self.iterate(story, start, true, None)?;
        for _ in 0..4 {
            let (before, found) = (self.noise, ResidualNoise::estimate(&self.data, &linear.residuals));
            self.noise = found;
            let is_alike = |a: f64, b: f64| a < 1.4 * b && b < 1.4 * a;
            if before.iter().zip(found).all(|(a, b)| is_alike(a.point_k, b.point_k) && is_alike(a.day_k, b.day_k)) {
                break;
            }
            (solution, linear) = self.iterate(story, solution.parameters, true, None)?;
        }
        Some((solution, linear))
    }

    /// Leaves the noise and the weights as they are, so that stories can be compared.
    pub fn fit(&mut self, story: &Story, start: Parameters) -> Option<Solution> {
        Some(self.iterate(story, start, false, None)?.0)
    }

    /// The same for stories of one step. Those with the same piping share their first round.
    pub fn fit_each(&mut self, stories: &[Story], start: Parameters) -> Vec<Solution> {
        let mut solutions = Vec::new();
        for alike in stories.chunk_by(|a, b| (a.step, a.co_current) == (b.step, b.co_current)) {
            let first = Linear { residuals: Vec::new(), ..self.linearise(&alike[0], start, false) };
            solutions.extend(
                alike.iter().filter_map(|story| Some(self.iterate(story, start, false, Some(first.clone()))?.0)),
            );
        }
        solutions
    }

    fn iterate(
        &mut self,
        story: &Story,
        mut parameters: Parameters,
        reweigh: bool,
        mut first: Option<Linear>,
    ) -> Option<(Solution, Linear)> {
        if story.step.is_none() {
            parameters.0[IN_WINDOW..].fill(0.0);
        }
        let mut round = 0;
        loop {
            let linear = first.take().unwrap_or_else(|| self.linearise(story, parameters, reweigh));
            let mut solution = linear.solve(story)?;
            round += 1;
            // Half steps end a swing between two sides of a valley.
            parameters = bounded(parameters, &solution.parameters, if round > MAX_ROUNDS / 2 { 0.5 } else { 1.0 });
            solution.parameters = parameters;
            if solution.gain < SETTLED {
                return Some((solution, linear));
            }
            if round == MAX_ROUNDS {
                // Only what was reached counts, not what the straight line promises.
                solution.evidence -= solution.gain / 2.0;
                return Some((solution, linear));
            }
        }
    }

    fn linearise(&mut self, story: &Story, around: Parameters, reweigh: bool) -> Linear {
        Pass { data: &mut self.data, noise: self.noise, story, reweigh }.around(around)
    }
}

impl Linear {
    /// The story must have the step and the piping that this was made with. `None` for data that is not finite.
    pub fn solve(&self, story: &Story) -> Option<Solution> {
        match story.step {
            Some(_) => self.solve_for::<UNKNOWNS, { UNKNOWNS + SIDES }>(story),
            None => self.solve_for::<IN_WINDOW, { IN_WINDOW + SIDES }>(story),
        }
    }

    /// Works in units of the prior's deviations from its means, in which the prior is the identity.
    fn solve_for<const N: usize, const WIDTH: usize>(&self, story: &Story) -> Option<Solution> {
        let (scale, means) = (&story.deviations.0, &story.means.0);
        let here: [f64; N] = from_fn(|index| (self.around.0[index] - means[index]) / scale[index]);
        let pull: [f64; N] = from_fn(|index| self.products[0][index + 1] * scale[index]);
        let mut rows = [[0.0; WIDTH]; N];
        for (i, row) in rows.iter_mut().enumerate() {
            (0..N).for_each(|j| row[j] = self.products[i + 1][j + 1] * scale[i] * scale[j]);
            (row[i], row[N]) = (row[i] + 1.0, pull[i] - here[i]);
        }
        for (side, unknowns) in (1..).zip(SUMS) {
            let indices = unknowns.iter().map(|unknown| *unknown as usize).filter(|index| *index < N);
            indices.for_each(|index| rows[index][N + side] = scale[index]);
        }
        let system = Eliminated::new(rows)?;
        let change = system.solve(0);
        let best: [f64; N] = from_fn(|index| here[index] + change[index]);
        // The data's curvature times the change is the pull less the best.
        let squares: f64 = (0..N).map(|i| best[i] * best[i] - change[i] * (pull[i] + best[i])).sum();
        let [level, level_before_step, sensor_step, error_t4] = from_fn(|index| system.inverse_form(index + 1));
        let solution = Solution {
            story: *story,
            parameters: Parameters(from_fn(|i| if i < N { means[i] + best[i] * scale[i] } else { 0.0 })),
            evidence: story.odds - (self.products[0][0] + squares + system.ln_determinant()) / 2.0,
            variances: Variances { level, level_before_step, sensor_step, error_t4 },
            gain: (0..N).map(|i| change[i] * (pull[i] - best[i])).sum(),
        };
        solution.evidence.is_finite().then_some(solution)
    }
}

/// Goes from `from` towards `to`, as far as every bound allows.
fn bounded(from: Parameters, to: &Parameters, most: f64) -> Parameters {
    let share = BOUNDS
        .iter()
        .map(|(unknown, longest, ..)| longest / (to[*unknown] - from[*unknown]).abs())
        .fold(most, f64::min);
    let mut parameters = Parameters(from_fn(|index| from.0[index] + share * (to.0[index] - from.0[index])));
    BOUNDS.iter().for_each(|(unknown, _, low, high)| parameters[*unknown] = parameters[*unknown].clamp(*low, *high));
    parameters
}
