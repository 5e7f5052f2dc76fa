//! The law by which the fouling resistance has grown, over operating days.

/// Kern and Seaton's time constants that are tried, in operating days. The first stands for a sudden fouling.
const TIME_CONSTANTS: [f64; 14] = [2.0, 7.0, 12.0, 17.0, 22.0, 28.0, 35.0, 45.0, 57.0, 72.0, 90.0, 120.0, 170.0, 250.0];
/// The law with a limit must have at most this share of the straight line's squared error.
const LIMIT_NEEDS: f64 = 0.5;
/// A smaller error than this of one sample tells nothing about the law.
const SAMPLE_ERROR: f64 = 0.008;
const ONSETS: usize = 40;

/// How fast the fouling may go.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FoulingSpeed {
    Months,
    Days,
}

impl FoulingSpeed {
    /// Operating days between two samples of r, at first. It doubles whenever there are too many.
    pub const fn spacing(self) -> u32 {
        if matches!(self, Self::Months) { 4 } else { 1 }
    }
}

/// Nothing until `onset`. Then r = scale·t, or with a time constant, r = scale·(1 − exp(−t/τ)).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GrowthCurve {
    pub onset: f64,
    pub scale: f64,
    pub time_constant: Option<f64>,
}

impl GrowthCurve {
    pub fn at(&self, time: f64) -> f64 {
        let age = (time - self.onset).max(0.0);
        self.scale * self.time_constant.map_or(age, |constant| 1.0 - (-age / constant).exp())
    }

    /// It came at once, as debris does, and nothing says that it will come again.
    pub fn is_sudden(&self, speed: FoulingSpeed) -> bool {
        speed == FoulingSpeed::Months && self.time_constant == Some(TIME_CONSTANTS[0])
    }

    /// From pairs of an operating day and r, in time order.
    pub fn fit(samples: &[(f64, f64)], speed: FoulingSpeed) -> Option<Self> {
        let last = samples.last()?.0;
        let onsets = Vec::from_iter((0..ONSETS).map(|index| last * index as f64 / ONSETS as f64));
        let best = |fits: Vec<(Self, f64)>| {
            let order = |a: &(Self, f64), b: &(Self, f64)| a.1.total_cmp(&b.1).then(a.0.onset.total_cmp(&b.0.onset));
            fits.into_iter().filter(|(curve, _)| curve.scale > 0.0).min_by(order)
        };
        let time_constants: Vec<_> = match speed {
            FoulingSpeed::Months => TIME_CONSTANTS.into(),
            FoulingSpeed::Days => (0..66).map(|step| (50.0 * 1.1_f64.powi(step)).round() / 100.0).collect(),
        };
        let lines = onsets.iter().map(|onset| Self { onset: *onset, scale: 1.0, time_constant: None }.scaled(samples));
        let curves = time_constants.iter().flat_map(|constant| Self::with_limit(*constant, &onsets, samples));
        let ((linear, linear_error), (limited, limited_error)) = (best(lines.collect())?, best(curves.collect())?);
        let floor = samples.len() as f64 * SAMPLE_ERROR.powi(2) / 4.0;
        Some(if limited_error + floor < LIMIT_NEEDS * (linear_error + floor) { limited } else { linear })
    }

    /// What [`GrowthCurve::scaled`] gives for each onset, last first. The samples after an onset share its decay as a factor,
    /// so it takes an exponential for each sample and each onset, and not for each pair of them.
    fn with_limit(constant: f64, onsets: &[f64], samples: &[(f64, f64)]) -> impl Iterator<Item = (Self, f64)> {
        let (yy, mut earlier) = (samples.iter().map(|(_, r)| r * r).sum::<f64>(), samples.iter().rev().peekable());
        // Over the samples from `since` on, with d for their decay from there: the sums of 1, r, d, d² and d·r.
        let (mut since, mut sums) = (f64::INFINITY, [0.0; 5]);
        let moved = move |[count, r, d, dd, dr]: [f64; 5], days: f64| {
            let decay = (-days / constant).exp();
            [count, r, decay * d, decay * decay * dd, decay * dr]
        };
        onsets.iter().rev().map(move |&onset| {
            while let Some((time, value)) = earlier.next_if(|(time, _)| *time > onset) {
                let [count, r, d, dd, dr] = moved(sums, since - time);
                (since, sums) = (*time, [count + 1.0, r + value, d + 1.0, dd + 1.0, dr + value]);
            }
            let [count, r, d, dd, dr] = moved(sums, since - onset);
            let (xx, xy) = (count - 2.0 * d + dd, r - dr);
            (Self { onset, scale: xy / xx, time_constant: Some(constant) }, yy - xy * xy / xx)
        })
    }

    /// With the scale that fits best, and its squared error.
    fn scaled(self, samples: &[(f64, f64)]) -> (Self, f64) {
        let [xx, xy, yy] = samples.iter().fold([0.0; 3], |[xx, xy, yy], (time, r)| {
            let shape = self.at(*time);
            [xx + shape * shape, xy + shape * r, yy + r * r]
        });
        (Self { scale: xy / xx, ..self }, yy - xy * xy / xx)
    }
}

/// r, the fouling resistance over the clean one, for a loss of UA.
pub fn fouling(loss: f64) -> f64 {
    loss / (1.0 - loss).max(1e-3)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(curve: impl Fn(f64) -> f64) -> GrowthCurve {
        GrowthCurve::fit(
            &Vec::from_iter((2..=40).map(|step| f64::from(step) * 5.0).map(|day| (day, curve(day)))),
            FoulingSpeed::Months,
        )
        .unwrap()
    }

    #[test]
    fn the_running_sums_give_what_summing_anew_gives() {
        let samples =
            Vec::from_iter((1..30).map(|step| f64::from(step * step)).map(|day| (day, day.sin() + day / 99.0)));
        for constant in [0.5, 17.0, 250.0] {
            let fits = Vec::from_iter(GrowthCurve::with_limit(constant, &[0.0, 16.0, 20.5, 400.0, 820.0], &samples));
            assert_eq!(fits.len(), 5);
            for (curve, error) in fits {
                let (expected, expected_error) = GrowthCurve { scale: 1.0, ..curve }.scaled(&samples);
                assert!((curve.scale / expected.scale - 1.0).abs() < 1e-9 && (error - expected_error).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn each_law_is_recognised() {
        let linear = fitted(|day| 0.002 * (day - 60.0).max(0.0));
        assert!(linear.time_constant.is_none() && (linear.scale - 0.002).abs() < 1e-9, "{linear:?}");
        let limited = fitted(|day| 0.4 * (1.0 - (-(day - 60.0).max(0.0) / 45.0).exp()));
        assert!(limited.time_constant == Some(45.0) && (limited.scale - 0.4).abs() < 1e-9, "{limited:?}");
        let sudden = fitted(|day| if day > 102.0 { 0.3 } else { 0.0 });
        assert!(sudden.time_constant == Some(2.0) && (sudden.scale - 0.3).abs() < 0.01, "{sudden:?}");
    }
}
