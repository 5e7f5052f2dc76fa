//! Runs the engine over many exchangers, on all cores, with results in a fixed order.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::Result;
use rayon::prelude::*;

use crate::{
    engine::{Engine, EngineOutput, Exchanger, MemberDayReport, Network, NetworkWaitPolicy},
    model::{Asset, Sample, Time},
};

/// Exchangers that are processed in parallel. Their events stay in memory until the whole chunk is done.
const CHUNK: usize = 32;

/// One exchanger's state while samples are fed to the engine, and the output so far.
pub struct ExchangerRun<'a> {
    engine: &'a Engine,
    now: Time,
    asset: Arc<Asset>,
    pub id: String,
    pub exchanger: Exchanger,
    pub out: EngineOutput,
}

impl<'a> ExchangerRun<'a> {
    pub fn new(engine: &'a Engine, id: String, exchanger: Exchanger, now: Time) -> Self {
        Self {
            engine,
            now,
            asset: engine.registry.get().share(&id).clone(),
            id,
            exchanger,
            out: EngineOutput::default(),
        }
    }

    /// Feeds one sample to the engine. A rejection is counted, and `place` names its file and line if it is kept as an
    /// example.
    #[inline(always)]
    pub fn read(&mut self, sample: Sample, part: bool, place: impl FnOnce() -> String) {
        let read = self.engine.admit_and_read(
            (&self.id, &self.asset),
            &mut self.exchanger,
            (sample, part),
            self.now,
            &mut self.out,
        );
        if let Err(fault) = read {
            self.out.rejected.add(fault.reason, || format!("{}: {fault}", place()));
        }
    }

    /// Closes the exchanger's open days, at the end of its input.
    pub fn finish(&mut self) {
        self.engine.finish(&self.id, &mut self.exchanger, &mut self.out);
    }
}

/// Applies `work` to the inputs in parallel, and hands the results to `take` in the inputs' order.
pub fn map_in_order<I: Send, O: Send>(
    inputs: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> O + Sync,
    mut take: impl FnMut(O) -> Result<()>,
) -> Result<()> {
    let mut inputs = inputs.into_iter().peekable();
    while inputs.peek().is_some() {
        let chunk: Vec<I> = inputs.by_ref().take(CHUNK).collect();
        chunk.into_par_iter().with_max_len(1).map(&work).collect::<Vec<O>>().into_iter().try_for_each(&mut take)?;
    }
    Ok(())
}

/// Adds exchangers' closed days to their networks, for a caller that holds every network. Returns how many reports came
/// after their network had closed that day.
pub fn add_day_reports(
    engine: &Engine,
    networks: &mut BTreeMap<String, Network>,
    reports: &[MemberDayReport],
) -> usize {
    reports
        .iter()
        .filter(|report| !engine.add_report(networks.entry(report.network.clone()).or_default(), report, 0))
        .count()
}

/// Closes every network's day that `waiting` does not keep open, and returns the events.
pub fn close_networks(
    engine: &Engine,
    networks: &mut BTreeMap<String, Network>,
    waiting: NetworkWaitPolicy,
) -> EngineOutput {
    let mut out = EngineOutput::default();
    networks
        .iter_mut()
        .for_each(|(name, network)| _ = engine.close_network(name, network, waiting, usize::MAX, &mut out));
    out
}
