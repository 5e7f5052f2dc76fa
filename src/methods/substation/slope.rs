//! The indicator of Guelpa and Verda: the slope of UAF = Φ/LMTD against the load Φ, fitted through the origin.

use super::point::OperatingPoint;

/// The sums of the regression of UAF on the load, weighted by hours. They add up over any set of stretches.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct SlopeSums {
    /// Σ hours · Φ · UAF, in h·kW²/K.
    pub load_times_uaf: f32,
    /// Σ hours · Φ², in h·kW².
    pub load_squared: f32,
    pub steady_hours: f32,
    /// The steady hours in which the temperatures cross. They have no LMTD, so the fit cannot use them.
    pub crossed_hours: f32,
}

impl SlopeSums {
    pub fn of(point: &OperatingPoint, hours: f64) -> Self {
        let (steady_hours, load_squared_hours) = (hours as f32, hours * point.power_kw.powi(2));
        match point.lmtd_k() {
            Ok(lmtd_k) => Self {
                load_times_uaf: (load_squared_hours / lmtd_k) as f32,
                load_squared: load_squared_hours as f32,
                steady_hours,
                crossed_hours: 0.0,
            },
            Err(_) => Self { steady_hours, crossed_hours: steady_hours, ..Self::default() },
        }
    }

    pub fn crossed_share(&self) -> f64 {
        if self.steady_hours > 0.0 { f64::from(self.crossed_hours / self.steady_hours) } else { 0.0 }
    }

    /// Whether most hours are crossed. The other hours are then only those in which noise hid the crossing, and give no
    /// slope.
    pub fn is_crossed(&self) -> bool {
        self.crossed_share() > 0.5
    }

    pub fn slope_per_k(&self) -> Option<f64> {
        (self.load_squared > 0.0 && !self.is_crossed()).then(|| f64::from(self.load_times_uaf / self.load_squared))
    }
}

impl std::ops::AddAssign for SlopeSums {
    fn add_assign(&mut self, other: Self) {
        self.load_times_uaf += other.load_times_uaf;
        self.load_squared += other.load_squared;
        self.steady_hours += other.steady_hours;
        self.crossed_hours += other.crossed_hours;
    }
}

impl std::iter::Sum for SlopeSums {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let mut total = Self::default();
        parts.for_each(|part| total += part);
        total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fit_goes_through_the_origin() {
        // UAF is 10 at 100 kW and 10 at 200 kW. Σxy/Σx² = 3000/50000; a free intercept would give 0.
        let at =
            |power_kw, lmtd_k| OperatingPoint { power_kw, t1: 70.0 + lmtd_k, t2: 40.0 + lmtd_k, t3: 70.0, t4: 40.0 };
        let sums: SlopeSums = [at(100.0, 10.0), at(200.0, 20.0)].iter().map(|point| SlopeSums::of(point, 1.0)).sum();
        assert!((sums.slope_per_k().unwrap() - 0.06).abs() < 1e-7);
    }
}
