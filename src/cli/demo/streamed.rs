//! The demo through Kafka.

use anyhow::Result;

use super::{Feed, Stage};
use crate::{
    cli::{terminal, town::Town},
    kafka::{Admin, Clients, Publisher},
    model::{Maintenance, Time},
};

pub struct Streamed {
    town: Town,
    publisher: Publisher,
}

impl Streamed {
    pub fn after_season(mut town: Town, stage: &Stage) -> Result<Self> {
        let (config, stopping) = (stage.engine.config(), || stage.service.monitor.is_stopping());
        let has_readings = Admin::connect(&Clients::new(config)?, stopping)?.has_readings()?;
        let mut publisher = Publisher::connect(config)?;
        if has_readings {
            terminal::note(format_args!("{} has readings already, so none are added.", config.kafka.application_id));
            town.members.clear();
        } else {
            town.publish(&mut publisher, stopping)?;
        }
        Ok(Self { town, publisher })
    }
}

impl Feed for Streamed {
    fn next_day(&mut self, _: Time) -> Result<()> {
        self.town.next_day(|id, sample| self.publisher.reading(id, sample)).and_then(|()| self.publisher.flush())
    }

    fn clean(&mut self, cleaning: &Maintenance) -> Result<()> {
        let cleaned = self.town.members.iter_mut().filter(|(asset, _)| asset.id == cleaning.exchanger_id);
        cleaned.for_each(|(_, simulated)| simulated.clean());
        self.publisher.maintenance(std::slice::from_ref(cleaning))
    }
}
