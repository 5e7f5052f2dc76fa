//! The trait that every fouling method implements.

use super::assessment::DayAssessment;
use crate::{
    config::Config,
    methods::forecast::payback::CleaningPayback,
    model::{Asset, Day, RejectionCounts, Sample, SampleOrigin, Time},
};

/// One way of judging an exchanger. The implementing type is the method's open day: the sums of today's readings.
pub trait FoulingMethod: Default {
    /// What the method keeps from one day to the next. Its size must stay bounded.
    type Memory: Clone + Default;

    /// Adds a reading to the open day. Times rise from call to call. Values that are left out go to `rejected`.
    fn observe(
        &mut self,
        sample: (&Sample, SampleOrigin),
        asset: &Asset,
        config: &Config,
        rejected: &mut RejectionCounts,
    );

    /// Whether the open day has any reading.
    fn has_readings(&self) -> bool;

    /// Judges `day`, which ends at `end`, adds it to the memory, and starts the next day.
    fn close(
        &mut self,
        day: Day,
        end: Time,
        memory: &mut Self::Memory,
        asset: &Asset,
        config: &Config,
    ) -> DayAssessment;

    /// Takes in a recorded cleaning just before `today` closes. `first_day` is the first whole day after the cleaning.
    /// Returns false if the record changes nothing.
    fn cleaned(memory: &mut Self::Memory, first_day: Day, today: Day, config: &Config) -> bool;

    /// The forecast with and without a cleaning now. `today` is the last closed day.
    fn payback(memory: &Self::Memory, today: Day, config: &Config) -> Option<CleaningPayback>;
}
