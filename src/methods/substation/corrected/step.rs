//! Looks for a sudden change within the window, and lists the stories that could explain it.

use nalgebra::{Matrix2, Vector2};

use super::{
    super::statistics::{Line, ln_normal_density, median, robust_size},
    data::{Data, DayData},
    fit::{Fitter, Solution},
    linear::Linear,
    story::{CoCurrent, SENSOR_STEP_K, Story},
    unknowns::{Parameters, Unknown::*},
};

/// A step is looked into from so many standard errors,
const SIGNIFICANT: f64 = 4.0;
/// if it moves the level by this much, or the return by this many kelvin.
pub const LEAST_LEVEL: f64 = 0.05;
const LEAST_K: f64 = 0.4;
/// Or T3 − T4 by this many.
const LEAST_RISE_K: f64 = 0.7;

/// How often each thing happens on a given day.
const FOULING_OR_CLEANING: f64 = 3e-4;
const ONE_SENSOR: f64 = 1e-4;
const BOTH_AT_ONCE: f64 = 1e-6;
const REPIPING: f64 = 1e-6;
const PUMP_CHANGE: f64 = 3e-3;
/// The model follows a new pump speed only this well: an error of the level, for each unit of relative change.
const PUMP_MISFIT: f64 = 0.08;
/// The share of the other changes that come with a new pump speed.
const WITH_PUMP_CHANGE: f64 = 0.03;

/// The index of the first day after the likeliest step, if there is one worth a closer look.
pub fn find(fitter: &Fitter, values: &Parameters, linear: &Linear) -> Option<usize> {
    let data = &fitter.data;
    let window: Vec<_> = data.days[data.window()].iter().filter(|day| !day.mixed).collect();
    let first = in_return(&window, fitter, values, linear).or_else(|| in_rise(&window, data))?;
    Some(data.window_start + data.days[data.window()].partition_point(|day| day.day < window[first].day))
}

/// The median of three keeps a step, and drops a single wild day.
fn smoothed(window: &[&DayData], values: &[f64]) -> Vec<(f64, f64)> {
    let smooth = |index: usize| match index.checked_sub(1).and_then(|first| values.get(first..index + 2)) {
        Some(&[a, b, c]) => b.clamp(a.min(c), a.max(c)),
        _ => values[index],
    };
    window.iter().enumerate().map(|(index, day)| (day.time, smooth(index))).collect()
}

/// A wrong T3 hardly moves the predicted return, but T3 − T4 at like load shows it.
fn in_rise(window: &[&DayData], data: &Data) -> Option<usize> {
    let points = |day: &DayData| {
        let [_, e3, e4] = day.errors_k;
        data.observations[day.observations.clone()]
            .iter()
            .map(move |one| (one.point.power_kw, one.point.rise_k() - e3 + e4))
    };
    let means: Vec<_> = window.iter().map(|day| Line::through(points(day)).mean).collect();
    // The changes from day to day give the slope, which a step then does not bend.
    let mut slopes: Vec<_> = means
        .windows(2)
        .map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0))
        .filter(|slope| slope.is_finite())
        .collect();
    let slope = median(&mut slopes)?;
    let misses: Vec<_> = means.iter().map(|(power_kw, rise_k)| rise_k - slope * power_kw).collect();
    let deviation = robust_size(misses.windows(2).map(|pair| pair[1] - pair[0]))?.max(0.05);
    let (first, size, score) = best_break(&smoothed(window, &misses), deviation, 0.5)?;
    (score >= 1.5 * SIGNIFICANT && size.abs() >= LEAST_RISE_K).then_some(first)
}

fn in_return(window: &[&DayData], fitter: &Fitter, values: &Parameters, linear: &Linear) -> Option<usize> {
    let (data, noise) = (&fitter.data, fitter.noise[1]);
    let own_level = |day: &DayData| {
        let pairs = || day.observations.clone().map(|index| (linear.residuals[index], data.observations[index].spread));
        let mean = |of: fn(&super::noise::Residual) -> f64| {
            pairs().map(|(one, spread)| of(&one) / spread).sum::<f64>()
                / pairs().map(|(_, spread)| spread.recip()).sum::<f64>()
        };
        let by_level = mean(|one| one.by_level).max(0.3);
        (day.time * (values[Trend] + day.time * values[Bend]) + mean(|one| one.miss_k) / by_level, by_level)
    };
    let (levels, sensitivities): (Vec<f64>, Vec<f64>) = window.iter().copied().map(own_level).unzip();
    let by_level = median(&mut sensitivities.clone())?;
    let in_kelvin: Vec<_> =
        levels.iter().zip(&sensitivities).map(|(level, own)| (level + values[Level]) * own / by_level).collect();
    // A fit that was bent by the step overstates the noise, which the changes from day to day do not.
    let break_in = |values: &[f64]| {
        let scatter = robust_size(values.windows(2).map(|pair| pair[1] - pair[0]))?;
        best_break(
            &smoothed(window, values),
            (fitter.noise[0].day_k.min(noise.day_k) / by_level).min(3.0 * scatter + 0.05 / by_level).max(scatter),
            0.1,
        )
    };
    // Fouling is a clean step in the level, and a sensor's error one in kelvin.
    let (first, size, score) =
        [break_in(&levels), break_in(&in_kelvin)].into_iter().flatten().max_by(|a, b| a.2.total_cmp(&b.2))?;
    let matters = size.abs() >= LEAST_LEVEL || size.abs() * by_level >= LEAST_K;
    (score >= SIGNIFICANT && matters).then_some(first)
}

/// Fits a line with a break before each point. Returns the best one's index, height, and height over its error.
/// `trend` is the standard deviation of the line's slope, before the data.
fn best_break(series: &[(f64, f64)], deviation: f64, trend: f64) -> Option<(usize, f64, f64)> {
    let sums = |[n, t, tt, y, ty]: [f64; 5], (time, level): &(f64, f64)| {
        [n + 1.0, t + time, tt + time * time, y + level, ty + time * level]
    };
    let [n, t, tt, y, ty] = series.iter().fold([0.0; 5], sums);
    let inverse = Matrix2::new(n, t, t, tt + (deviation / trend).powi(2)).try_inverse()?;
    let (line, mut after) = (inverse * Vector2::new(y, ty), [0.0; 5]);
    let breaks = (1..series.len()).rev().filter_map(|first| {
        after = sums(after, &series[first]);
        let [m, mt, _, my, _] = after;
        // Only the part of a break that no line can follow tells its height.
        let links = Vector2::new(m, mt);
        let precision = m - links.dot(&(inverse * links));
        let size = (my - links.dot(&line)) / precision;
        (precision > 0.0).then(|| (first, size, size.abs() * precision.sqrt() / deviation))
    });
    breaks.max_by(|a, b| a.2.total_cmp(&b.2))
}

/// Fits a step of any kind. One that is placed wrongly leaves a run of outliers on one side, and is moved past them.
pub fn locate(fitter: &mut Fitter, smooth: &Solution, mut step: usize) -> Option<(usize, Solution)> {
    const MOVES: usize = 2;
    let was_mixed: Vec<_> = fitter.data.days.iter().map(|day| day.mixed).collect();
    for moves in 0.. {
        for (index, day) in fitter.data.days.iter_mut().enumerate() {
            day.mixed = was_mixed[index] || (step - 1..=step).contains(&index);
        }
        // The fit before has set the days on one side of the step aside as outliers.
        let window = fitter.data.days[fitter.data.window_start].observations.start;
        fitter.data.observations[window..].iter_mut().for_each(|one| one.weight = one.weight.max(0.05));
        let story = anything(&smooth.story, step);
        let rough = fitter.fit(&story, smooth.parameters)?;
        let (free, _) = fitter.fit_robustly(&story, rough.parameters)?;
        match better_place(&fitter.data, step).filter(|_| moves < MOVES) {
            Some(better) => step = better,
            None => return Some((step, free)),
        }
    }
    None
}

fn better_place(data: &Data, step: usize) -> Option<usize> {
    let is_outlier = |day: &&DayData| data.observations[day.observations.clone()].iter().all(|one| one.weight < 0.3);
    let before = data.days[data.window_start..step - 1].iter().rev().take_while(is_outlier).count();
    let after = data.days[step + 1..].iter().take_while(is_outlier).count();
    let better = if before > after { step - 1 - before } else { step + 1 + after };
    (before.max(after) >= 2 && (data.window_start + 1..data.days.len()).contains(&better)).then_some(better)
}

/// The story in which anything may have happened at the step.
fn anything(plain: &Story, step: usize) -> Story {
    let sensors =
        [StepT2, StepT3, StepT4].into_iter().fold(*plain, |story, sensor| story.with(sensor, 0.0, SENSOR_STEP_K));
    Story { step: Some(step), ..sensors.with(StepLevel, 0.0, 0.35) }
}

/// How T3 − T4 moved at a step, at like load. Fouling leaves it alone; a wrong T3 or T4 moves it by its whole error.
#[derive(Debug, Clone, Copy)]
pub struct RiseShift {
    shift_k: f64,
    error_k: f64,
    rise_k: f64,
    /// The logarithm of the odds that it is the same at every load, like a sensor's error, and not in proportion.
    parallel: f64,
}

impl RiseShift {
    pub fn at(data: &Data, step: usize) -> Self {
        let (before, after) = (step.saturating_sub(12)..step - 1, step + 1..data.days.len().min(step + 9));
        let line = Line::through(data.points(before.clone()).map(|point| (point.power_kw, point.rise_k())));
        let (power_kw, rise_k) = line.mean;
        let slope = line.slope(rise_k / power_kw, 0.05 * power_kw);
        let misses = |days| data.points(days).map(|point| point.rise_k() - line.at(point.power_kw, slope));
        let shift_k = median(&mut misses(after.clone()).collect::<Vec<_>>()).unwrap_or(0.0);
        let scatter_k = robust_size(misses(before))
            .unwrap_or(0.0)
            .max(robust_size(misses(after.clone()).map(|miss| miss - shift_k)).unwrap_or(0.0));
        let later = Line::through(data.points(after).map(|point| (point.power_kw, point.rise_k())));
        let (turn, by_pump) = (later.slope(0.0, 0.0) - line.slope(0.0, 0.0), slope * shift_k / rise_k);
        let error = (1.5 * line.slope_error().hypot(later.slope_error())).hypot(0.03 * slope);
        let parallel = ln_normal_density(turn, error) - ln_normal_density(turn - by_pump, error);
        let parallel = if parallel.is_finite() { parallel.clamp(-4.0, 4.0) } else { 0.0 };
        Self { parallel, shift_k, error_k: (0.7 * scatter_k).hypot(0.015 * rise_k).hypot(0.05), rise_k }
    }

    /// The logarithm of its likelihood, where the pump has been changed with this probability and no sensor has.
    fn given_pump(&self, probability: f64) -> f64 {
        let quiet = (1.0 - probability).ln() + ln_normal_density(self.shift_k, self.error_k);
        let pumped = probability.ln() + ln_normal_density(self.shift_k, self.error_k.hypot(0.3 * self.rise_k));
        quiet.max(pumped) + (-(quiet - pumped).abs()).exp().ln_1p()
    }

    pub fn is_quiet(&self) -> bool {
        self.shift_k.abs() < 3.0 * self.error_k
    }
}

/// In the first two nothing sudden has happened to the exchanger or its sensors.
pub fn stories(plain: &Story, step: usize, rise: &RiseShift, data: &Data) -> Vec<Story> {
    let at_step = |chance: f64| Story { step: Some(step), ..plain.times(chance.ln()) };
    let same_pump = |chance| at_step(chance).times(rise.given_pump(WITH_PUMP_CHANGE));
    let secondary =
        at_step(ONE_SENSOR).times(ln_normal_density(rise.shift_k, SENSOR_STEP_K.hypot(rise.error_k)) + rise.parallel);
    let mut stories = vec![
        at_step(1.0).times(ln_normal_density(rise.shift_k, rise.error_k)),
        at_step(PUMP_CHANGE).times(rise.given_pump(1.0)).with(
            StepLevel,
            0.0,
            PUMP_MISFIT * rise.shift_k.abs() / rise.rise_k + 1e-3,
        ),
        same_pump(FOULING_OR_CLEANING).with(StepLevel, 0.0, 0.35),
        same_pump(ONE_SENSOR).with(StepT2, 0.0, SENSOR_STEP_K),
        secondary.with(StepT3, rise.shift_k, rise.error_k),
        secondary.with(StepT4, -rise.shift_k, rise.error_k),
        anything(&same_pump(BOTH_AT_ONCE), step),
    ];
    if super::piping::could_be_co_current(data.points(step + 1..data.days.len())) {
        stories.push(Story { co_current: CoCurrent::FromStep, ..same_pump(REPIPING) });
    }
    stories
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_break_is_found_on_a_slope_and_a_slope_is_no_break() {
        let series = |height: f64| {
            Vec::from_iter(
                (0..30).map(|day| f64::from(day) / 30.0).map(|t| (t, 0.1 * t + height * f64::from(t > 0.69))),
            )
        };
        let (first, size, score) = best_break(&series(0.3), 0.005, 0.1).unwrap();
        assert!(first == 21 && (size - 0.3).abs() < 1e-3 && score > 50.0, "{first} {size} {score}");
        assert!(best_break(&series(0.0), 0.005, 0.1).unwrap().2 < 1.0);
    }
}
