//! Measures how far an exchanger's estimate wanders. Fouling does not go away by itself, so any fall of the estimate
//! without a step is an error of the estimate, whatever its cause.

/// The fall from the highest to the lowest value of a slowly wandering error spans about this many standard deviations.
const SDS_PER_FALL: f64 = 2.4;
/// The share of the largest fall that is remembered from one operating day to the next.
const FALL_MEMORY: f64 = 0.999;
/// A larger fall of the level is more likely a gradual cleaning, and counts as this much.
const MAX_FALL: f64 = 0.12;

/// The falls of the estimated fouling level since the baseline.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct LevelWander {
    /// The highest level since the last step.
    pub peak: Option<f64>,
    /// The largest fall from a peak so far, slowly fading.
    pub fall: f64,
}

impl LevelWander {
    /// Adds a day's level. `None` stands for a day with a step, after which the level may rightly be lower.
    pub fn note(&mut self, level: Option<f64>) {
        self.peak = level.map(|level| self.peak.unwrap_or(level).clamp(level, level + MAX_FALL));
        let fall_today = self.peak.zip(level).map_or(0.0, |(peak, level)| peak - level);
        self.fall = (FALL_MEMORY * self.fall).max(fall_today);
    }

    /// The least standard deviation that the level can have, in view of its falls.
    pub fn level_sd(&self) -> f64 {
        self.fall / SDS_PER_FALL
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_fall_without_a_step_counts() {
        let fall = |levels: &[Option<f64>]| {
            let mut wander = LevelWander::default();
            levels.iter().for_each(|level| wander.note(*level));
            wander.fall
        };
        assert_eq!(fall(&[Some(0.0), Some(0.2), Some(0.4)]), 0.0);
        assert_eq!(fall(&[Some(0.4), None, Some(0.0)]), 0.0);
        assert_eq!(fall(&[Some(0.0), Some(0.0625), Some(0.03), Some(0.0)]), 0.0625);
    }
}
