//! Medians, straight lines and the normal distribution.

/// The median of the absolute values of a normal variable, times this, is its standard deviation.
const MAD_TO_SIGMA: f64 = 1.4826;

/// The median, or the upper middle value of an even count. Reorders `values`.
pub fn median(values: &mut [f64]) -> Option<f64> {
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1)
}

/// A standard deviation about zero that outliers do not move: the scaled median of the absolute values.
pub fn robust_deviation(values: impl Iterator<Item = f64>) -> Option<f64> {
    // The bit patterns of non-negative floats sort like the floats, and compare faster.
    let mut magnitudes = Vec::from_iter(values.map(|value| value.abs().to_bits()));
    let middle = magnitudes.len() / 2;
    (!magnitudes.is_empty()).then(|| MAD_TO_SIGMA * f64::from_bits(*magnitudes.select_nth_unstable(middle).1))
}

/// The weighted median of `(value, weight)` pairs.
pub fn weighted_median(pairs: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let mut pairs: Vec<_> = pairs.collect();
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut remaining_weight = pairs.iter().map(|(_, weight)| weight).sum::<f64>() / 2.0;
    let middle = pairs.into_iter().find(|(_, weight)| {
        remaining_weight -= weight;
        remaining_weight <= 0.0
    });
    middle.map(|(value, _)| value)
}

/// Theil and Sen's line through pairs of x and y, as its value at x = 0 and its slope. Up to 29 % of the pairs may be
/// outliers. The slope is 0 for a single pair.
pub fn robust_line(pairs: &[(f64, f64)]) -> Option<(f64, f64)> {
    let with_later = |(index, (x, y)): (usize, &(f64, f64))| {
        Vec::from_iter(pairs[index + 1..].iter().map(|later| (later.1 - y) / (later.0 - x)))
    };
    let slope = median(&mut Vec::from_iter(pairs.iter().enumerate().flat_map(with_later))).unwrap_or(0.0);
    Some((median(&mut Vec::from_iter(pairs.iter().map(|(x, y)| y - slope * x)))?, slope))
}

/// The least-squares line through pairs of x and y.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct LineFit {
    /// The number of pairs, or their total weight after older pairs have been faded.
    pub count: f64,
    /// The means of x and y.
    pub mean: (f64, f64),
    /// `xx`, `xy` and `yy` are the sums of products of the deviations from the means.
    pub xx: f64,
    pub xy: f64,
    pub yy: f64,
}

impl LineFit {
    pub fn through(mut pairs: impl Iterator<Item = (f64, f64)>) -> Self {
        // Summing relative to the first pair avoids cancellation.
        let Some(first) = pairs.next() else { return Self::default() };
        let shifted = pairs.map(|(x, y)| (x - first.0, y - first.1));
        let [count, x, y, xx, xy, yy] =
            shifted.fold([1.0, 0.0, 0.0, 0.0, 0.0, 0.0], |[count, x, y, xx, xy, yy], (dx, dy)| {
                [count + 1.0, x + dx, y + dy, xx + dx * dx, xy + dx * dy, yy + dy * dy]
            });
        let (dx, dy) = (x / count, y / count);
        Self { count, mean: (first.0 + dx, first.1 + dy), xx: xx - x * dx, xy: xy - x * dy, yy: yy - y * dy }
    }

    /// The fit with one more pair, by Welford's update.
    pub fn with(self, x: f64, y: f64) -> Self {
        let (count, dx, dy) = (self.count + 1.0, x - self.mean.0, y - self.mean.1);
        let share = self.count / count;
        Self {
            count,
            mean: (self.mean.0 + dx / count, self.mean.1 + dy / count),
            xx: self.xx + share * dx * dx,
            xy: self.xy + share * dx * dy,
            yy: self.yy + share * dy * dy,
        }
    }

    /// The fit with its weight scaled down to at most `max_count` pairs, so that older pairs fade as new pairs are
    /// added.
    pub fn with_max_weight(self, max_count: f64) -> Self {
        let scale = (max_count / self.count).min(1.0);
        Self { count: scale * self.count, xx: scale * self.xx, xy: scale * self.xy, yy: scale * self.yy, ..self }
    }

    /// Whether the standard deviations of both x and y exceed `spread`.
    pub fn varies(&self, spread: f64) -> bool {
        self.xx.min(self.yy) > self.count * spread * spread
    }

    /// The slope, shrunk towards `prior_slope`. The prior dominates where the standard deviation of x is below
    /// `spread`.
    pub fn slope(&self, prior_slope: f64, spread: f64) -> f64 {
        let prior_weight = self.count * spread * spread + f64::MIN_POSITIVE;
        (self.xy + prior_weight * prior_slope) / (self.xx + prior_weight)
    }

    /// The standard error of the ordinary least-squares slope. Not finite with too few points.
    pub fn slope_error(&self) -> f64 {
        ((self.yy - self.xy * self.xy / self.xx).max(0.0) / (self.count - 2.0).max(0.0) / self.xx).sqrt()
    }

    /// The y at `x` of the line with this `slope` through the means.
    pub fn at(&self, x: f64, slope: f64) -> f64 {
        self.mean.1 + slope * (x - self.mean.0)
    }

    pub fn correlation(&self) -> f64 {
        self.xy / ((self.xx * self.yy).sqrt() + f64::MIN_POSITIVE)
    }
}

/// ln of the density of a zero-mean normal variable at `value`, without the constant −ln √(2π).
pub fn ln_normal_density(value: f64, deviation: f64) -> f64 {
    -0.5 * (value / deviation).powi(2) - deviation.ln()
}

/// The standard normal distribution function.
pub fn normal_cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z / std::f64::consts::SQRT_2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_fit_matches_anscombes_first_set() {
        // Anscombe's first set: y = 3 + 0.5 x, with a correlation of 0.816.
        let x = [10.0, 8.0, 13.0, 9.0, 11.0, 14.0, 6.0, 4.0, 12.0, 7.0, 5.0];
        let y = [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68];
        let pairs = x.into_iter().zip(y);
        for line in [LineFit::through(pairs.clone()), pairs.fold(LineFit::default(), |line, (x, y)| line.with(x, y))] {
            let slope = line.slope(0.0, 0.0);
            assert!((slope - 0.5).abs() < 1e-3 && (line.at(0.0, slope) - 3.0).abs() < 1e-3);
            assert!((line.correlation() - 0.816).abs() < 1e-3);
        }
    }

    #[test]
    fn the_robust_line_passes_over_the_outlier_of_anscombes_third_set() {
        // Ten of the eleven points lie on y = 4.01 + 0.345 x.
        let x = [10.0, 8.0, 13.0, 9.0, 11.0, 14.0, 6.0, 4.0, 12.0, 7.0, 5.0];
        let y = [7.46, 6.77, 12.74, 7.11, 7.81, 8.84, 6.08, 5.39, 8.15, 6.42, 5.73];
        let (start, slope) = robust_line(&Vec::from_iter(x.into_iter().zip(y))).unwrap();
        assert!((start - 4.01).abs() < 0.01 && (slope - 0.345).abs() < 0.002, "{start} {slope}");
    }

    #[test]
    fn weight_moves_the_median() {
        assert_eq!(weighted_median([(3.0, 1.0), (1.0, 1.0), (2.0, 1.0)].into_iter()), Some(2.0));
        assert_eq!(weighted_median([(3.0, 5.0), (1.0, 1.0), (2.0, 1.0)].into_iter()), Some(3.0));
        assert_eq!(weighted_median([].into_iter()), None);
    }
}
