//! Takes an exchanger's readings through the join and the reorder buffer into its open day, and closes the days that
//! they show to be over.

use super::state::Exchanger;
use crate::{
    engine::{context::Engine, input::admit::Admitted, output::Output},
    model::{Asset, RejectReason, Rejection, Sample, Time},
};

/// Of a longer gap, only the first so many days get a status.
const MAX_GAP_DAYS: u32 = 400;

impl Engine {
    /// Takes a reading in, and closes the days that it shows to be over. A `part` has only some of the values.
    #[inline(always)]
    pub fn read(
        &self,
        (id, asset): (&str, &Asset),
        exchanger: &mut Exchanger,
        reading: Admitted,
        part: bool,
        out: &mut Output,
    ) -> Result<(), Rejection> {
        if part {
            exchanger.open.join.get_or_insert_default().insert(
                id,
                reading.0,
                asset,
                &self.config,
                &mut out.rejected,
            )?;
            self.take_joined(id, exchanger, asset, out);
        } else {
            exchanger.open.buffer.insert(reading.0, self.config.time.lateness.seconds())?;
            self.release(id, exchanger, asset, out);
        }
        Ok(())
    }

    /// Both steps, for a caller that has the exchanger's state at hand.
    #[inline(always)]
    pub fn take(
        &self,
        named: (&str, &Asset),
        exchanger: &mut Exchanger,
        (mut sample, part): (Sample, bool),
        received: Time,
        out: &mut Output,
    ) -> Result<(), Rejection> {
        self.prepare(named.0, named.1.kind, &mut sample, received, out)?;
        self.read(named, exchanger, Admitted(sample), part, out)
    }

    /// They have waited out the lateness already.
    fn take_joined(&self, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut Output) {
        while let Some(sample) =
            exchanger.open.join.as_mut().and_then(|join| join.next_reading(id, asset, &self.config, &mut out.rejected))
        {
            match exchanger.open.buffer.insert(sample, 0) {
                Ok(()) => self.release(id, exchanger, asset, out),
                Err(fault) => out
                    .rejected
                    .add(RejectReason::Unmatched, || format!("{id} has whole readings beside its parts: {fault}")),
            }
        }
    }

    /// A cleaning takes effect when the day that it falls in closes, or with the next day to close if that is over.
    pub fn record_cleaning(&self, exchanger: &mut Exchanger, time: Time, received: Time) -> Result<(), Rejection> {
        self.check_time(time, received)?;
        exchanger.past_mut().note_cleaning(time)
    }

    /// Closes the last day too, for input that has ended for good.
    pub fn finish(&self, id: &str, exchanger: &mut Exchanger, out: &mut Output) {
        let registry = self.registry.get();
        let asset = registry.get(id);
        exchanger.open.join.iter_mut().for_each(|join| join.parts.release_all());
        self.take_joined(id, exchanger, asset, out);
        exchanger.open.buffer.release_all();
        self.release(id, exchanger, asset, out);
        self.close_open_day(id, exchanger, asset, out);
    }

    fn release(&self, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut Output) {
        while let Some(time) = exchanger.open.buffer.next_released() {
            self.close_days_until(time, id, exchanger, asset, out);
            let open = &mut exchanger.open;
            open.day.get_or_insert_with(|| self.calendar.day_of(time));
            open.buffer.hand_over(|sample| open.today.observe(sample, asset, &self.config, &mut out.rejected));
        }
        self.close_days_until(exchanger.open.buffer.watermark(), id, exchanger, asset, out);
    }

    #[inline]
    fn close_days_until(&self, time: Time, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut Output) {
        while exchanger.open.day.is_some_and(|day| day.end <= time) {
            if exchanger.past().empty_days < MAX_GAP_DAYS || exchanger.open.today.has_readings() {
                self.close_open_day(id, exchanger, asset, out);
            } else {
                exchanger.open.day = Some(self.calendar.day_of(time));
            }
        }
    }

    fn close_open_day(&self, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut Output) {
        let Some(day) = exchanger.open.day else { return };
        exchanger.open.day = Some(self.calendar.after(day));
        let (today, past) = exchanger.today_and_past();
        self.close_day((id, asset), day, today, past, out);
    }
}
