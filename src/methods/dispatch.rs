//! Calls the [`FoulingMethod`] of an exchanger's kind. No match here has a wildcard, so a new method fails to compile
//! until it is added to each.

use super::{
    chiller::ChillerDay,
    common::{assessment::DayAssessment, method::FoulingMethod},
    daily_loss::resistance_memory::ResistanceMemory,
    forecast::payback::CleaningPayback,
    probe::{ProbeDay, ProbeMemory},
    process::ProcessDay,
    substation::{day::open_day::SubstationDay, memory::SubstationMemory},
};
use crate::{
    config::Config,
    model::{Asset, Day, Kind, MethodKind, RejectionCounts, Sample, SampleOrigin, Time},
};

/// The sums of the open day, for the method in use. If the registry changes the method, the day starts again.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "nearly all are substations")]
pub enum OpenDay {
    Substation(SubstationDay),
    Process(Box<ProcessDay>),
    Chiller(Box<ChillerDay>),
    Probe(Box<ProbeDay>),
}

/// Each method has its own memory, so that a registry which lacks the exchanger for a while costs it no baseline.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct MethodMemories {
    pub substation: SubstationMemory,
    pub process: Option<Box<ResistanceMemory>>,
    pub chiller: Option<Box<ResistanceMemory>>,
    pub probe: Option<Box<ProbeMemory>>,
}

/// Evaluates `$call` with `$day` bound to the method's open day, and `$memory` to a function that finds its memory.
macro_rules! with_method {
    ($open_day:expr, |$day:ident, $memory:pat_param| $call:expr) => {
        match $open_day {
            OpenDay::Substation($day) => {
                let $memory: MemoryOf<SubstationDay> = |all| &mut all.substation;
                $call
            }
            OpenDay::Process($day) => {
                let $memory: MemoryOf<ProcessDay> = |all| all.process.get_or_insert_default();
                $call
            }
            OpenDay::Chiller($day) => {
                let $memory: MemoryOf<ChillerDay> = |all| all.chiller.get_or_insert_default();
                $call
            }
            OpenDay::Probe($day) => {
                let $memory: MemoryOf<ProbeDay> = |all| all.probe.get_or_insert_default();
                $call
            }
        }
    };
}

type MemoryOf<M> = fn(&mut MethodMemories) -> &mut <M as FoulingMethod>::Memory;

impl Default for OpenDay {
    fn default() -> Self {
        Self::start(MethodKind::Substation)
    }
}

impl OpenDay {
    fn start(method: MethodKind) -> Self {
        match method {
            MethodKind::Substation => Self::Substation(SubstationDay::default()),
            MethodKind::Process => Self::Process(Box::default()),
            MethodKind::Chiller => Self::Chiller(Box::default()),
            MethodKind::Probe => Self::Probe(Box::default()),
        }
    }

    #[inline]
    fn for_kind(&mut self, kind: Kind) -> &mut Self {
        let in_use = match self {
            Self::Substation(_) => MethodKind::Substation,
            Self::Process(_) => MethodKind::Process,
            Self::Chiller(_) => MethodKind::Chiller,
            Self::Probe(_) => MethodKind::Probe,
        };
        if in_use != kind.method() {
            self.restart(kind);
        }
        self
    }

    #[cold]
    fn restart(&mut self, kind: Kind) {
        *self = Self::start(kind.method());
    }

    /// See [`FoulingMethod::observe`].
    #[inline]
    pub fn observe(
        &mut self,
        sample: (&Sample, SampleOrigin),
        asset: &Asset,
        config: &Config,
        rejected: &mut RejectionCounts,
    ) {
        with_method!(self.for_kind(asset.kind), |today, _| today.observe(sample, asset, config, rejected))
    }

    pub fn has_readings(&self) -> bool {
        with_method!(self, |today, _| today.has_readings())
    }

    /// See [`FoulingMethod::close`].
    pub fn close(
        &mut self,
        day: Day,
        end: Time,
        memories: &mut MethodMemories,
        asset: &Asset,
        config: &Config,
    ) -> DayAssessment {
        with_method!(self.for_kind(asset.kind), |today, memory| today.close(day, end, memory(memories), asset, config))
    }
}

impl MethodMemories {
    /// Tells every method that has a memory of a recorded cleaning. See [`FoulingMethod::cleaned`].
    pub fn cleaned(&mut self, first_day: Day, today: Day, config: &Config) -> bool {
        let Self { substation, process, chiller, probe } = self;
        let changed = [
            SubstationDay::cleaned(substation, first_day, today, config),
            process.as_mut().is_some_and(|memory| ProcessDay::cleaned(memory, first_day, today, config)),
            chiller.as_mut().is_some_and(|memory| ChillerDay::cleaned(memory, first_day, today, config)),
            probe.as_mut().is_some_and(|memory| ProbeDay::cleaned(memory, first_day, today, config)),
        ];
        changed.contains(&true)
    }

    /// Notes that the cleaning which has just taken effect was a replacement. A baseline that outlasts a cleaning says
    /// nothing of a new exchanger.
    pub fn replaced(&mut self) {
        [&mut self.process, &mut self.chiller].into_iter().flatten().for_each(|memory| memory.model.replaced());
    }

    /// See [`FoulingMethod::payback`].
    pub fn payback(&self, kind: Kind, today: Day, config: &Config) -> Option<CleaningPayback> {
        match kind.method() {
            MethodKind::Substation => SubstationDay::payback(&self.substation, today, config),
            MethodKind::Process => ProcessDay::payback(self.process.as_ref()?, today, config),
            MethodKind::Chiller => ChillerDay::payback(self.chiller.as_ref()?, today, config),
            MethodKind::Probe => ProbeDay::payback(self.probe.as_ref()?, today, config),
        }
    }
}
