//! Whether a chiller runs, from its own signals.

use crate::model::{Field, Values};

/// A compressor that takes less than this share of its recent highest power is on standby.
const STANDBY_SHARE: f64 = 0.08;
/// No standby takes more than this, whatever the highest power has been.
const MAX_STANDBY_KW: f64 = 40.0;
/// The highest power grows by at most this factor with one reading, so that a spike hardly moves it.
const MAX_GROWTH: f32 = 2.0;
/// A compressor that takes this much, and is not on standby, surely runs.
const SURELY_RUNNING_KW: f64 = 10.0;
/// The share of the highest power that is remembered from one day to the next, so that a wrong value fades.
const DAILY_MEMORY: f32 = 0.8;

/// What a reading's signals say about the compressor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CompressorState {
    Stopped,
    Running,
    /// The temperatures must tell.
    Unknown,
}

/// The compressor's highest power of recent days, in kW.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct CompressorPeak(pub f32);

impl CompressorPeak {
    /// `running` can only show a stop: a chiller that is switched on may rest between its cycles.
    pub fn observe(&mut self, values: &Values) -> CompressorState {
        let power_kw = values.get(Field::CompressorPower);
        let highest_kw = (MAX_GROWTH * self.0).max(SURELY_RUNNING_KW as f32);
        self.0 = self.0.max((power_kw.unwrap_or(0.0) as f32).min(highest_kw));
        match power_kw {
            _ if values.get(Field::Running) == Some(0.0) => CompressorState::Stopped,
            Some(kw) if kw <= (STANDBY_SHARE * f64::from(self.0)).min(MAX_STANDBY_KW) => CompressorState::Stopped,
            Some(SURELY_RUNNING_KW..) => CompressorState::Running,
            _ => CompressorState::Unknown,
        }
    }

    pub fn close_day(&mut self) {
        self.0 *= DAILY_MEMORY;
    }
}

#[cfg(test)]
mod tests {
    use super::{CompressorState::*, *};

    #[test]
    fn a_spike_of_the_power_does_not_make_later_work_a_standby() {
        let mut peak = CompressorPeak::default();
        let states = [30.0, 30.0, 30.0, 1.0, 1e6, 30.0, 1.0]
            .map(|kw| peak.observe(&[(Field::CompressorPower, kw)].into_iter().collect()));
        assert_eq!(states, [Running, Running, Running, Stopped, Running, Running, Stopped]);
    }
}
