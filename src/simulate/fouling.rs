//! How a simulated exchanger fouls. Days count from the start of the simulation.

use rand::Rng;

use super::SeededRng;

/// The fouling resistance over time, as a share of the clean resistance at a usual load.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FoulingCurve {
    None,
    /// Grows evenly from `start`, and reaches `share` after `days`.
    Linear {
        start: f64,
        days: f64,
        share: f64,
    },
    /// Kern and Seaton's law: levels off at `share`, with the time constant `days`.
    Asymptotic {
        start: f64,
        days: f64,
        share: f64,
    },
    /// Jumps to `share` on the day `start`.
    Sudden {
        start: f64,
        share: f64,
    },
}

impl FoulingCurve {
    /// A random curve that starts after a baseline of 60 days.
    pub fn draw(random: &mut SeededRng) -> Self {
        let (start, share) = (random.random_range(60.0..100.0), random.random_range(0.15..0.65));
        match random.random_range(0..5) {
            0..2 => Self::Linear { start, days: 100.0, share },
            2..4 => Self::Asymptotic { start, days: random.random_range(20.0..60.0), share },
            _ => Self::Sudden { start: start + 20.0, share },
        }
    }

    /// The fouling on `day`. After the day `cleaned` a deposit grows again by the same law, but sudden fouling stays
    /// away.
    pub fn share(self, day: f64, cleaned: Option<f64>) -> f64 {
        let cleaned = cleaned.filter(|cleaned| *cleaned <= day);
        let age = |start: f64| (day - cleaned.map_or(start, |cleaned| cleaned.max(start))).max(0.0);
        match self {
            Self::Linear { start, days, share } => share * age(start) / days,
            Self::Asymptotic { start, days, share } => -share * (-age(start) / days).exp_m1(),
            Self::Sudden { start, share } if day >= start && cleaned.is_none_or(|cleaned| cleaned < start) => share,
            _ => 0.0,
        }
    }
}
