//! Joins partial readings, such as a heat meter's and a controller's, which arrive separately and with different times.
//!
//! A part waits until every expected field has been reported past the part's time, so the result does not depend on
//! which source is ahead. Each part from the primary side then becomes a reading, completed with the other parts'
//! values.

use arrayvec::ArrayVec;

use super::reorder::ReorderBuffer;
use crate::{
    config::Config,
    model::{Asset, Field, HOUR, RejectReason, Rejection, RejectionCounts, Sample, Time, Values, timestamp},
};

/// A part with any of these fields becomes a reading. `Power` stands for every load field.
const READING_FIELDS: [Field; 5] =
    [Field::PrimarySupply, Field::PrimaryReturn, Field::Power, Field::WallInner, Field::WallOuter];
/// The loads that may be copied from a nearby part. Counter totals and amounts hold only for their own time.
const MOMENTARY_LOADS: [Field; 3] = [Field::Power, Field::PrimaryMassFlow, Field::PrimaryVolumeFlow];
/// A value at most this many seconds after a part belongs to the same round of polling, and may complete that part.
const SAME_POLL_SECONDS: i64 = 120;
/// The most parts that wait. Six tags a minute for four days fit.
const MAX_PARTS: usize = 40_000;
/// Seconds of the oldest parts that are released when a source exceeds `join.max_lag`.
const RELEASED_ON_OVERDUE_SECONDS: i64 = 6 * HOUR;

/// The state of one exchanger's join.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct PartJoin {
    pub parts: ReorderBuffer,
    /// The newest time at which each field was reported. All load fields count under `Power`.
    pub newest_times: [Option<Time>; Field::COUNT],
    /// For each field, the time and the value of its last occurrence in a released part.
    pub last_values: [Option<(Time, f64)>; Field::COUNT],
}

/// The field under which the join waits for `field`: any load satisfies the wait for `Power`.
fn awaited_as(field: Field) -> Field {
    if Field::LOADS.contains(&field) { Field::Power } else { field }
}

impl PartJoin {
    /// The newest time at which any field of `values` was reported.
    pub fn newest_time_of(&self, values: &Values) -> Option<Time> {
        values.present().filter_map(|field| self.newest_times[awaited_as(field) as usize]).max()
    }

    /// Buffers `part`, and releases the parts that no longer have to wait.
    pub fn insert(
        &mut self,
        id: &str,
        part: Sample,
        asset: &Asset,
        config: &Config,
        rejected: &mut RejectionCounts,
    ) -> Result<(), Rejection> {
        let (time, fields) =
            (part.time, ArrayVec::<_, { Field::COUNT }>::from_iter(part.values.present().map(awaited_as)));
        self.parts.hold(part, MAX_PARTS)?;
        fields
            .iter()
            .for_each(|field| self.newest_times[*field as usize] = self.newest_times[*field as usize].max(Some(time)));
        let expected = self
            .newest_times
            .into_iter()
            .zip(Field::all())
            .filter(|(_, field)| awaited_as(*field) == *field && asset.expects(*field));
        let Some((slowest, field)) = expected.min() else { return Ok(()) };
        let lateness = config.time.lateness.seconds();
        self.parts.release_before(slowest.map_or(0, |time| time - lateness - SAME_POLL_SECONDS));
        if let Some(oldest) = self.oldest_if_overdue(config.join.max_lag.seconds() + lateness) {
            let (name, time) = (if field == Field::Power { "the load" } else { field.name() }, timestamp(oldest));
            rejected.add(RejectReason::Unmatched, || {
                format!("{id} at {time}: {name} is more than join.max_lag behind, and is not waited for")
            });
            self.parts.release_before(oldest + RELEASED_ON_OVERDUE_SECONDS);
        }
        Ok(())
    }

    /// The time of the oldest unreleased part, if the unreleased parts cover more than `max_lag_seconds`. A gap between
    /// parts counts for three hours at most, so that a summer without data is not taken for lag.
    fn oldest_if_overdue(&self, max_lag_seconds: i64) -> Option<Time> {
        let (buffered, watermark) = (self.parts.waiting(), self.parts.watermark());
        let times = buffered.range(buffered.partition_point(|part| part.time < watermark)..).map(|part| part.time);
        let oldest = times.clone().next().filter(|oldest| self.parts.newest() > Some(oldest + max_lag_seconds))?;
        let covered_seconds: i64 =
            times.clone().zip(times.skip(1)).map(|(before, time)| (time - before).min(3 * HOUR)).sum();
        (covered_seconds > max_lag_seconds).then_some(oldest)
    }

    /// The next reading that the released parts yield, if any.
    pub fn next_reading(
        &mut self,
        id: &str,
        asset: &Asset,
        config: &Config,
        rejected: &mut RejectionCounts,
    ) -> Option<Sample> {
        loop {
            let part = self.parts.pop_released()?;
            part.values.iter().for_each(|(field, value)| self.last_values[field as usize] = Some((part.time, value)));
            if part.values.present().any(|field| READING_FIELDS.contains(&awaited_as(field))) {
                let reading = self.completed(part, config.join.hold.seconds());
                if let Some(field) = Field::TEMPERATURES
                    .into_iter()
                    .find(|field| asset.expects(*field) && reading.values.get(*field).is_none())
                {
                    rejected.add(RejectReason::Unmatched, || {
                        format!("{id} at {}: no {} within join.hold", timestamp(reading.time), field.name())
                    });
                }
                return Some(reading);
            }
        }
    }

    /// Gives `reading` the nearest value of each field, from at most `hold_seconds` before it or from the same poll
    /// after it.
    fn completed(&self, mut reading: Sample, hold_seconds: i64) -> Sample {
        let has_load = Field::LOADS.iter().any(|field| reading.values.get(*field).is_some());
        let loads = MOMENTARY_LOADS.into_iter().filter(|_| !has_load);
        for field in Field::SINGLES.into_iter().filter(|field| !Field::LOADS.contains(field)).chain(loads) {
            if self.newest_times[awaited_as(field) as usize].is_none() {
                continue;
            }
            let before = self.last_values[field as usize]
                .map(|(time, value)| (reading.time - time, value))
                .filter(|(age, _)| *age <= hold_seconds);
            let same_poll =
                self.parts.waiting().iter().take_while(|part| part.time - reading.time <= SAME_POLL_SECONDS);
            let after = same_poll.filter_map(|part| Some((part.time - reading.time, part.values.get(field)?))).next();
            if let Some((_, value)) = before.into_iter().chain(after).min_by_key(|(seconds_apart, _)| *seconds_apart) {
                reading.values.set(field, value);
            }
        }
        reading
    }
}
