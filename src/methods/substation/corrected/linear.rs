//! Makes the data linear around some values, which is where a fit spends its time.

use fearless_simd::{Level as Width, dispatch, f64x4, prelude::*};

use super::{
    data::{Data, DayData},
    lanes::{LANES, Lanes, exp, gather},
    model::{Conditions, ExchangerCondition, Model, Points},
    noise::{NO_WEIGHT, Residual, ResidualNoise, Whitener},
    sensors::sum,
    story::{CoCurrent, Story},
    unknowns::{IN_REFERENCE, IN_WINDOW, Parameters, UNKNOWNS, Unknown::*},
};

const BLOCK: usize = 4;

/// A residual and its derivatives by so many unknowns, filled up to whole blocks.
const fn width(unknowns: usize) -> usize {
    (unknowns + 1).next_multiple_of(BLOCK)
}

const WIDEST: usize = width(UNKNOWNS);

/// The sums of products of the whitened residual (first) and its derivatives.
pub type Products = [[f64; WIDEST]; WIDEST];

#[derive(Clone)]
pub struct Linear {
    pub around: Parameters,
    pub products: Products,
    pub residuals: Vec<Residual>,
}

/// What a story and its values say of one day.
struct Course {
    level: f64,
    errors_k: [f64; 3],
    co_current: bool,
    stepped: bool,
    time: f64,
}

impl Course {
    #[inline(always)]
    fn on(data: &Data, index: usize, story: &Story, parameters: &Parameters) -> Self {
        let DayData { time, errors_k, .. } = data.days[index];
        let mut level = parameters[Growth] * time;
        let mut errors_k = sum(errors_k, [0.0, parameters[ErrorT3], parameters[ErrorT4]]);
        if index >= data.window_start {
            level = parameters[Level] + time * (parameters[Trend] + time * parameters[Bend]);
            errors_k = sum(errors_k, [parameters[DriftT2], 0.0, parameters[DriftT4]]);
        }
        let stepped = story.step.is_some_and(|step| index >= step);
        if stepped {
            level += parameters[StepLevel];
            errors_k = sum(errors_k, [parameters[StepT2], parameters[StepT3], parameters[StepT4]]);
        }
        let co_current = story.co_current == CoCurrent::Always || (stepped && story.co_current == CoCurrent::FromStep);
        Self { level, errors_k, co_current, stepped, time }
    }
}

/// The exchanger and its sensors on the day with this index.
pub fn condition(data: &Data, index: usize, story: &Story, parameters: &Parameters) -> ExchangerCondition {
    let Course { level, errors_k, co_current, .. } = Course::on(data, index, story, parameters);
    ExchangerCondition { fouling: level.exp_m1(), errors_k, co_current }
}

/// One pass over the data. With `reweigh` it also finds the outliers anew.
pub struct Pass<'a> {
    pub data: &'a mut Data,
    pub noise: [ResidualNoise; 2],
    pub story: &'a Story,
    pub reweigh: bool,
}

impl Pass<'_> {
    pub fn around(self, parameters: Parameters) -> Linear {
        self.on(Width::new(), parameters)
    }

    fn on(mut self, vectors: Width, around: Parameters) -> Linear {
        let residuals = Vec::with_capacity(self.data.observations.len());
        let mut linear = Linear { around, products: [[0.0; _]; _], residuals };
        dispatch!(vectors, simd => self.add::<_, { width(IN_REFERENCE) }>(simd, 0, &mut linear));
        match self.story.step {
            None => dispatch!(vectors, simd => self.add::<_, { width(IN_WINDOW) }>(simd, 1, &mut linear)),
            Some(_) => dispatch!(vectors, simd => self.add::<_, WIDEST>(simd, 1, &mut linear)),
        }
        linear
    }

    /// Adds the reference (0) or the window (1), whose points depend on no unknown past the first `N` − 1.
    #[inline(always)]
    fn add<S: Simd, const N: usize>(&mut self, simd: S, group: usize, linear: &mut Linear) {
        let days = if group == 0 { 0..self.data.window_start } else { self.data.window() };
        let mut rows = self.derivatives::<S, N>(simd, days.clone(), group == 1, linear);
        let (noise, mut next_rows) = (self.noise[group], rows.iter_mut());
        let mut whitener = Whitener::<N>::new(noise);
        for day in &self.data.days[days] {
            for (one, row) in self.data.observations[day.observations.clone()].iter_mut().zip(&mut next_rows) {
                if self.reweigh {
                    one.weight = noise.weight(row[0], one.spread, one.loading);
                }
                let weight = if day.mixed { NO_WEIGHT } else { one.weight };
                whitener.whiten(simd, row, if weight < 1.0 { one.spread / weight } else { one.spread }, one.loading);
            }
            whitener.next_day();
        }
        add_products(simd, &rows, &mut linear.products);
    }

    /// For each point of these days, what the model misses and how each unknown moves that.
    #[inline(always)]
    fn derivatives<S: Simd, const N: usize>(
        &self,
        simd: S,
        days: std::ops::Range<usize>,
        is_window: bool,
        linear: &mut Linear,
    ) -> Vec<[f64; N]> {
        let (data, parameters) = (&*self.data, linear.around);
        let (model, observations) = (Model::new(&parameters, &data.reference), data.observations_of(days.clone()));
        let courses = Vec::from_iter(days.clone().map(|index| Course::on(data, index, self.story, &parameters)));
        let mut rows = Vec::with_capacity(observations.len() + LANES);
        for some in observations.chunks(LANES) {
            let count = some.len();
            let some: [_; LANES] = std::array::from_fn(|lane| &some[lane.min(some.len() - 1)]);
            let (points, days) = (some.map(|one| &one.point), some.map(|one| &courses[one.day - days.start]));
            let conditions = Conditions {
                fouling: exp(gather(simd, &days, |day| day.level)) - 1.0,
                errors_k: [
                    gather(simd, &days, |day| day.errors_k[0]),
                    gather(simd, &days, |day| day.errors_k[1]),
                    gather(simd, &days, |day| day.errors_k[2]),
                ],
                co_current: gather(simd, &days, |day| day.co_current.into()).simd_gt(0.0),
            };
            let points = Points::of(simd, &points);
            let found = model.predict(&points, &conditions);
            let (time, after) = (gather(simd, &days, |day| day.time), gather(simd, &days, |day| day.stepped.into()));
            let ([size, immersion, exponent, sides, wall, viscosity], [t2, t3, t4]) = (found.by_shape, found.by_errors);
            let (miss_k, by_level) = (points.t2 - found.return_c, found.by_level);
            let [in_reference, in_window] = [by_level * f64::from(!is_window), by_level * f64::from(is_window)];
            #[rustfmt::skip]
            let columns = [
                miss_k, size, t3, t4, immersion, exponent, sides, wall, viscosity, in_reference * time,
                in_window, in_window * time, in_window * time * time, t2, t4,
                after * by_level, after * t2, after * t3, after * t4, after * 0.0,
            ];
            let mut block = [[0.0; N]; LANES];
            for left in (0..N / BLOCK).map(|block| BLOCK * block) {
                transpose(simd, &columns[left..left + BLOCK], &mut block, left);
            }
            rows.extend_from_slice(&block);
            let residuals: [_; LANES] =
                std::array::from_fn(|lane| Residual { miss_k: miss_k[lane], by_level: by_level[lane] });
            linear.residuals.extend_from_slice(&residuals[..count]);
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

/// In blocks whose sums stay in registers over all the rows.
#[inline(always)]
fn add_products<S: Simd, const N: usize>(simd: S, rows: &[[f64; N]], products: &mut Products) {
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
        super::{super::point::Point, data::Observation, model::ReferenceFlows},
        *,
    };

    #[test]
    fn the_blocks_give_the_matrix_product() {
        let (matrix, mut products) =
            (SMatrix::<f64, 7, 16>::from_fn(|row, column| ((3 * row + column * column) % 11) as f64), [[0.0; _]; _]);
        let rows: Vec<[f64; 16]> = matrix.row_iter().map(|row| row.transpose().into()).collect();
        dispatch!(Width::new(), simd => add_products(simd, &rows, &mut products));
        assert_eq!(SMatrix::<f64, 16, 16>::from_fn(|line, column| products[line][column]), matrix.transpose() * matrix);
    }

    #[test]
    fn this_processor_and_the_oldest_of_its_family_give_the_same_bits() {
        let reference = ReferenceFlows { primary_kw_k: 2.0, secondary_kw_k: 9.0, primary_c: 65.0, secondary_c: 45.0 };
        let story = Story { step: Some(17), co_current: CoCurrent::FromStep, ..Story::plain(0.1) };
        let [ours, oldest] = [Width::new(), Width::baseline()].map(|vectors| {
            let mut data = Data { reference, observations: Vec::new(), days: Vec::new(), window_start: 11 };
            for day in 0..23 {
                let (time, wave) = (day as f64 / 30.0, (day as f64).sin());
                let point = Point { power_kw: 120.0 + 40.0 * wave, t1: 90.0, t2: 46.0 + wave, t3: 52.0, t4: 41.0 };
                data.observations.push(Observation::new(point, 3.0, day, &reference));
                data.days.push(DayData { day: 0, observations: day..day + 1, time, errors_k: [0.1; 3], mixed: false });
            }
            Pass { data: &mut data, noise: Default::default(), story: &story, reweigh: true }.on(vectors, story.means)
        });
        assert_eq!((ours.products, ours.residuals.len()), (oldest.products, 23));
        assert!((0..=UNKNOWNS).all(|index| ours.products[index][index] > 0.0));
    }
}
