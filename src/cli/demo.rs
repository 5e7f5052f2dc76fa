//! `foulwatch demo`.

use std::{sync::Arc, time::Instant};

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use indicatif::HumanCount;

use super::{
    BrokersFlag, run,
    service::Service,
    simulate::{CityFlags, Town},
    table, terminal,
};
use crate::{
    batch::{self, Job},
    config::{Config, KafkaSettings},
    engine::{Engine, Exchanger, Waiting},
    kafka::{Admin, Clients},
    model::{Registry, Time},
    simulate::City,
};

#[derive(Args)]
pub struct Demo {
    #[command(flatten)]
    city: CityFlags,
    #[command(flatten)]
    brokers: BrokersFlag,
    /// Show the worst so many substations
    #[arg(long, value_name = "N", default_value_t = 12)]
    top: usize,
    /// Stop after the table, instead of serving metrics
    #[arg(long)]
    once: bool,
}

impl Demo {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        // Simulated readings must not reach a real deployment's topics by default.
        if config.kafka.application_id == KafkaSettings::default().application_id {
            config.kafka.application_id += "-demo";
        }
        let (city, mut registry) = (self.city.city()?, Registry::default());
        let members = self.city.members();
        members
            .iter()
            .try_for_each(|member| registry.insert(city.member(*member).0))
            .map_err(|fault| anyhow!(fault))?;
        let engine = Engine::new(Arc::new(config), Arc::new(registry));
        let (service, config) = (Service::start(&engine)?, engine.config().clone());
        terminal::note(format_args!("Simulating {} exchangers for {} days.", members.len(), city.days));
        if self.brokers.brokers.is_none() {
            self.embedded(&city, &engine, &service)?;
            return self.present(&service, &config);
        }
        self.publish(city, &config, &service)?;
        std::thread::scope(|scope| {
            let presenter = scope.spawn(|| {
                let published = Instant::now();
                let shown = service
                    .wait_until(|| service.monitor.caught_up_since(published))
                    .then(|| self.present(&service, &config));
                service.monitor.ask_to_stop();
                shown.unwrap_or(Ok(()))
            });
            let processed = run::process(&service, engine);
            service.monitor.ask_to_stop();
            processed.and(presenter.join().map_err(|_| anyhow!("showing the result has crashed"))?)
        })
    }

    fn publish(&self, city: City, config: &Config, service: &Service) -> Result<()> {
        let stopping = || service.monitor.is_stopping();
        if Admin::connect(&Clients::new(config)?, stopping)?.has_readings()? {
            terminal::note(format_args!("{} has readings already, so none are added.", config.kafka.application_id));
            return Ok(());
        }
        Town::new(city, &self.city.members()).publish(config, stopping)
    }

    fn embedded(&self, city: &City, engine: &Engine, service: &Service) -> Result<()> {
        let (members, mut networks) = (self.city.members(), Default::default());
        let (progress, monitor) = (terminal::progress("Simulating", members.len() as u64), &service.monitor);
        let simulate = |member| {
            let ((asset, mut simulated), mut readings) = (city.member(member), 0);
            let mut job = Job::new(engine, asset.id, Exchanger::default(), Time::MAX);
            simulated.recorded_cleaning().map(|time| job.cleaned(time)).transpose()?;
            for _ in 0..city.days {
                simulated.next_day(&mut |sample| {
                    readings += 1;
                    job.read(sample, false, String::new);
                });
            }
            job.finish();
            progress.inc(1);
            anyhow::Ok((job, readings))
        };
        batch::analyse(members, simulate, |simulated| {
            let (job, readings) = simulated?;
            ensure!(!monitor.is_stopping(), "stopped before the city was finished");
            service.fleet.write().update(&job.id, &job.exchanger);
            monitor.readings.inc_by(readings - job.out.rejected.records());
            monitor.count(&job.out);
            batch::report(engine, &mut networks, &job.out.reports);
            Ok(())
        })?;
        monitor.count(&batch::close_networks(engine, &mut networks, Waiting::NoLonger));
        networks
            .values()
            .filter_map(|network| network.latest())
            .for_each(|status| service.fleet.write().update_network(status));
        monitor.set_ready();
        Ok(())
    }

    fn present(&self, service: &Service, config: &Config) -> Result<()> {
        let text = table::render(&service.fleet.read(), self.top, &config.costs.currency);
        terminal::say(format_args!(
            "\n{text}\n\nProcessed {} simulated readings.",
            HumanCount(service.monitor.readings.get())
        ))?;
        if !self.once {
            terminal::say(format_args!("Metrics are at http://{}/metrics. Ctrl-C stops.", service.address))?;
            service.wait_until(|| false);
        }
        Ok(())
    }
}
