//! The demo through Kafka.

use anyhow::Result;

use super::feed::{DemoContext, DemoFeed};
use crate::{
    cli::{simulate::publish, terminal},
    kafka::{ClientFactory, InputPublisher, TopicAdmin},
    model::{MaintenanceRecord, Time},
    simulate::SimulatedFleet,
};

/// Publishes the simulated readings to Kafka, from where this process's workers consume them.
pub struct KafkaFeed {
    fleet: SimulatedFleet,
    publisher: InputPublisher,
}

impl KafkaFeed {
    /// Publishes the first season. If the topic has readings already, nothing is simulated, now or later.
    pub fn after_season(mut fleet: SimulatedFleet, context: &DemoContext) -> Result<Self> {
        let (config, stopping) = (context.engine.config(), || context.service.monitor.is_stopping());
        let has_readings = TopicAdmin::connect(&ClientFactory::new(config)?, stopping)?.has_readings()?;
        let mut publisher = InputPublisher::connect(config)?;
        if has_readings {
            terminal::note(format_args!("{} has readings already, so none are added.", config.kafka.application_id));
            fleet.members.clear();
        } else {
            publish(&mut fleet, &mut publisher, stopping)?;
        }
        Ok(Self { fleet, publisher })
    }
}

impl DemoFeed for KafkaFeed {
    fn next_day(&mut self, _: Time) -> Result<()> {
        self.fleet.next_day(|id, sample| self.publisher.reading(id, sample)).and_then(|()| self.publisher.flush())
    }

    fn clean(&mut self, cleaning: &MaintenanceRecord) -> Result<()> {
        let cleaned = self.fleet.members.iter_mut().filter(|(asset, _)| asset.id == cleaning.exchanger_id);
        cleaned.for_each(|(_, simulated)| simulated.clean());
        self.publisher.maintenance(std::slice::from_ref(cleaning))
    }
}
