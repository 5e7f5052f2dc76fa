//! The whole pipeline over files: sorted samples through the engine, and the closed days on into their networks.

use anyhow::{Result, anyhow};
use indicatif::ProgressBar;

use super::{
    engine_run::{ExchangerRun, add_day_reports, close_networks, map_in_order},
    packing::{PackedSeries, SampleWithFileLine},
    readings::InputReport,
    sorter::SampleSorter,
};
use crate::{
    engine::{Engine, EngineOutput, EngineState, NetworkWaitPolicy},
    model::{RejectionCounts, Time},
};

/// How to run one set of files through the engine.
pub struct FilePipeline<'a> {
    pub engine: &'a Engine,
    /// Names the file and line of a rejected sample.
    pub input: &'a InputReport,
    /// The wall clock, against which readings from the future are rejected.
    pub now: Time,
    /// Leaves each exchanger's last days open, for a later run to carry on.
    pub keep_days_open: bool,
    /// Advances by one for each sample.
    pub progress: &'a ProgressBar,
}

/// What a [`FilePipeline`] could not use.
#[derive(Default)]
pub struct UnusedInput {
    pub rejected: RejectionCounts,
    /// Exchangers' days that came after their network had closed that day.
    pub late_day_reports: usize,
}

impl FilePipeline<'_> {
    /// Drains `sorter`, which must sort by exchanger, into `state`. `write` gets each exchanger's output in the order
    /// of their ids, and then the networks' output.
    pub fn run(
        &self,
        sorter: &mut SampleSorter,
        EngineState { exchangers, networks }: &mut EngineState,
        mut write: impl FnMut(&EngineOutput) -> Result<()>,
    ) -> Result<UnusedInput> {
        let (engine, ids, mut unused) = (self.engine, sorter.ids.clone(), UnusedInput::default());
        // `unfinished` is the exchanger whose samples may reach into the next batch.
        let mut run_batch = |batch: Vec<PackedSeries>, unfinished: Option<u32>| {
            let start = |series: PackedSeries| {
                let id = &ids[series.exchanger as usize];
                (ExchangerRun::new(engine, id.clone(), exchangers.remove(id).unwrap_or_default(), self.now), series)
            };
            let runs: Vec<_> = batch.into_iter().map(start).collect();
            let feed = |(mut run, series): (_, PackedSeries)| {
                self.feed(&mut run, &series, unfinished != Some(series.exchanger));
                run
            };
            map_in_order(runs, feed, |run| {
                unused.rejected.merge(&run.out.rejected);
                unused.late_day_reports += add_day_reports(engine, networks, &run.out.reports);
                exchangers.insert(run.id, run.exchanger);
                write(&run.out)
            })
        };
        std::thread::scope(|scope| {
            // The next batch is merged while the engine works on the current batch.
            let (sender, batches) = std::sync::mpsc::sync_channel(0);
            let merger = scope.spawn(move || sorter.drain_batches(|batch, next| Ok(sender.send((batch, next))?)));
            batches.into_iter().try_for_each(|(batch, unfinished)| run_batch(batch, unfinished))?;
            merger.join().map_err(|_| anyhow!("merging has crashed"))?
        })?;
        let policy = if self.keep_days_open { NetworkWaitPolicy::GraceDays } else { NetworkWaitPolicy::NoWait };
        write(&close_networks(engine, networks, policy))?;
        Ok(unused)
    }

    /// `is_last` says that no later batch has samples of this exchanger.
    fn feed(&self, run: &mut ExchangerRun<'_>, series: &PackedSeries, is_last: bool) {
        let mut count = 0;
        for packed in series.samples() {
            let SampleWithFileLine { sample, part, file, line, .. } = packed.unpack();
            run.read(sample, part, || self.input.place(file, line));
            count += 1;
        }
        if is_last && !self.keep_days_open {
            run.finish();
        }
        self.progress.inc(count);
    }
}
