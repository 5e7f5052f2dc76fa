//! The demo without Kafka: each member's readings go straight into the engine.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use super::feed::{DemoContext, DemoFeed};
use crate::{
    batch::{self, ExchangerRun},
    cli::terminal,
    engine::{Engine, Exchanger, Network, WaitPolicy},
    fleet::SummaryOrigin,
    model::{Maintenance, Time},
    simulate::{ExchangerSimulator, SimulatedFleet},
};

struct SimulatedExchanger {
    id: String,
    simulated: Box<dyn ExchangerSimulator>,
    exchanger: Exchanger,
}

pub struct EmbeddedFeed<'a> {
    context: &'a DemoContext,
    exchangers: Vec<SimulatedExchanger>,
    networks: BTreeMap<String, Network>,
}

impl SimulatedExchanger {
    /// So many days, up to `end`. Returns their job, and how many readings it had.
    fn live<'a>(&mut self, engine: &'a Engine, days: u32, end: Time) -> (ExchangerRun<'a>, u64) {
        let (mut job, mut readings) =
            (ExchangerRun::new(engine, self.id.clone(), std::mem::take(&mut self.exchanger), Time::MAX), 0);
        for _ in 0..days {
            self.simulated.next_day(&mut |sample| {
                readings += 1;
                job.read(sample, false, String::new);
            });
        }
        let ExchangerRun { id, exchanger, out, .. } = &mut job;
        exchanger.newest().inspect(|newest| engine.hear(id, exchanger, *newest, out));
        if !exchanger.is_silent() && engine.is_overdue(exchanger, end) {
            engine.notice_silence(id, exchanger, end, out);
        }
        (job, readings)
    }
}

impl<'a> EmbeddedFeed<'a> {
    /// With `ends` the last day closes too.
    pub fn after_season(fleet: SimulatedFleet, context: &'a DemoContext, ends: bool) -> Result<Self> {
        let mut own = Self { context, exchangers: Vec::new(), networks: BTreeMap::new() };
        for (asset, simulated) in fleet.members {
            let mut exchanger = Exchanger::default();
            simulated
                .recorded_cleaning()
                .map(|time| context.engine.maintain(&mut exchanger, time, Time::MAX))
                .transpose()?;
            own.exchangers.push(SimulatedExchanger { id: asset.id, simulated, exchanger });
        }
        own.advance(fleet.days, context.city.time_after(fleet.days), ends)?;
        ensure!(!context.service.monitor.is_stopping(), "stopped before the city was finished");
        context.service.fleet.write().is_loaded = true;
        context.service.monitor.set_ready();
        Ok(own)
    }

    fn advance(&mut self, days: u32, end: Time, ends: bool) -> Result<()> {
        let DemoContext { engine, service, .. } = self.context;
        let (monitor, progress) =
            (&service.monitor, (days > 1).then(|| terminal::progress("Simulating", self.exchangers.len() as u64)));
        let live = |member: &mut SimulatedExchanger| {
            let (mut job, readings) = member.live(engine, days, end);
            if ends {
                job.finish();
            }
            progress.iter().for_each(|progress| progress.inc(1));
            service.fleet.write().update(engine, &job.id, &job.exchanger);
            member.exchanger = job.exchanger;
            (job.out, readings)
        };
        batch::map_in_order(
            self.exchangers.iter_mut().take_while(|_| !monitor.is_stopping()),
            live,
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
            if ends { WaitPolicy::NoLonger } else { WaitPolicy::ForTheGrace },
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

    fn clean(&mut self, cleaning: &Maintenance) -> Result<()> {
        let DemoContext { engine, service, .. } = self.context;
        for SimulatedExchanger { id, simulated, exchanger } in
            self.exchangers.iter_mut().filter(|one| one.id == cleaning.exchanger_id)
        {
            if engine.maintain(exchanger, cleaning.time, Time::MAX).is_ok() {
                simulated.clean();
                service.fleet.write().update(engine, id, exchanger);
            }
        }
        Ok(())
    }
}
