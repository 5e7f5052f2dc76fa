//! The demo without Kafka: each simulated exchanger's readings go straight into the engine.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use super::feed::{DemoContext, DemoFeed};
use crate::{
    batch::{self, ExchangerRun},
    cli::terminal,
    engine::{Engine, Exchanger, Network, NetworkWaitPolicy},
    fleet::SummaryOrigin,
    model::{MaintenanceAction, MaintenanceRecord, Time},
    simulate::{ExchangerSimulator, SimulatedFleet},
};

/// An exchanger's simulator, and its state in the engine.
struct SimulatedExchanger {
    id: String,
    simulated: Box<dyn ExchangerSimulator>,
    exchanger: Exchanger,
}

/// Runs the engine in this process, and writes its summaries straight into the fleet view.
pub struct EmbeddedFeed<'a> {
    context: &'a DemoContext,
    exchangers: Vec<SimulatedExchanger>,
    networks: BTreeMap<String, Network>,
}

impl SimulatedExchanger {
    /// Simulates `days` days, which end at `end`, and feeds them to the engine. Also returns the count of readings.
    fn simulate<'a>(&mut self, engine: &'a Engine, days: u32, end: Time) -> (ExchangerRun<'a>, u64) {
        let (mut run, mut readings) =
            (ExchangerRun::new(engine, self.id.clone(), std::mem::take(&mut self.exchanger), Time::MAX), 0);
        for _ in 0..days {
            self.simulated.next_day(&mut |sample| {
                readings += 1;
                run.read(sample, false, String::new);
            });
        }
        let ExchangerRun { id, exchanger, out, .. } = &mut run;
        exchanger.newest().inspect(|newest| engine.note_arrival(id, exchanger, *newest, out));
        if !exchanger.is_silent() && engine.is_overdue(exchanger, end) {
            engine.notice_silence(id, exchanger, end, out);
        }
        (run, readings)
    }
}

impl<'a> EmbeddedFeed<'a> {
    /// Simulates and processes the first season. With `close_last_day` the last day is closed too.
    pub fn after_season(fleet: SimulatedFleet, context: &'a DemoContext, close_last_day: bool) -> Result<Self> {
        let mut feed = Self { context, exchangers: Vec::new(), networks: BTreeMap::new() };
        for (asset, simulated) in fleet.members {
            let mut exchanger = Exchanger::default();
            simulated
                .recorded_cleaning()
                .map(|time| {
                    context.engine.record_cleaning(&mut exchanger, (time, MaintenanceAction::Cleaned), Time::MAX)
                })
                .transpose()?;
            feed.exchangers.push(SimulatedExchanger { id: asset.id, simulated, exchanger });
        }
        feed.advance(fleet.days, context.city.time_after(fleet.days), close_last_day)?;
        ensure!(!context.service.monitor.is_stopping(), "stopped before the city was finished");
        context.service.fleet.write().is_loaded = true;
        context.service.monitor.set_ready();
        Ok(feed)
    }

    fn advance(&mut self, days: u32, end: Time, close_last_day: bool) -> Result<()> {
        let DemoContext { engine, service, .. } = self.context;
        let (monitor, progress) =
            (&service.monitor, (days > 1).then(|| terminal::progress("Simulating", self.exchangers.len() as u64)));
        let simulate = |member: &mut SimulatedExchanger| {
            let (mut run, readings) = member.simulate(engine, days, end);
            if close_last_day {
                run.finish();
            }
            progress.iter().for_each(|progress| progress.inc(1));
            service.fleet.write().update(engine, &run.id, &run.exchanger);
            member.exchanger = run.exchanger;
            (run.out, readings)
        };
        batch::map_in_order(
            self.exchangers.iter_mut().take_while(|_| !monitor.is_stopping()),
            simulate,
            |(out, readings)| {
                monitor.readings.inc_by(readings - out.rejected.records());
                monitor.count(&out);
                batch::add_day_reports(engine, &mut self.networks, &out.reports);
                Ok(())
            },
        )?;
        monitor.count(&batch::close_networks(
            engine,
            &mut self.networks,
            if close_last_day { NetworkWaitPolicy::NoWait } else { NetworkWaitPolicy::GraceDays },
        ));
        for (name, network) in &self.networks {
            service.fleet.write().put_network(name, network.summary().cloned(), SummaryOrigin::default());
        }
        Ok(())
    }
}

impl DemoFeed for EmbeddedFeed<'_> {
    fn next_day(&mut self, end: Time) -> Result<()> {
        self.advance(1, end, false)
    }

    fn clean(&mut self, cleaning: &MaintenanceRecord) -> Result<()> {
        let DemoContext { engine, service, .. } = self.context;
        for SimulatedExchanger { id, simulated, exchanger } in
            self.exchangers.iter_mut().filter(|member| member.id == cleaning.exchanger_id)
        {
            if engine.record_cleaning(exchanger, (cleaning.time, cleaning.action), Time::MAX).is_ok() {
                simulated.clean();
                service.fleet.write().update(engine, id, exchanger);
            }
        }
        Ok(())
    }
}
