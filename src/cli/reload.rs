//! Keeps the registry of a running processor up to date.

use std::{path::Path, sync::Arc, time::Duration};

use anyhow::Result;

use super::service::Service;
use crate::{batch, engine::Engine, kafka::RegistryTopic, model::Registry};

const PAUSE: Duration = Duration::from_secs(1);

type Watch = Box<dyn FnMut() -> Result<Option<Registry>> + Send>;

/// A registry that cannot be read leaves the last good one in place.
pub fn follow_registry(engine: &Engine, service: &Service) -> Result<()> {
    let config = engine.config().clone();
    let mut changed: Watch = match (config.registry.topic.clone(), config.registry.path.clone()) {
        (Some(topic), _) => {
            let mut topic = RegistryTopic::open(&config, &topic)?;
            Box::new(move || topic.read())
        }
        (None, Some(path)) => {
            let (mut read, mut seen) = (None, None);
            Box::new(move || {
                // A file that is still being written gets another second.
                let now = Some(stamp(&path));
                let is_due = std::mem::replace(&mut seen, now) == now && std::mem::replace(&mut read, now) != now;
                is_due.then(|| batch::read_registry(&config)).transpose()
            })
        }
        (None, None) => return Ok(()),
    };
    let (shared, fleet, monitor) = (engine.registry.clone(), service.fleet.clone(), service.monitor.clone());
    std::thread::spawn(move || {
        while !monitor.is_stopping() {
            std::thread::sleep(PAUSE);
            match changed().map(|found| found.map(Arc::new)) {
                Ok(Some(registry)) => {
                    tracing::info!(exchangers = registry.len(), "the registry was read");
                    shared.replace(registry.clone());
                    fleet.write().set_registry(registry);
                    monitor.registry_stale.set(0);
                }
                Ok(None) => {}
                Err(error) => {
                    tracing::warn!("keeping the last good registry: {error:#}");
                    monitor.registry_stale.set(1);
                }
            }
        }
    });
    Ok(())
}

fn stamp(path: &Path) -> Option<(std::time::SystemTime, u64)> {
    path.metadata().ok().and_then(|about| Some((about.modified().ok()?, about.len())))
}
