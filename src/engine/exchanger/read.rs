//! Takes an exchanger's readings through the join and the reorder buffer into its open day, and closes each day that
//! the watermark has passed.

use super::state::Exchanger;
use crate::{
    engine::{context::Engine, input::admit::AdmittedSample, output::EngineOutput},
    model::{Asset, HOUR, MaintenanceAction, RejectReason, Rejection, Sample, SampleOrigin, Time},
};

/// In a gap without readings, at most this many days get a status. The rest are skipped.
const MAX_GAP_DAYS: u32 = 400;

impl Engine {
    /// Buffers a reading, and closes the days that it shows to be over. `is_part` marks a partial reading, for the
    /// join.
    #[inline(always)]
    pub fn read(
        &self,
        (id, asset): (&str, &Asset),
        exchanger: &mut Exchanger,
        reading: AdmittedSample,
        is_part: bool,
        out: &mut EngineOutput,
    ) -> Result<(), Rejection> {
        if is_part {
            exchanger.open.join.get_or_insert_default().insert(
                id,
                reading.0,
                asset,
                &self.config,
                &mut out.rejected,
            )?;
            self.process_joined(id, exchanger, asset, out);
        } else {
            exchanger.open.buffer.insert(reading.0, self.config.time.lateness.seconds())?;
            self.process_released(id, exchanger, asset, out);
        }
        Ok(())
    }

    /// [`Engine::admit`] and [`Engine::read`] in one call, for a caller that has the exchanger's state at hand.
    #[inline(always)]
    pub fn admit_and_read(
        &self,
        named: (&str, &Asset),
        exchanger: &mut Exchanger,
        (mut sample, is_part): (Sample, bool),
        received: Time,
        out: &mut EngineOutput,
    ) -> Result<(), Rejection> {
        self.admit_in_place(named.0, named.1.kind, &mut sample, received, out)?;
        self.read(named, exchanger, AdmittedSample(sample), is_part, out)
    }

    /// Processes the readings that the join has completed. They have waited out the lateness in the join already.
    fn process_joined(&self, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut EngineOutput) {
        while let Some(sample) =
            exchanger.open.join.as_mut().and_then(|join| join.next_reading(id, asset, &self.config, &mut out.rejected))
        {
            match exchanger.open.buffer.insert(sample, 0) {
                Ok(()) => self.process_released(id, exchanger, asset, out),
                Err(fault) => out
                    .rejected
                    .add(RejectReason::Unmatched, || format!("{id} has whole readings beside its parts: {fault}")),
            }
        }
    }

    /// Queues a cleaning. It takes effect when its day closes, or at the next close if its day has closed already.
    pub fn record_cleaning(
        &self,
        exchanger: &mut Exchanger,
        (time, action): (Time, MaintenanceAction),
        received: Time,
    ) -> Result<(), Rejection> {
        self.check_time(time, received)?;
        exchanger.past_mut().note_cleaning(time, action)
    }

    /// Processes all buffered readings and closes the last day, for input that has ended for good.
    pub fn finish(&self, id: &str, exchanger: &mut Exchanger, out: &mut EngineOutput) {
        let registry = self.registry.get();
        let asset = registry.get(id);
        exchanger.open.join.iter_mut().for_each(|join| join.parts.release_all());
        self.process_joined(id, exchanger, asset, out);
        exchanger.open.buffer.release_all();
        self.process_released(id, exchanger, asset, out);
        if let Some(day) = exchanger.open.day {
            self.fill_until(day.end, id, exchanger, asset, out);
        }
        exchanger.open.sparse.open = None;
        self.close_open_day(id, exchanger, asset, out);
    }

    /// Adds the released readings to their days, and closes the days that end at or before the watermark.
    fn process_released(&self, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut EngineOutput) {
        while let Some(time) = exchanger.open.buffer.next_released() {
            self.advance_to(time, id, exchanger, asset, out);
            let open = &mut exchanger.open;
            let is_first = open.day.is_none();
            open.day.get_or_insert_with(|| self.calendar.day_of(time));
            open.buffer.pop_with(|sample, next| {
                let origin = open.sparse.note_reading(sample, next, is_first);
                open.today.observe((sample, origin), asset, &self.config, &mut out.rejected);
            });
        }
        self.advance_to(exchanger.open.buffer.watermark(), id, exchanger, asset, out);
    }

    /// Fills the hours between sparse readings before `time`, and closes the days that end at or before it.
    #[inline]
    fn advance_to(&self, time: Time, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut EngineOutput) {
        if exchanger.open.sparse.open.is_some() {
            self.fill_until(time, id, exchanger, asset, out);
        }
        self.close_days_until(time, id, exchanger, asset, out);
    }

    #[cold]
    fn fill_until(&self, time: Time, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut EngineOutput) {
        let step = self.config.time.max_gap.seconds().min(HOUR);
        while let Some(day) = exchanger.open.day
            && let Some(fill) =
                exchanger.open.sparse.next_fill(exchanger.open.buffer.waiting().front(), time, step, day.end)
        {
            self.close_days_until(fill.time, id, exchanger, asset, out);
            exchanger.open.today.observe((&fill, SampleOrigin::Filled), asset, &self.config, &mut out.rejected);
        }
    }

    #[inline]
    fn close_days_until(&self, time: Time, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut EngineOutput) {
        while exchanger.open.day.is_some_and(|day| day.end <= time) {
            if exchanger.past().empty_days < MAX_GAP_DAYS || exchanger.open.today.has_readings() {
                self.close_open_day(id, exchanger, asset, out);
            } else {
                exchanger.open.day = Some(self.calendar.day_of(time));
            }
        }
    }

    fn close_open_day(&self, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut EngineOutput) {
        let Some(day) = exchanger.open.day else { return };
        exchanger.open.day = Some(self.calendar.after(day));
        let (today, past) = exchanger.today_and_past();
        self.close_day((id, asset), day, today, past, out);
    }
}
