//! `foulwatch demo`: a simulated season, and then one more day at a time.

mod embedded;
mod feed;
mod streamed;

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
        mpsc::{self, Receiver},
    },
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use clap::Args;
use indicatif::HumanCount;

use self::feed::{DemoContext, DemoFeed};
use super::{BrokersFlag, clock::now, run, service::Service, simulate::CityFlags, table, terminal};
use crate::{
    config::{Config, CostSettings, KafkaSettings, Period, within},
    engine::Engine,
    http::CleaningRecorder,
    model::{MaintenanceRecord, Registry},
};

/// The most days that the demo simulates after its season: five years. It never passes the real time.
const FURTHER_DAYS: u32 = 1826;
/// The demo's price of a warm return, for each MWh and kelvin: about what Swedish utilities charge.
const RETURN_PRICE: f64 = 0.1;

#[derive(Args)]
pub struct DemoCommand {
    #[command(flatten)]
    city: CityFlags,
    #[command(flatten)]
    brokers: BrokersFlag,
    /// Show the worst so many exchangers
    #[arg(long, value_name = "N", default_value_t = 12)]
    top: usize,
    /// Stop after the table, instead of serving the dashboard
    #[arg(long)]
    once: bool,
    /// The real time that each further simulated day takes
    #[arg(long, value_name = "TIME", default_value = "30s")]
    pace: Period,
}

impl DemoCommand {
    pub fn execute(self, mut config: Config) -> Result<()> {
        self.brokers.apply(&mut config)?;
        within("--pace", self.pace, Period::of_millis(100)..=Period::of_hours(24)).map_err(|fault| anyhow!(fault))?;
        // Simulated readings must not reach a real deployment's topics by default.
        if config.kafka.application_id == KafkaSettings::default().application_id {
            config.kafka.application_id += "-demo";
        }
        if config.costs == CostSettings::default() {
            config.costs.return_per_mwh_k = RETURN_PRICE;
        }
        let (city, mut registry) = (self.city.city()?.with_further_weather(FURTHER_DAYS), Registry::default());
        let fleet = self.city.demo_fleet(&city);
        fleet
            .members
            .iter()
            .try_for_each(|(asset, _)| registry.insert(asset.clone()))
            .map_err(|fault| anyhow!(fault))?;
        terminal::note(format_args!("Simulating {} exchangers for {} days.", fleet.members.len(), city.days));

        let (engine, clock) =
            (Engine::new(Arc::new(config), Arc::new(registry)), Arc::new(AtomicI64::new(city.time_after(city.days))));
        let (cleaning_sender, cleanings) = mpsc::sync_channel(1024);
        let recorder = CleaningRecorder::new(move |cleaning| Ok(cleaning_sender.try_send(cleaning.clone())?))
            .simulated(clock.clone());
        let context = DemoContext { service: Service::start(&engine, Some(recorder))?, city, engine, clock };
        if self.brokers.brokers.is_none() {
            let mut feed = embedded::EmbeddedFeed::after_season(fleet, &context, self.once)?;
            return self.present(&context, &mut feed, &cleanings);
        }
        self.through_kafka(&context, streamed::KafkaFeed::after_season(fleet, &context)?, cleanings)
    }

    fn through_kafka(
        &self,
        context: &DemoContext,
        mut feed: streamed::KafkaFeed,
        cleanings: Receiver<MaintenanceRecord>,
    ) -> Result<()> {
        let service = &context.service;
        std::thread::scope(|scope| {
            let presenter = scope.spawn(move || {
                // The first wait is for the workers. The second lets the fleet view read what they have committed.
                let has_caught_up = [(); 2].iter().all(|()| {
                    let since = Instant::now();
                    service.wait_until(|| service.monitor.caught_up_since(since) && service.fleet.read().is_loaded)
                });
                let shown = has_caught_up.then(|| self.present(context, &mut feed, &cleanings));
                service.monitor.ask_to_stop();
                shown.unwrap_or(Ok(()))
            });
            let processed = run::process(service, context.engine.clone());
            service.monitor.ask_to_stop();
            processed.and(presenter.join().map_err(|_| anyhow!("showing the result has crashed"))?)
        })
    }

    /// Prints the table, and then simulates a day at each `--pace` until the process is stopped.
    fn present(
        &self,
        context: &DemoContext,
        feed: &mut dyn DemoFeed,
        cleanings: &Receiver<MaintenanceRecord>,
    ) -> Result<()> {
        let DemoContext { city, engine, service, clock } = context;
        let text = table::render(&service.fleet.read(), self.top, &engine.config().costs.currency);
        terminal::say(format_args!(
            "\n{text}\n\nProcessed {} simulated readings.",
            HumanCount(service.monitor.readings.get())
        ))?;
        if self.once {
            return Ok(());
        }
        terminal::say(format_args!("{} A further day passes every {}.", service.invitation(), self.pace))?;
        let (mut days, mut due) = (city.days, Instant::now() + self.pace.duration());
        while !service.monitor.is_stopping() {
            cleanings.recv_timeout(Duration::from_millis(50)).iter().try_for_each(|cleaning| feed.clean(cleaning))?;
            let end = city.time_after(days + 1);
            if Instant::now() >= due && days < city.days + FURTHER_DAYS && end <= now() {
                feed.next_day(end)?;
                clock.store(end, Ordering::Relaxed);
                (days, due) = (days + 1, Instant::now() + self.pace.duration());
            }
        }
        Ok(())
    }
}
