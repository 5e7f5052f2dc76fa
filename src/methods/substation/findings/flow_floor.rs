//! A valve that cannot close, while the pump runs on: the flow sits at one value day after day, whatever the weather.

/// On so many days the flow must sit at the same floor, within this share,
const DAYS: u8 = 5;
const SAME: f32 = 0.03;
/// while the heat of those days differs by this factor,
const HEAT_FACTOR: f32 = 1.15;
/// the mean flow of one of them is this far above it, as it is not where the supply follows the weather,
const ABOVE: f32 = 1.35;
/// and it must have sat lower by this factor on some earlier day.
const WAS_LOWER: f32 = 1.3;

#[derive(Debug, Clone, PartialEq, Default)]
pub struct FlowFloor {
    pub kw_k: f32,
    pub days: u8,
    pub heat_kwh: (f32, f32),
    pub highest_mean_kw_k: f32,
    pub lowest_kw_k: Option<f32>,
}

impl FlowFloor {
    /// Takes a day's lowest and mean flow, and whether it sat low for hours. `None` is a day that never came down to it.
    pub fn is_reached(&mut self, [kw_k, mean_kw_k]: [f32; 2], lasted: bool, heat_kwh: f32) -> Option<bool> {
        if lasted && (kw_k / self.kw_k - 1.0).abs() <= SAME {
            self.days = self.days.saturating_add(1);
            self.highest_mean_kw_k = self.highest_mean_kw_k.max(mean_kw_k);
            self.heat_kwh = (self.heat_kwh.0.min(heat_kwh), self.heat_kwh.1.max(heat_kwh));
        } else if kw_k > 0.9 * self.kw_k && (self.is_firm() || !lasted) {
            return Some(false).filter(|_| !self.is_firm());
        } else {
            let lowest_kw_k = self.lowest_kw_k.into_iter().chain((self.days > 0).then_some(self.kw_k)).reduce(f32::min);
            *self = Self {
                kw_k,
                days: lasted.into(),
                heat_kwh: (heat_kwh, heat_kwh),
                highest_mean_kw_k: mean_kw_k,
                lowest_kw_k,
            };
        }
        Some(self.is_firm())
    }

    fn is_firm(&self) -> bool {
        let was_lower = self.lowest_kw_k.is_some_and(|lowest| self.kw_k > WAS_LOWER * lowest);
        was_lower
            && self.highest_mean_kw_k > ABOVE * self.kw_k
            && self.days >= DAYS
            && self.heat_kwh.1 > HEAT_FACTOR * self.heat_kwh.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last(days: &[(f32, f32)]) -> Option<bool> {
        let mut floor = FlowFloor::default();
        days.iter().map(|(kw_k, heat_kwh)| floor.is_reached([*kw_k, heat_kwh / 600.0], true, *heat_kwh)).last().unwrap()
    }

    #[test]
    fn only_a_floor_that_ignores_the_weather_and_is_new_counts() {
        let leaking = [(0.5, 500.0), (1.0, 900.0), (1.01, 1100.0), (0.99, 950.0), (1.0, 1000.0), (1.0, 1200.0)];
        assert_eq!(last(&leaking), Some(true));
        assert_eq!(last(&leaking.map(|(kw_k, heat_kwh)| (1.6 * kw_k, heat_kwh))), Some(false));
        assert_eq!(last(&leaking[1..]), Some(false));
        assert_eq!(last(&leaking.map(|(kw_k, _)| (kw_k, 1000.0))), Some(false));
        assert_eq!(last(&[&leaking[..], &[(2.0, 2000.0)]].concat()), None);
        assert_eq!(last(&[&leaking[..], &[(0.6, 700.0)]].concat()), Some(false));
    }
}
