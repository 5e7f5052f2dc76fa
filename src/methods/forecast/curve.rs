//! The curve by which r, the fouling resistance over the clean resistance, has grown over operating days.

/// The time constants of Kern and Seaton's model that are tried, in operating days. The first stands for sudden
/// fouling.
const TIME_CONSTANTS: [f64; 14] = [2.0, 7.0, 12.0, 17.0, 22.0, 28.0, 35.0, 45.0, 57.0, 72.0, 90.0, 120.0, 170.0, 250.0];
/// The asymptotic curve is chosen only if its squared error is below this share of the straight line's.
const MAX_ASYMPTOTIC_ERROR_RATIO: f64 = 0.5;
/// The noise of one sample of r. Differences in fit below this level do not decide between the curves.
const SAMPLE_ERROR: f64 = 0.008;
/// The number of evenly spaced onsets that are tried.
const ONSET_CANDIDATES: usize = 40;

/// The time scale on which a kind of exchanger fouls.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FoulingSpeed {
    Months,
    Days,
}

impl FoulingSpeed {
    /// The initial number of operating days between two samples of r. The spacing doubles each time the samples are
    /// thinned.
    pub const fn sample_spacing(self) -> u32 {
        if matches!(self, Self::Months) { 4 } else { 1 }
    }
}

/// r is 0 until `onset`. With t operating days after that, r = scale·t, or with a time constant τ, r = scale·(1 −
/// exp(−t/τ)).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GrowthCurve {
    /// In operating days since the last cleaning.
    pub onset: f64,
    pub scale: f64,
    /// τ, in operating days. `None` for linear growth.
    pub time_constant: Option<f64>,
}

impl GrowthCurve {
    /// r after `time` operating days since the last cleaning.
    pub fn at(&self, time: f64) -> f64 {
        let age = (time - self.onset).max(0.0);
        self.scale * self.time_constant.map_or(age, |tau| 1.0 - (-age / tau).exp())
    }

    /// Whether the fouling came at once, as debris does. Such fouling is not expected to return after a cleaning.
    pub fn is_sudden(&self, speed: FoulingSpeed) -> bool {
        speed == FoulingSpeed::Months && self.time_constant == Some(TIME_CONSTANTS[0])
    }

    /// Fits the curve to `(operating day, r)` pairs in time order. `None` if no growing curve fits.
    pub fn fit(samples: &[(f64, f64)], speed: FoulingSpeed) -> Option<Self> {
        let last = samples.last()?.0;
        let onsets = Vec::from_iter((0..ONSET_CANDIDATES).map(|index| last * index as f64 / ONSET_CANDIDATES as f64));
        let best = |fits: Vec<(Self, f64)>| {
            let order = |a: &(Self, f64), b: &(Self, f64)| a.1.total_cmp(&b.1).then(a.0.onset.total_cmp(&b.0.onset));
            fits.into_iter().filter(|(curve, _)| curve.scale > 0.0).min_by(order)
        };
        let time_constants: Vec<_> = match speed {
            FoulingSpeed::Months => TIME_CONSTANTS.into(),
            FoulingSpeed::Days => (0..66).map(|step| (50.0 * 1.1_f64.powi(step)).round() / 100.0).collect(),
        };
        let lines =
            onsets.iter().map(|onset| Self { onset: *onset, scale: 1.0, time_constant: None }.with_best_scale(samples));
        let curves = time_constants.iter().flat_map(|tau| Self::asymptotic_fits(*tau, &onsets, samples));
        let ((linear, linear_error), (asymptotic, asymptotic_error)) =
            (best(lines.collect())?, best(curves.collect())?);
        let noise_floor = samples.len() as f64 * SAMPLE_ERROR.powi(2) / 4.0;
        Some(if asymptotic_error + noise_floor < MAX_ASYMPTOTIC_ERROR_RATIO * (linear_error + noise_floor) {
            asymptotic
        } else {
            linear
        })
    }

    /// The result of [`GrowthCurve::with_best_scale`] for each onset with time constant `tau`, last onset first. The
    /// samples after an onset share its decay as a factor, so this needs one exponential for each sample and each
    /// onset, instead of one for each pair.
    fn asymptotic_fits(tau: f64, onsets: &[f64], samples: &[(f64, f64)]) -> impl Iterator<Item = (Self, f64)> {
        let (yy, mut latest_first) = (samples.iter().map(|(_, r)| r * r).sum::<f64>(), samples.iter().rev().peekable());
        // Over the samples from `since` on, with d for their decay from there: the sums of 1, r, d, d² and d·r.
        let (mut since, mut sums) = (f64::INFINITY, [0.0; 5]);
        let decayed = move |[count, r, d, dd, dr]: [f64; 5], days: f64| {
            let decay = (-days / tau).exp();
            [count, r, decay * d, decay * decay * dd, decay * dr]
        };
        onsets.iter().rev().map(move |&onset| {
            while let Some((time, value)) = latest_first.next_if(|(time, _)| *time > onset) {
                let [count, r, d, dd, dr] = decayed(sums, since - time);
                (since, sums) = (*time, [count + 1.0, r + value, d + 1.0, dd + 1.0, dr + value]);
            }
            let [count, r, d, dd, dr] = decayed(sums, since - onset);
            let (xx, xy) = (count - 2.0 * d + dd, r - dr);
            (Self { onset, scale: xy / xx, time_constant: Some(tau) }, yy - xy * xy / xx)
        })
    }

    /// This curve with the least-squares scale, and its sum of squared errors.
    fn with_best_scale(self, samples: &[(f64, f64)]) -> (Self, f64) {
        let [xx, xy, yy] = samples.iter().fold([0.0; 3], |[xx, xy, yy], (time, r)| {
            let shape = self.at(*time);
            [xx + shape * shape, xy + shape * r, yy + r * r]
        });
        (Self { scale: xy / xx, ..self }, yy - xy * xy / xx)
    }
}

/// Converts a share of UA lost to r, the fouling resistance over the clean resistance: r = loss / (1 − loss).
pub fn resistance_ratio(loss: f64) -> f64 {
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
        for tau in [0.5, 17.0, 250.0] {
            let fits = Vec::from_iter(GrowthCurve::asymptotic_fits(tau, &[0.0, 16.0, 20.5, 400.0, 820.0], &samples));
            assert_eq!(fits.len(), 5);
            for (curve, error) in fits {
                let (expected, expected_error) = GrowthCurve { scale: 1.0, ..curve }.with_best_scale(&samples);
                assert!((curve.scale / expected.scale - 1.0).abs() < 1e-9 && (error - expected_error).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn linear_asymptotic_and_sudden_growth_are_recognised() {
        let linear = fitted(|day| 0.002 * (day - 60.0).max(0.0));
        assert!(linear.time_constant.is_none() && (linear.scale - 0.002).abs() < 1e-9, "{linear:?}");
        let asymptotic = fitted(|day| 0.4 * (1.0 - (-(day - 60.0).max(0.0) / 45.0).exp()));
        assert!(asymptotic.time_constant == Some(45.0) && (asymptotic.scale - 0.4).abs() < 1e-9, "{asymptotic:?}");
        let sudden = fitted(|day| if day > 102.0 { 0.3 } else { 0.0 });
        assert!(sudden.time_constant == Some(2.0) && (sudden.scale - 0.3).abs() < 0.01, "{sudden:?}");
    }
}
