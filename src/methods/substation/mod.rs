//! District heating substations: the slope of Guelpa and Verda (2020), and an estimate that corrects it.
//!
//! Readings are summed in [`day`]. When the day closes, its sums join the [`memory`], which [`assess`] turns into a
//! verdict, findings, a forecast, the day's exergy balance, and the return that was to be expected.

mod add_day;
pub mod assess;
pub mod balance;
pub mod by_slope;
pub mod cleaning_gain;
pub mod corrected;
mod cost;
mod cross_check;
pub mod day;
mod fault_checks;
pub mod findings;
pub mod history;
mod jumps;
pub mod memory;
mod mixed_return;
pub mod plot_data;
pub mod point;
mod quiet_hours;
mod reference;
mod return_checks;
pub mod return_rise;
pub mod return_table;
pub mod returns;

pub mod slope;
mod tracking;
pub mod verdict;

use self::{day::open_day::SubstationDay, memory::SubstationMemory};
use super::{
    common::{assessment::DayAssessment, method::FoulingMethod},
    forecast::{curve::FoulingSpeed, payback::CleaningPayback},
};
use crate::{
    config::Config,
    model::{Asset, Day, RejectionCounts, Sample, SampleOrigin, Time},
};

impl FoulingMethod for SubstationDay {
    type Memory = SubstationMemory;

    #[inline]
    fn observe(
        &mut self,
        sample: (&Sample, SampleOrigin),
        asset: &Asset,
        config: &Config,
        rejected: &mut RejectionCounts,
    ) {
        self.add_reading(sample, asset, config, rejected);
    }

    fn has_readings(&self) -> bool {
        self.sums.readings > 0
    }

    fn close(
        &mut self,
        day: Day,
        end: Time,
        memory: &mut SubstationMemory,
        asset: &Asset,
        config: &Config,
    ) -> DayAssessment {
        let mut sums = self.take_sums(end, config);
        let assessment = assess::assess(memory, day, &mut sums, asset, config);
        // A day that was set aside must not become the measure of the next.
        let is_kept = memory.history.days().last().is_some_and(|kept| kept.day == day);
        if is_kept {
            self.symptom_detector.update_usual_point(&sums.steady_points);
        }
        self.skips_hours = is_kept && memory.history.can_judge() && !memory.may_have_hot_water();
        assessment
    }

    fn cleaned(memory: &mut SubstationMemory, first_day: Day, _: Day, config: &Config) -> bool {
        memory.cleaned(first_day, config)
    }

    fn payback(memory: &SubstationMemory, today: Day, config: &Config) -> Option<CleaningPayback> {
        let (loss, year) =
            (memory.referenced_loss(&config.verdict)?.ua_loss.estimate, memory.trend.season.heating_year());
        memory.trend.growth.payback(today, loss, &year, FoulingSpeed::Months)
    }
}
