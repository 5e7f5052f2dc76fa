//! Linearises the model around given parameters, and sums the products for the normal equations.
//! A fit spends most of its time here.

use fearless_simd::{Level as SimdLevel, dispatch, f64x4, prelude::*};

use super::{
    corrections::add_each,
    hypothesis::{CoCurrent, Hypothesis},
    model::{Circulation, ConditionLanes, ExchangerCondition, ExchangerModel, PointLanes},
    noise::{MIN_WEIGHT, Residual, ResidualNoise, ResidualWhitener},
    observations::{FitData, FitDay, REFERENCE, WINDOW},
    parameters::{ALL_UNKNOWNS, FitParameter::*, FitParameters, REFERENCE_UNKNOWNS, SMOOTH_UNKNOWNS, STEP_UNKNOWNS},
    simd::{LANES, Lanes, exp, gather},
};

/// Number of columns that are handled together, in one `f64x4`.
const BLOCK: usize = 4;

/// The length of a point's row: its residual and a derivative for each of `unknowns`, padded to whole blocks.
const fn row_width(unknowns: usize) -> usize {
    (unknowns + 1).next_multiple_of(BLOCK)
}

const MAX_ROW_WIDTH: usize = row_width(ALL_UNKNOWNS);

/// AᵀA, where A has a whitened row for each point: the residual, then the derivative by each unknown in order.
pub type CrossProducts = [[f64; MAX_ROW_WIDTH]; MAX_ROW_WIDTH];

/// The least-squares problem of the model that is linear around given parameters.
#[derive(Clone)]
pub struct Linearisation {
    pub around: FitParameters,
    pub products: CrossProducts,
    /// One for each observation, not whitened.
    pub residuals: Vec<Residual>,
}

/// The fouling level, sensor errors and piping that a hypothesis and its parameters give for one day.
struct ModelledDayCondition {
    level: f64,
    errors_k: [f64; 3],
    co_current: bool,
    circulation: Circulation,
    is_after_step: bool,
    time: f64,
}

impl ModelledDayCondition {
    #[inline(always)]
    fn on(data: &FitData, index: usize, hypothesis: &Hypothesis, parameters: &FitParameters) -> Self {
        let FitDay { time, known_errors_k, .. } = data.days[index];
        let mut level = parameters[BaselineTrend] * time;
        let mut errors_k = add_each(known_errors_k, [0.0, parameters[ErrorT3], parameters[ErrorT4]]);
        let mut circulation =
            Circulation { load_k: parameters[CirculationLoad], return_c: parameters[CirculationReturn] };
        if index >= data.window_start {
            circulation.load_k += parameters[DriftCirculationLoad];
            circulation.return_c += parameters[DriftCirculationReturn];
            level = parameters[FoulingLevel] + time * (parameters[FoulingTrend] + time * parameters[FoulingCurvature]);
            errors_k = add_each(errors_k, [parameters[DriftT2], 0.0, parameters[DriftT4]]);
        }
        let is_after_step = hypothesis.step.is_some_and(|step| index >= step);
        if is_after_step {
            level += parameters[StepFoulingLevel];
            circulation.load_k += parameters[StepCirculationLoad];
            circulation.return_c += parameters[StepCirculationReturn];
            errors_k = add_each(errors_k, [parameters[StepT2], parameters[StepT3], parameters[StepT4]]);
        }
        let co_current = hypothesis.co_current == CoCurrent::Always
            || (is_after_step && hypothesis.co_current == CoCurrent::FromStep);
        Self { level, errors_k, co_current, circulation, is_after_step, time }
    }
}

/// The exchanger's condition on the day with this index in `data`.
pub fn condition_on_day(
    data: &FitData,
    index: usize,
    hypothesis: &Hypothesis,
    parameters: &FitParameters,
) -> ExchangerCondition {
    let ModelledDayCondition { level, errors_k, co_current, circulation, .. } =
        ModelledDayCondition::on(data, index, hypothesis, parameters);
    ExchangerCondition {
        fouling: level.exp_m1(),
        errors_k,
        co_current,
        circulation: hypothesis.has_hot_water().then_some(circulation),
    }
}

/// Makes a [`Linearisation`] in one pass over the data.
pub struct Lineariser<'a> {
    pub data: &'a mut FitData,
    pub noise: [ResidualNoise; 2],
    pub hypothesis: &'a Hypothesis,
    /// Whether the pass also sets each observation's robust weight anew, from its residual.
    pub update_weights: bool,
}

impl Lineariser<'_> {
    pub fn linearise(self, around: FitParameters) -> Linearisation {
        self.linearise_with(SimdLevel::new(), around)
    }

    fn linearise_with(mut self, simd_level: SimdLevel, around: FitParameters) -> Linearisation {
        let residuals = Vec::with_capacity(self.data.observations.len());
        let mut linearisation = Linearisation { around, products: [[0.0; _]; _], residuals };
        if self.hypothesis.has_hot_water() {
            for period in [REFERENCE, WINDOW] {
                dispatch!(simd_level, simd => self.add_period::<_, MAX_ROW_WIDTH>(simd, period, &mut linearisation));
            }
            return linearisation;
        }
        dispatch!(simd_level, simd => self.add_period::<_, { row_width(REFERENCE_UNKNOWNS) }>(simd, REFERENCE, &mut linearisation));
        match self.hypothesis.step {
            None => {
                dispatch!(simd_level, simd => self.add_period::<_, { row_width(SMOOTH_UNKNOWNS) }>(simd, WINDOW, &mut linearisation))
            }
            Some(_) => {
                dispatch!(simd_level, simd => self.add_period::<_, { row_width(STEP_UNKNOWNS) }>(simd, WINDOW, &mut linearisation))
            }
        }
        linearisation
    }

    /// Adds the points of `period`, which is [`REFERENCE`] or [`WINDOW`]. They depend only on the first `N` − 1 unknowns.
    #[inline(always)]
    fn add_period<S: Simd, const N: usize>(&mut self, simd: S, period: usize, linearisation: &mut Linearisation) {
        let days = if period == REFERENCE { 0..self.data.window_start } else { self.data.window() };
        let mut rows = self.jacobian_rows::<S, N>(simd, days.clone(), period == WINDOW, linearisation);
        let (noise, mut next_rows) = (self.noise[period], rows.iter_mut());
        let mut whitener = ResidualWhitener::<N>::new(noise);
        for day in &self.data.days[days] {
            for (observation, row) in self.data.observations[day.observations.clone()].iter_mut().zip(&mut next_rows) {
                if self.update_weights {
                    observation.robust_weight =
                        noise.robust_weight(row[0], observation.relative_variance, observation.relative_flow);
                }
                let weight = if day.straddles_step { MIN_WEIGHT } else { observation.robust_weight };
                whitener.whiten(
                    simd,
                    row,
                    if weight < 1.0 { observation.relative_variance / weight } else { observation.relative_variance },
                    observation.relative_flow,
                );
            }
            whitener.next_day();
        }
        add_products(simd, &rows, &mut linearisation.products);
    }

    /// A row for each point of `days`: its residual, then the predicted return's derivative by each unknown.
    #[inline(always)]
    fn jacobian_rows<S: Simd, const N: usize>(
        &self,
        simd: S,
        days: std::ops::Range<usize>,
        is_window: bool,
        linearisation: &mut Linearisation,
    ) -> Vec<[f64; N]> {
        let (data, parameters) = (&*self.data, linearisation.around);
        let (model, observations) =
            (ExchangerModel::new(&parameters, &data.reference), data.observations_of(days.clone()));
        let day_states = Vec::from_iter(
            days.clone().map(|index| ModelledDayCondition::on(data, index, self.hypothesis, &parameters)),
        );
        let mut rows = Vec::with_capacity(observations.len() + LANES);
        for batch in observations.chunks(LANES) {
            let count = batch.len();
            let batch: [_; LANES] = std::array::from_fn(|lane| &batch[lane.min(batch.len() - 1)]);
            let (points, days) = (
                batch.map(|observation| &observation.point),
                batch.map(|observation| &day_states[observation.day_index - days.start]),
            );
            let conditions = ConditionLanes {
                fouling: exp(gather(simd, &days, |day| day.level)) - 1.0,
                errors_k: [
                    gather(simd, &days, |day| day.errors_k[0]),
                    gather(simd, &days, |day| day.errors_k[1]),
                    gather(simd, &days, |day| day.errors_k[2]),
                ],
                co_current: gather(simd, &days, |day| day.co_current.into()).simd_gt(0.0),
            };
            let points = PointLanes::of(simd, &points);
            let zero = Lanes::splat(simd, 0.0);
            let (prediction, [load, warmth]) = if N == MAX_ROW_WIDTH {
                let circulation = [
                    gather(simd, &days, |day| day.circulation.load_k),
                    gather(simd, &days, |day| day.circulation.return_c),
                ];
                let mixed = model.predict_mixed(&points, &conditions, circulation);
                let by_circulation = model.by_circulation(&points, &conditions, circulation, mixed.return_c);
                (mixed, by_circulation)
            } else {
                (model.predict(&points, &conditions), [zero; 2])
            };
            let (time, after) =
                (gather(simd, &days, |day| day.time), gather(simd, &days, |day| day.is_after_step.into()));
            let ([ntu, immersion, exponent, film_ratio, wall, viscosity], [t2, t3, t4]) =
                (prediction.by_clean_parameters, prediction.by_errors);
            let (residual_k, by_level) = (points.t2 - prediction.return_c, prediction.by_level);
            let [in_reference, in_window] = [by_level * f64::from(!is_window), by_level * f64::from(is_window)];
            let window = f64::from(is_window);
            // The residual, the derivatives in the order of `FitParameter`, and padding.
            #[rustfmt::skip]
            let columns = [
                residual_k, ntu, t3, t4, immersion, exponent, film_ratio, wall, viscosity, in_reference * time,
                in_window, in_window * time, in_window * time * time, t2 * window, t4 * window,
                after * by_level, after * t2, after * t3, after * t4,
                load, warmth, load * window, warmth * window, after * load, after * warmth, zero, zero, zero,
            ];
            let mut block = [[0.0; N]; LANES];
            for left in (0..N / BLOCK).map(|block| BLOCK * block) {
                transpose(simd, &columns[left..left + BLOCK], &mut block, left);
            }
            rows.extend_from_slice(&block);
            let residuals: [_; LANES] =
                std::array::from_fn(|lane| Residual { value_k: residual_k[lane], sensitivity_k: by_level[lane] });
            linearisation.residuals.extend_from_slice(&residuals[..count]);
        }
        rows.truncate(observations.len());
        rows
    }
}

/// Writes four columns into the rows, from the column `left` on.
#[inline(always)]
fn transpose<S: Simd, const N: usize>(simd: S, columns: &[Lanes<S>], rows: &mut [[f64; N]; LANES], left: usize) {
    let (even, odd) = (columns[0].interleave(columns[2]), columns[1].interleave(columns[3]));
    let (first, last) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
    for (pair, both) in [first.0, first.1, last.0, last.1].into_iter().enumerate() {
        let (upper, lower) = simd.split_f64x8(both);
        upper.store_slice(&mut rows[2 * pair][left..left + BLOCK]);
        lower.store_slice(&mut rows[2 * pair + 1][left..left + BLOCK]);
    }
}

/// Adds AᵀA of the rows A to `products`, in blocks whose sums stay in registers over all the rows.
#[inline(always)]
fn add_products<S: Simd, const N: usize>(simd: S, rows: &[[f64; N]], products: &mut CrossProducts) {
    for top in (0..N / BLOCK).map(|block| BLOCK * block) {
        for left in (0..=top / BLOCK).map(|block| BLOCK * block) {
            let mut sums = [f64x4::splat(simd, 0.0); BLOCK];
            for row in rows {
                let (blocks, _) = row.as_chunks::<BLOCK>();
                let parameters = f64x4::load_array_ref(simd, &blocks[left / BLOCK]);
                for (sum, factor) in sums.iter_mut().zip(&blocks[top / BLOCK]) {
                    *sum += parameters * *factor;
                }
            }
            for (line, sums) in (top..top + BLOCK).zip(sums) {
                for (column, sum) in (left..left + BLOCK).zip(sums.to_array()) {
                    products[line][column] += sum;
                    if left < top {
                        products[column][line] += sum;
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::SMatrix;

    use super::{
        super::{super::point::OperatingPoint, model::ReferenceFlows, observations::FitObservation},
        *,
    };

    #[test]
    fn the_blocks_give_the_matrix_product() {
        let (matrix, mut products) =
            (SMatrix::<f64, 7, 16>::from_fn(|row, column| ((3 * row + column * column) % 11) as f64), [[0.0; _]; _]);
        let rows: Vec<[f64; 16]> = matrix.row_iter().map(|row| row.transpose().into()).collect();
        dispatch!(SimdLevel::new(), simd => add_products(simd, &rows, &mut products));
        assert_eq!(SMatrix::<f64, 16, 16>::from_fn(|line, column| products[line][column]), matrix.transpose() * matrix);
    }

    #[test]
    fn this_processor_and_the_oldest_of_its_family_give_the_same_bits() {
        let reference = ReferenceFlows { primary_kw_k: 2.0, secondary_kw_k: 9.0, primary_c: 65.0, secondary_c: 45.0 };
        let hypothesis =
            Hypothesis { step: Some(17), co_current: CoCurrent::FromStep, ..Hypothesis::smooth_fouling(0.1) };
        let [ours, oldest] = [SimdLevel::new(), SimdLevel::baseline()].map(|simd_level| {
            let mut data =
                FitData { reference, observations: Vec::new(), days: Vec::new(), window_start: 11, is_mixed: false };
            for day in 0..23 {
                let (time, wave) = (day as f64 / 30.0, (day as f64).sin());
                let point =
                    OperatingPoint { power_kw: 120.0 + 40.0 * wave, t1: 90.0, t2: 46.0 + wave, t3: 52.0, t4: 41.0 };
                data.observations.push(FitObservation::new(point, 3.0, day, &reference));
                data.days.push(FitDay {
                    day: 0,
                    observations: day..day + 1,
                    time,
                    known_errors_k: [0.1; 3],
                    straddles_step: false,
                });
            }
            Lineariser { data: &mut data, noise: Default::default(), hypothesis: &hypothesis, update_weights: true }
                .linearise_with(simd_level, hypothesis.prior_means)
        });
        assert_eq!((ours.products, ours.residuals.len()), (oldest.products, 23));
        assert!((0..=STEP_UNKNOWNS).all(|index| ours.products[index][index] > 0.0));
    }
}
