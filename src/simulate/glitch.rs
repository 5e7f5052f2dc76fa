//! A fault of the instruments that comes and goes.

use std::ops::Range;

use rand::Rng;

use super::{SeededRng, normal};

/// The index of the flow among the channels. T1 to T4 come before it.
pub const FLOW_CHANNEL: usize = 4;
/// The channels that fail together: one sensor, the controller's two, or the meter's two.
const CHANNEL_GROUPS: [Range<usize>; 8] = [0..1, 1..2, 2..3, 3..4, 2..4, 2..4, 0..2, FLOW_CHANNEL..FLOW_CHANNEL + 1];

/// What a faulty channel reads.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum GlitchError {
    /// The truth plus this many kelvin.
    Offset(f64),
    /// The truth times this.
    Factor(f64),
    /// The truth plus noise with this standard deviation, as a share of the truth.
    Noise(f64),
    /// Its last good value.
    Frozen,
}

/// Some channels read wrong for some days, and right again afterwards.
#[derive(Debug, Clone, PartialEq)]
pub struct Glitch {
    pub days: Range<f64>,
    pub channels: Range<usize>,
    pub error: GlitchError,
    /// The meter works out its power from the wrong values. Otherwise they go wrong later, on their way to the logger.
    pub is_in_meter: bool,
}

impl Glitch {
    /// A glitch that starts on the day `start`. Nine in ten last up to five days, and the others up to two weeks.
    pub fn draw(start: f64, random: &mut SeededRng) -> Self {
        let length =
            if random.random_bool(0.9) { random.random_range(0.3..5.0) } else { random.random_range(5.0..14.0) };
        let channels = CHANNEL_GROUPS[random.random_range(0..CHANNEL_GROUPS.len())].clone();
        let (sign, size) = (if random.random() { 1.0 } else { -1.0 }, random.random::<f64>());
        let error = match random.random_range(0..10) {
            0 => GlitchError::Frozen,
            1 => GlitchError::Noise(0.03 + 0.2 * size),
            2 => GlitchError::Factor(0.0),
            _ if channels.start == FLOW_CHANNEL => GlitchError::Factor((1.2 * 10.0_f64.powf(size)).powf(sign)),
            3 => GlitchError::Factor(1.0 + sign * (0.1 + 0.5 * size)),
            _ => GlitchError::Offset(sign * 40.0_f64.powf(size)),
        };
        Self { days: start..start + length, channels, error, is_in_meter: random.random() }
    }

    /// What the channels read in place of `values`. `last_good` are their values before the glitch.
    pub(super) fn applied_to(&self, mut values: [f64; 5], last_good: [f64; 5], random: &mut SeededRng) -> [f64; 5] {
        for channel in self.channels.clone() {
            values[channel] = match self.error {
                GlitchError::Offset(kelvin) => values[channel] + kelvin,
                GlitchError::Factor(factor) => values[channel] * factor,
                GlitchError::Noise(share) => values[channel] * (1.0 + share * normal(random)).max(0.0),
                GlitchError::Frozen => last_good[channel],
            };
        }
        values
    }
}

impl std::fmt::Display for Glitch {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (names, days) = (["T1", "T2", "T3", "T4", "flow"][self.channels.clone()].join("+"), &self.days);
        write!(out, "{names} {:.2?} on days {:.1} to {:.1}", self.error, days.start, days.end)
    }
}
