//! One module for each way of judging an exchanger, with its own small state. No I/O and no clocks.
//!
//! The registry's `kind` chooses the method. A reading is put through the [`PlausibilityFilter`] and folded into [`Today`], and the day's end
//! turns that and the [`Memory`] into an [`Assessment`].

mod chiller;
mod probe;
mod process;
pub mod substation;

mod tracked;

mod ledger;
mod resistance;

mod assessment;
mod findings;
mod forecast;
mod screen;
mod shift;
mod statistics;

use serde::{Deserialize, Serialize};

use crate::{
    config::Config,
    model::{Asset, Day, Kind, RejectionCounts, Sample, Time},
};
pub use assessment::{AlertSignal, Assessment};
pub use forecast::CleaningPayback;
use forecast::Pace;
pub use screen::PlausibilityFilter;

/// The open day. If the kind changes, the day starts again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "nearly all are substations")]
pub enum Today {
    Substation(substation::Today),
    Process(Box<process::Today>),
    Chiller(Box<chiller::Today>),
    Probe(Box<probe::Today>),
}

impl Default for Today {
    fn default() -> Self {
        Self::Substation(substation::Today::default())
    }
}

/// Each method has its own, so that a registry which lacks the exchanger for a while costs it no baseline.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Memory {
    pub substation: substation::Memory,
    process: Option<Box<tracked::Tracked>>,
    chiller: Option<Box<tracked::Tracked>>,
    probe: Option<Box<probe::Memory>>,
}

impl Memory {
    /// A cleaning was recorded, and is taken in as `today` closes. Returns false if it changes nothing.
    pub fn cleaned(&mut self, first_day: Day, today: Day, config: &Config) -> bool {
        let tracked = [&mut self.process, &mut self.chiller]
            .map(|one| one.as_mut().is_some_and(|one| one.cleaned(first_day, today)));
        let probe = self.probe.as_mut().is_some_and(|probe| probe.cleaned(first_day, today));
        self.substation.cleaned(first_day, config) || tracked.contains(&true) || probe
    }

    /// For one whose last closed day, `today`, had a forecast.
    pub fn prospect(&self, kind: Kind, today: Day) -> Option<CleaningPayback> {
        match kind {
            Kind::Substation => self.substation.prospect(today),
            Kind::Process => self.process.as_ref()?.ledger.prospect(today, Pace::Months),
            Kind::Probe => self.probe.as_ref()?.ledger.prospect(today, Pace::Days),
            _ => self.chiller.as_ref()?.ledger.prospect(today, Pace::Months),
        }
    }
}

impl Today {
    #[inline]
    fn suit(&mut self, kind: Kind) -> &mut Self {
        match (&*self, kind) {
            (Self::Substation(_), Kind::Substation)
            | (Self::Process(_), Kind::Process)
            | (Self::Probe(_), Kind::Probe) => {}
            (Self::Chiller(_), kind) if kind.is_chiller() => {}
            _ => self.restart(kind),
        }
        self
    }

    #[cold]
    fn restart(&mut self, kind: Kind) {
        *self = match kind {
            Kind::Substation => Self::default(),
            Kind::Process => Self::Process(Box::default()),
            Kind::Probe => Self::Probe(Box::default()),
            _ => Self::Chiller(Box::default()),
        };
    }

    /// Times must rise from call to call.
    #[inline]
    pub fn observe(&mut self, sample: &Sample, asset: &Asset, config: &Config, rejected: &mut RejectionCounts) {
        match self.suit(asset.kind) {
            Self::Substation(today) => today.observe(sample, asset, config, rejected),
            Self::Process(today) => today.observe(sample, asset, config),
            Self::Chiller(today) => today.observe(sample, asset, config),
            Self::Probe(today) => today.observe(sample, config),
        }
    }

    pub fn has_readings(&self) -> bool {
        match self {
            Self::Substation(today) => today.has_readings(),
            Self::Process(today) => today.shift.has_readings(),
            Self::Chiller(today) => today.shift.has_readings(),
            Self::Probe(today) => today.shift.has_readings(),
        }
    }

    /// Judges the day that ends at `end`, and starts the next.
    pub fn close(&mut self, day: Day, end: Time, memory: &mut Memory, asset: &Asset, config: &Config) -> Assessment {
        match self.suit(asset.kind) {
            Self::Substation(today) => {
                substation::assess(&mut memory.substation, day, &today.close(end, config), asset, config)
            }
            Self::Process(today) => today.close(day, end, memory.process.get_or_insert_default(), asset, config),
            Self::Chiller(today) => today.close(day, end, memory.chiller.get_or_insert_default(), asset, config),
            Self::Probe(today) => today.close(day, end, memory.probe.get_or_insert_default(), asset, config),
        }
    }
}
