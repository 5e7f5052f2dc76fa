//! Fits one story to the data by Gauss-Newton steps, and weighs its evidence by Laplace's approximation.

use nalgebra::{Const, DimMin, SMatrix, SVector};

use super::{
    data::{Data, DayData},
    model::{Condition, IN_REFERENCE, IN_WINDOW, Model, UNKNOWNS, Unknown, Unknown::*, Vector},
    noise::{NO_WEIGHT, Noise, Residual, Whitener},
    sensors::sum,
    story::{CoCurrent, Story},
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

/// The sums of products of the whitened residual (first) and its derivatives, as the lower triangle.
type Products = [[f64; UNKNOWNS + 1]; UNKNOWNS + 1];

/// The data, made linear around some values.
#[derive(Clone)]
pub struct Linear {
    around: Vector,
    products: Products,
    pub residuals: Vec<Residual>,
}

#[derive(Debug, Clone, Copy)]
pub struct Solution {
    pub story: Story,
    pub values: Vector,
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
        self.values[Level] + self.values[StepLevel]
    }
}

/// The exchanger and its sensors on the day with this index.
pub fn condition(data: &Data, index: usize, story: &Story, values: &Vector) -> Condition {
    let DayData { time, errors_k, .. } = data.days[index];
    let (mut level, mut errors_k) = (values[Growth] * time, sum(errors_k, [0.0, values[ErrorT3], values[ErrorT4]]));
    if index >= data.window_start {
        level = values[Level] + time * (values[Trend] + time * values[Bend]);
        errors_k = sum(errors_k, [values[DriftT2], 0.0, values[DriftT4]]);
    }
    let stepped = story.step.is_some_and(|step| index >= step);
    if stepped {
        level += values[StepLevel];
        errors_k = sum(errors_k, [values[StepT2], values[StepT3], values[StepT4]]);
    }
    let co_current = story.co_current == CoCurrent::Always || (stepped && story.co_current == CoCurrent::FromStep);
    Condition { fouling: level.exp_m1(), errors_k, co_current }
}

pub struct Fitter {
    pub data: Data,
    pub noise: [Noise; 2],
}

impl Fitter {
    /// Also finds the noise and the outliers anew.
    pub fn fit_robustly(&mut self, story: &Story, start: Vector) -> Option<(Solution, Linear)> {
        let (mut solution, mut linear) = self.iterate(story, start, true, None)?;
        for _ in 0..4 {
            let (before, found) = (self.noise, Noise::estimate(&self.data, &linear.residuals));
            self.noise = found;
            let is_alike = |a: f64, b: f64| a < 1.4 * b && b < 1.4 * a;
            if before.iter().zip(found).all(|(a, b)| is_alike(a.point_k, b.point_k) && is_alike(a.day_k, b.day_k)) {
                break;
            }
            (solution, linear) = self.iterate(story, solution.values, true, None)?;
        }
        Some((solution, linear))
    }

    /// Leaves the noise and the weights as they are, so that stories can be compared.
    pub fn fit(&mut self, story: &Story, start: Vector) -> Option<Solution> {
        Some(self.iterate(story, start, false, None)?.0)
    }

    /// The same for stories of one step. Those with the same piping share their first round.
    pub fn fit_each(&mut self, stories: &[Story], start: Vector) -> Vec<Solution> {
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
        mut values: Vector,
        reweigh: bool,
        mut first: Option<Linear>,
    ) -> Option<(Solution, Linear)> {
        if story.step.is_none() {
            values.0[IN_WINDOW..].fill(0.0);
        }
        let mut round = 0;
        loop {
            let linear = first.take().unwrap_or_else(|| self.linearise(story, values, reweigh));
            let mut solution = linear.solve(story)?;
            round += 1;
            // Half steps end a swing between two sides of a valley.
            values = bounded(values, &solution.values, if round > MAX_ROUNDS / 2 { 0.5 } else { 1.0 });
            solution.values = values;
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

    fn linearise(&mut self, story: &Story, around: Vector, reweigh: bool) -> Linear {
        let residuals = Vec::with_capacity(self.data.observations.len());
        let mut linear = Linear { around, products: [[0.0; _]; _], residuals };
        self.add::<{ IN_REFERENCE + 1 }>(0, story, reweigh, &mut linear);
        match story.step {
            None => self.add::<{ IN_WINDOW + 1 }>(1, story, reweigh, &mut linear),
            Some(_) => self.add::<{ UNKNOWNS + 1 }>(1, story, reweigh, &mut linear),
        }
        linear
    }

    /// Adds the reference (0) or the window (1), whose points depend on the first `N` − 1 unknowns.
    fn add<const N: usize>(&mut self, group: usize, story: &Story, reweigh: bool, linear: &mut Linear) {
        let (data, noise, values) = (&mut self.data, self.noise[group], linear.around);
        let (reference, mut rows) = (data.reference, Vec::with_capacity(data.observations.len()));
        let (model, mut whitener) = (Model::new(&values, &reference), Whitener::<N>::new(noise));
        for index in if group == 0 { 0..data.window_start } else { data.window() } {
            let (condition, DayData { time, mixed, .. }) = (condition(data, index, story, &values), &data.days[index]);
            let (time, mixed) = (*time, *mixed);
            let (growth, after) =
                (if group == 0 { time } else { 0.0 }, f64::from(story.step.is_some_and(|step| index >= step)));
            for one in &mut data.observations[data.days[index].observations.clone()] {
                let found = model.predict(&one.case, &condition);
                let (miss_k, by_level) = (one.case.point.t2 - found.return_c, found.by_level);
                if reweigh {
                    one.weight = noise.weight(miss_k, one.spread, one.loading);
                }
                let ([size, immersion, exponent, sides, wall, viscosity], [t2, t3, t4]) =
                    (found.by_shape, found.by_errors);
                #[rustfmt::skip]
                let all = [
                    miss_k, size, t3, t4, immersion, exponent, sides, wall, viscosity, by_level * growth,
                    by_level, by_level * time, by_level * time * time, t2, t4,
                    after * by_level, after * t2, after * t3, after * t4,
                ];
                let mut row: [f64; N] = std::array::from_fn(|column| all[column]);
                whitener.whiten(&mut row, one.spread / if mixed { NO_WEIGHT } else { one.weight }, one.loading);
                rows.push(row);
                linear.residuals.push(Residual { miss_k, by_level });
            }
            whitener.next_day();
        }
        add_products(&rows, &mut linear.products);
    }
}

/// In blocks whose sums stay in registers over all the rows, which is where a fit spends its time.
fn add_products<const N: usize>(rows: &[[f64; N]], products: &mut Products) {
    const BLOCK: usize = 4;
    for (top, left) in (0..N).step_by(BLOCK).flat_map(|top| (0..=top).step_by(BLOCK).map(move |left| (top, left))) {
        // The last block of each direction overlaps the one before.
        let (first_line, first_column, mut sums) = (top.min(N - BLOCK), left.min(N - BLOCK), [[0.0; BLOCK]; BLOCK]);
        for row in rows {
            for (sums, factor) in sums.iter_mut().zip(&row[first_line..first_line + BLOCK]) {
                sums.iter_mut()
                    .zip(&row[first_column..first_column + BLOCK])
                    .for_each(|(sum, value)| *sum += factor * value);
            }
        }
        for (line, column) in (top..N.min(top + BLOCK))
            .flat_map(|line| (left..(left + BLOCK).min(line + 1)).map(move |column| (line, column)))
        {
            products[line][column] += sums[line - first_line][column - first_column];
        }
    }
}

impl Linear {
    /// The story must have the step and the piping that this was made with. `None` for data that is not finite.
    pub fn solve(&self, story: &Story) -> Option<Solution> {
        if story.step.is_some() { self.solve_for::<UNKNOWNS>(story) } else { self.solve_for::<IN_WINDOW>(story) }
    }

    /// Works in units of the prior's deviations from its means, in which the prior is the identity.
    fn solve_for<const N: usize>(&self, story: &Story) -> Option<Solution>
    where
        Const<N>: DimMin<Const<N>, Output = Const<N>>,
    {
        let scale = SVector::<f64, N>::from_fn(|index, _| story.deviations.0[index]);
        let here = SVector::<f64, N>::from_fn(|index, _| (self.around.0[index] - story.means.0[index]) / scale[index]);
        let curvature =
            SMatrix::<f64, N, N>::from_fn(|i, j| self.products[i.max(j) + 1][i.min(j) + 1] * scale[i] * scale[j]);
        let pull = SVector::<f64, N>::from_fn(|index, _| self.products[index + 1][0] * scale[index]);
        let factors = (curvature + SMatrix::identity()).cholesky()?;
        let best = factors.solve(&(pull + curvature * here));
        let change = best - here;
        let squares = self.products[0][0] - change.dot(&(2.0 * pull - curvature * change)) + best.norm_squared();
        let variance = |unknowns: &[Unknown]| {
            let is_in = |index| unknowns.iter().any(|unknown| *unknown as usize == index);
            let direction = SVector::<f64, N>::from_fn(|index, _| if is_in(index) { scale[index] } else { 0.0 });
            direction.dot(&factors.solve(&direction))
        };
        let before = variance(&[Level]);
        let solution = Solution {
            story: *story,
            values: Vector(std::array::from_fn(|i| if i < N { story.means.0[i] + best[i] * scale[i] } else { 0.0 })),
            evidence: story.odds - squares / 2.0 - factors.ln_determinant() / 2.0,
            variances: Variances {
                level: if N > IN_WINDOW { variance(&[Level, StepLevel]) } else { before },
                level_before_step: before,
                sensor_step: if N > IN_WINDOW { variance(&[StepT2, StepT3, StepT4]) } else { 0.0 },
                error_t4: variance(&[ErrorT4]),
            },
            gain: change.dot(&(curvature * change)),
        };
        solution.evidence.is_finite().then_some(solution)
    }
}

/// Goes from `from` towards `to`, as far as every bound allows.
fn bounded(from: Vector, to: &Vector, most: f64) -> Vector {
    let share = BOUNDS
        .iter()
        .map(|(unknown, longest, ..)| longest / (to[*unknown] - from[*unknown]).abs())
        .fold(most, f64::min);
    let mut values = Vector(std::array::from_fn(|index| from.0[index] + share * (to.0[index] - from.0[index])));
    BOUNDS.iter().for_each(|(unknown, _, low, high)| values[*unknown] = values[*unknown].clamp(*low, *high));
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_blocks_give_the_lower_triangle_of_the_matrix_product() {
        let (matrix, mut products) =
            (SMatrix::<f64, 7, 15>::from_fn(|row, column| ((3 * row + column * column) % 11) as f64), [[0.0; _]; _]);
        add_products::<15>(&Vec::from_iter(matrix.row_iter().map(|row| row.transpose().into())), &mut products);
        assert_eq!(
            SMatrix::<f64, 15, 15>::from_fn(|line, column| products[line][column]),
            (matrix.transpose() * matrix).lower_triangle()
        );
    }
}
