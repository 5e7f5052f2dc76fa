//! Makes readings of parts: a heat meter's values and a controller's, which come apart and at other moments.
//!
//! A part waits until every expected value has been reported past its time. So the result does not depend on which
//! source is ahead. Each part from the primary side then becomes a reading, filled up with the others' values.

use arrayvec::ArrayVec;

use super::reorder::ReorderBuffer;
use crate::{
    config::Config,
    model::{Asset, Field, HOUR, RejectReason, Rejection, RejectionCounts, Sample, Time, Values, timestamp},
};

/// A part with one of these becomes a reading. The power stands for any load.
const READING_FIELDS: [Field; 5] =
    [Field::PrimarySupply, Field::PrimaryReturn, Field::Power, Field::WallInner, Field::WallOuter];
/// Totals and amounts are true of their own moment only.
const MOMENTARY_LOADS: [Field; 3] = [Field::Power, Field::PrimaryMassFlow, Field::PrimaryVolumeFlow];
/// A value that follows so soon belongs to the same round of polling, and is better than an older one.
const SAME_POLL_SECONDS: i64 = 120;
/// Six tags a minute for four days fit.
const MAX_PARTS: usize = 40_000;
/// When the wait is given up, so much is let go at once.
const RELEASED_ON_OVERDUE_SECONDS: i64 = 6 * HOUR;

#[derive(Debug, Clone, PartialEq, Default)]
pub struct PartJoin {
    pub parts: ReorderBuffer,
    /// The newest time of each field, with all loads under the power.
    pub newest_times: [Option<Time>; Field::COUNT],
    /// For each field, its last value among the parts that were let go.
    pub last_values: [Option<(Time, f64)>; Field::COUNT],
}

fn awaited_as(field: Field) -> Field {
    if Field::LOADS.contains(&field) { Field::Power } else { field }
}

impl PartJoin {
    /// The newest time at which any of these values was reported.
    pub fn newest_of(&self, values: &Values) -> Option<Time> {
        values.present().filter_map(|field| self.newest_times[awaited_as(field) as usize]).max()
    }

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
        if let Some(oldest) = self.overdue(config.join.max_lag.seconds() + lateness) {
            let (name, time) = (if field == Field::Power { "the load" } else { field.name() }, timestamp(oldest));
            rejected.add(RejectReason::Unmatched, || {
                format!("{id} at {time}: {name} is more than join.max_lag behind, and is not waited for")
            });
            self.parts.release_before(oldest + RELEASED_ON_OVERDUE_SECONDS);
        }
        Ok(())
    }

    /// The oldest waiting time, if too much waits. Hours without data do not count: a summer's gap is no lag.
    fn overdue(&self, limit: i64) -> Option<Time> {
        let (all, watermark) = (self.parts.waiting(), self.parts.watermark());
        let times = all.range(all.partition_point(|part| part.time < watermark)..).map(|part| part.time);
        let oldest = times.clone().next().filter(|oldest| self.parts.newest() > Some(oldest + limit))?;
        let filled: i64 = times.clone().zip(times.skip(1)).map(|(before, time)| (time - before).min(3 * HOUR)).sum();
        (filled > limit).then_some(oldest)
    }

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
                let reading = self.filled(part, config.join.hold.seconds());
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

    fn filled(&self, mut reading: Sample, hold: i64) -> Sample {
        let has_load = Field::LOADS.iter().any(|field| reading.values.get(*field).is_some());
        let loads = MOMENTARY_LOADS.into_iter().filter(|_| !has_load);
        for field in Field::SINGLES.into_iter().filter(|field| !Field::LOADS.contains(field)).chain(loads) {
            if self.newest_times[awaited_as(field) as usize].is_none() {
                continue;
            }
            let before = self.last_values[field as usize]
                .map(|(time, value)| (reading.time - time, value))
                .filter(|(age, _)| *age <= hold);
            let soon = self.parts.waiting().iter().take_while(|part| part.time - reading.time <= SAME_POLL_SECONDS);
            let after = soon.filter_map(|part| Some((part.time - reading.time, part.values.get(field)?))).next();
            if let Some((_, value)) = before.into_iter().chain(after).min_by_key(|(apart, _)| *apart) {
                reading.values.set(field, value);
            }
        }
        reading
    }
}
