//! Finds the stretches in which the load stays within a tolerance of its mean.

use crate::{
    config::Config,
    methods::substation::point::{MeanOperatingPoint, OperatingPoint},
    model::{HOUR, Time},
};

/// Readings within this time are averaged first, so that noise does not make the test stricter for frequent readings.
const BLOCK_SECONDS: i64 = 9 * 60;
/// The most that T4 may move in a stretch. A wide-open valve holds the load level while the building warms up, and only
/// this drift shows the transient.
const MAX_SECONDARY_DRIFT_K: f64 = 3.0;
/// From block to block, T3 − T4 may change by this share of itself plus [`MAX_RISE_CHANGE_K`]. A counter's load is that
/// of the interval before, which may have ended in a stop; T3 − T4 shows the stop at once.
const MAX_RISE_CHANGE_SHARE: f64 = 0.2;
/// The part of the allowed change of T3 − T4 that does not grow with T3 − T4.
const MAX_RISE_CHANGE_K: f64 = 1.0;

/// The mean of consecutive readings that lie within [`BLOCK_SECONDS`] of the first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ReadingBlock {
    pub start: Time,
    /// Seconds from the start to the last reading.
    pub length_seconds: u16,
    pub mean: MeanOperatingPoint,
}

impl ReadingBlock {
    fn mid_time(&self) -> Time {
        self.start + i64::from(self.length_seconds) / 2
    }
}

/// A run of blocks that has been steady so far, but is still shorter than `steady.min_duration`.
#[derive(Debug, Clone, PartialEq)]
pub struct OpenStretch {
    pub last: ReadingBlock,
    /// The mean over the stretch, weighted by hours with the trapezoid rule.
    pub mean: MeanOperatingPoint,
    pub seconds: i64,
    pub lowest_kw: f32,
    pub highest_kw: f32,
    /// The secondary return of the stretch's first block, in °C.
    pub first_t4: f32,
}

impl OpenStretch {
    fn starting_with(block: ReadingBlock) -> Self {
        let OperatingPoint { power_kw, t4, .. } = block.mean.point();
        let (lowest_kw, highest_kw) = (power_kw as f32, power_kw as f32);
        Self {
            last: block,
            mean: MeanOperatingPoint::default(),
            seconds: 0,
            lowest_kw,
            highest_kw,
            first_t4: t4 as f32,
        }
    }

    /// Appends `block`. Returns whether the stretch is still steady.
    fn extend(&mut self, block: ReadingBlock, config: &Config) -> bool {
        let (before, now) = (self.last.mean.point(), block.mean.point());
        let seconds = block.mid_time() - self.last.mid_time();
        for end in [before, now] {
            self.mean.add(&end, seconds as f64 / HOUR as f64 / 2.0);
        }
        self.last = block;
        self.seconds += seconds;
        self.lowest_kw = self.lowest_kw.min(now.power_kw as f32);
        self.highest_kw = self.highest_kw.max(now.power_kw as f32);
        let mean_kw = self.mean.point().power_kw;
        let deviation_kw = (f64::from(self.highest_kw) - mean_kw).max(mean_kw - f64::from(self.lowest_kw));
        seconds <= config.time.max_gap.seconds()
            && deviation_kw <= config.steady.tolerance * mean_kw
            && (now.t4 - f64::from(self.first_t4)).abs() <= MAX_SECONDARY_DRIFT_K
            && (now.rise_k() - before.rise_k()).abs() <= MAX_RISE_CHANGE_SHARE * before.rise_k() + MAX_RISE_CHANGE_K
    }
}

/// A stretch that stayed steady for `steady.min_duration`. The weight of `mean` is its length in hours.
pub struct SteadyStretch {
    pub mean: MeanOperatingPoint,
    pub from: Time,
    pub to: Time,
}

/// Finds steady stretches in a stream of readings. A long steady period comes out as consecutive stretches of the
/// minimum length.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SteadyDetector {
    pub block: Option<ReadingBlock>,
    pub stretch: Option<OpenStretch>,
}

impl SteadyDetector {
    /// Adds the next reading in operation. Returns a stretch when the reading completes one.
    #[inline]
    pub fn observe(&mut self, time: Time, point: &OperatingPoint, config: &Config) -> Option<SteadyStretch> {
        let finished_block = self.block.take_if(|block| time - block.start >= BLOCK_SECONDS);
        let block = self.block.get_or_insert(ReadingBlock {
            start: time,
            length_seconds: 0,
            mean: MeanOperatingPoint::default(),
        });
        block.length_seconds = (time - block.start) as u16;
        block.mean.add(point, 1.0);
        self.add_block(finished_block?, config)
    }

    /// Ends the open stretch, at a stop or at the day's end. Returns the stretch if the last block completes it.
    pub fn interrupt(&mut self, config: &Config) -> Option<SteadyStretch> {
        let complete = self.block.take().and_then(|block| self.add_block(block, config));
        self.stretch = None;
        complete
    }

    /// Appends a finished block to the open stretch. If the stretch is then complete or no longer steady, the next
    /// stretch starts at that block.
    fn add_block(&mut self, block: ReadingBlock, config: &Config) -> Option<SteadyStretch> {
        let mut stretch = self.stretch.replace(OpenStretch::starting_with(block))?;
        if !stretch.extend(block, config) {
            return None;
        }
        if stretch.seconds >= config.steady.min_duration.seconds() {
            return Some(SteadyStretch {
                mean: stretch.mean,
                from: block.mid_time() - stretch.seconds,
                to: block.mid_time(),
            });
        }
        self.stretch = Some(stretch);
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A night stop, a morning peak that decays to 100 kW, a midday stop, and a ripple of 2 %.
    fn load_kw(hour: f64) -> f64 {
        let since_start = match hour {
            6.0..12.0 => hour - 6.0,
            14.0..22.0 => hour - 14.0,
            _ => return 0.0,
        };
        (100.0 + 200.0 * (-since_start / 0.25).exp()) * (1.0 + 0.02 * (hour * 37.0).sin())
    }

    fn stretches(interval: i64, load_kw: impl Fn(f64) -> f64) -> Vec<MeanOperatingPoint> {
        let (mut steady_detector, config) = (SteadyDetector::default(), Config::default());
        let observe = |time: Time| match load_kw(time as f64 / 3600.0) {
            0.0 => steady_detector.interrupt(&config),
            power_kw => steady_detector.observe(
                time,
                &OperatingPoint { power_kw, t1: 110.0, t2: 55.0, t3: 65.0, t4: 50.0 },
                &config,
            ),
        };
        (0..24 * HOUR).step_by(interval as usize).filter_map(observe).map(|steady| steady.mean).collect()
    }

    #[test]
    fn finds_the_level_load_at_every_interval() {
        for interval in [60, 180, 300, 900, 3600] {
            let found = stretches(interval, load_kw);
            let hours: f32 = found.iter().map(|stretch| stretch.weight).sum();
            assert!((8.0..13.0).contains(&hours), "{hours} h at {interval} s");
            for stretch in found {
                assert!((stretch.point().power_kw / 100.0 - 1.0).abs() < 0.05, "{stretch:?} at {interval} s");
            }
        }
    }

    #[test]
    fn a_swinging_load_is_never_steady() {
        assert_eq!(stretches(300, |hour| 100.0 + 40.0 * (hour * 9.0).sin()), []);
    }

    #[test]
    fn a_stretch_does_not_span_a_gap() {
        assert_eq!(stretches(3 * HOUR, |_| 100.0), []);
    }
}
