//! Substations far outside the usual designs, with the mishaps of several years. They are for finding wrong verdicts.

use rand::Rng;

use super::{
    SeededRng,
    disturbance::Disturbance,
    fouling::FoulingCurve,
    glitch::Glitch,
    scenario::{DesignRanges, SubstationScenario},
};

const DESIGN_RANGES: DesignRanges =
    DesignRanges { rise_k: 3.0..25.0, approach_k: 0.2..20.0, valve_margin: 1.0..2.2, flow_follows: 0.2..0.9 };
/// The highest loss of UA that fouling reaches.
const MAX_LOSS: f64 = 0.8;
/// Fouling and ordinary changes of operation start no earlier, so that the baseline is clean.
const FIRST_CHANGE_DAY: f64 = 100.0;

impl SubstationScenario {
    /// Replaces the scenario by one of a much wider range, for a simulation of `days` days from mid-October. Half have
    /// glitches, a third a change of operation or a sensor's step, and a fifth each an outage and a shutdown.
    pub fn widen(&mut self, fouls: bool, days: f64, random: &mut SeededRng) {
        *self = Self::draw_within(&DESIGN_RANGES, self.supply, random);
        self.night_setback_k = if random.random_bool(0.3) { random.random_range(2.0..8.0) } else { 0.0 };
        self.seasonal_drift_k = random.random_range(0.0..0.1);
        if random.random() {
            self.glitches =
                (0..random.random_range(1..=3)).map(|_| Glitch::draw(winter_day(0.0, days, random), random)).collect();
        }
        self.disturbance =
            random.random_bool(1.0 / 3.0).then(|| (winter_day(30.0, days, random), Disturbance::decoy(random)));
        let mut pause = || {
            let from = winter_day(0.0, days, random);
            random.random_bool(0.2).then(|| (from, from + random.random_range(1.0..15.0)))
        };
        (self.outage, self.shutdown) = (pause(), pause());
        if fouls {
            self.draw_heavy_fouling(days, random);
        }
    }

    fn draw_heavy_fouling(&mut self, days: f64, random: &mut SeededRng) {
        let (start, loss) = (winter_day(FIRST_CHANGE_DAY, days - 60.0, random), random.random_range(0.15..MAX_LOSS));
        let share = loss / (1.0 - loss);
        self.fouling = match random.random_range(0..3) {
            0 => FoulingCurve::Linear { start, days: days - start, share },
            1 => FoulingCurve::Asymptotic { start, days: random.random_range(10.0..90.0), share },
            _ => FoulingCurve::Sudden { start, share },
        };
        self.cleaned = random.random_bool(0.3).then(|| winter_day(start + 30.0, days, random).floor() + 0.5);
        self.cleaning_recorded = false;
    }
}

/// A random day from `from` to `to` that lies in a heating season, if one is found in a few tries.
pub fn winter_day(from: f64, to: f64, random: &mut SeededRng) -> f64 {
    let tries: [f64; 8] = std::array::from_fn(|_| random.random_range(from..to));
    tries.into_iter().find(|day| day % 365.0 < 180.0).unwrap_or(tries[0])
}
