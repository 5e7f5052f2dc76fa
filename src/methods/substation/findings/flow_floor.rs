//! Detects a valve that cannot close while the pump runs on: the flow sits at one value day after day, whatever the
//! weather.

/// The days on which the flow must sit at the same floor.
const MIN_DAYS_AT_FLOOR: u8 = 5;
/// A day's lowest flow is at the floor if it differs from the floor by at most this share.
const FLOOR_TOLERANCE: f32 = 0.03;
/// The daily heat of the days at the floor must vary by more than this factor.
const MIN_HEAT_RATIO: f32 = 1.15;
/// The mean flow of some day at the floor must exceed the floor by this factor. Where the supply follows the weather, a
/// healthy flow is level and does not.
const MIN_MEAN_TO_FLOOR_RATIO: f32 = 1.35;
/// The floor must exceed an earlier floor by this factor.
const MIN_FLOOR_RISE_RATIO: f32 = 1.3;

/// The value below which the primary flow has lately not fallen, and the evidence that a leak is the cause. Flows are
/// capacity rates.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct MinimumFlowTracker {
    /// The floor.
    pub kw_k: f32,
    /// The days on which the flow sat at the floor for hours.
    pub days: u8,
    /// The lowest and the highest daily heat of the days at the floor.
    pub heat_kwh: (f32, f32),
    /// The highest daily mean flow of the days at the floor.
    pub highest_mean_kw_k: f32,
    /// The lowest of the earlier floors.
    pub lowest_kw_k: Option<f32>,
}

impl MinimumFlowTracker {
    /// Adds a day's lowest and mean flow, and whether the flow sat at its lowest for hours. Returns whether the floor
    /// shows a leak, or `None` if it does but this day's flow never settled at the floor.
    pub fn add_day(&mut self, [kw_k, mean_kw_k]: [f32; 2], sat_for_hours: bool, heat_kwh: f32) -> Option<bool> {
        if sat_for_hours && (kw_k / self.kw_k - 1.0).abs() <= FLOOR_TOLERANCE {
            self.days = self.days.saturating_add(1);
            self.highest_mean_kw_k = self.highest_mean_kw_k.max(mean_kw_k);
            self.heat_kwh = (self.heat_kwh.0.min(heat_kwh), self.heat_kwh.1.max(heat_kwh));
        } else if kw_k > 0.9 * self.kw_k && (self.shows_leak() || !sat_for_hours) {
            return Some(false).filter(|_| !self.shows_leak());
        } else {
            let lowest_kw_k = self.lowest_kw_k.into_iter().chain((self.days > 0).then_some(self.kw_k)).reduce(f32::min);
            *self = Self {
                kw_k,
                days: sat_for_hours.into(),
                heat_kwh: (heat_kwh, heat_kwh),
                highest_mean_kw_k: mean_kw_k,
                lowest_kw_k,
            };
        }
        Some(self.shows_leak())
    }

    fn shows_leak(&self) -> bool {
        let was_lower = self.lowest_kw_k.is_some_and(|lowest| self.kw_k > MIN_FLOOR_RISE_RATIO * lowest);
        was_lower
            && self.highest_mean_kw_k > MIN_MEAN_TO_FLOOR_RATIO * self.kw_k
            && self.days >= MIN_DAYS_AT_FLOOR
            && self.heat_kwh.1 > MIN_HEAT_RATIO * self.heat_kwh.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_sign(days: &[(f32, f32)]) -> Option<bool> {
        let mut floor = MinimumFlowTracker::default();
        days.iter().map(|(kw_k, heat_kwh)| floor.add_day([*kw_k, heat_kwh / 600.0], true, *heat_kwh)).last().unwrap()
    }

    #[test]
    fn only_a_floor_that_ignores_the_weather_and_is_new_counts() {
        let leaking = [(0.5, 500.0), (1.0, 900.0), (1.01, 1100.0), (0.99, 950.0), (1.0, 1000.0), (1.0, 1200.0)];
        assert_eq!(last_sign(&leaking), Some(true));
        assert_eq!(last_sign(&leaking.map(|(kw_k, heat_kwh)| (1.6 * kw_k, heat_kwh))), Some(false));
        assert_eq!(last_sign(&leaking[1..]), Some(false));
        assert_eq!(last_sign(&leaking.map(|(kw_k, _)| (kw_k, 1000.0))), Some(false));
        assert_eq!(last_sign(&[&leaking[..], &[(2.0, 2000.0)]].concat()), None);
        assert_eq!(last_sign(&[&leaking[..], &[(0.6, 700.0)]].concat()), Some(false));
    }
}
