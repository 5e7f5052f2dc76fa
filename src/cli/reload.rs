//! Keeps the registry of a running processor up to date.

use std::{
    mem::replace,
    path::Path,
    sync::Arc,
    time::{Duration, SystemTime},
};

use anyhow::Result;

use super::service::Service;
use crate::{
    batch,
    engine::Engine,
    fleet::SharedFleet,
    kafka::AssetRegistryTopic,
    model::Registry,
    monitor::Monitor,
    threads::{BackgroundThread, CancelToken},
};

const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// Where a changed registry takes effect.
struct RegistryReloadTargets {
    engine: Engine,
    fleet: SharedFleet,
    monitor: Arc<Monitor>,
}

/// Watches `registry.topic` or `registry.path` until the returned thread is dropped. `None` if neither is set.
pub fn follow_registry(engine: &Engine, service: &Service) -> Result<Option<BackgroundThread>> {
    let config = engine.config().clone();
    let users = RegistryReloadTargets {
        engine: engine.clone(),
        fleet: service.fleet.clone(),
        monitor: service.monitor.clone(),
    };
    Ok(match (config.registry.topic.clone(), config.registry.path.clone()) {
        (Some(name), _) => {
            let topic = AssetRegistryTopic::open(&config, &name)?;
            Some(BackgroundThread::spawn("registry", move |cancel| {
                let mut topic = topic.cancelled_by(cancel.clone());
                users.follow(&cancel, || topic.read());
            }))
        }
        (None, Some(path)) => Some(BackgroundThread::spawn("registry", move |cancel| {
            let (mut last_read, mut last_seen) = (None, None);
            users.follow(&cancel, || {
                // A file is read only once it has stayed the same for one interval, since it may still be being
                // written.
                let version = Some(file_version(&path));
                let is_due = replace(&mut last_seen, version) == version && replace(&mut last_read, version) != version;
                is_due.then(|| batch::read_registry(&config)).transpose()
            });
        })),
        (None, None) => None,
    })
}

impl RegistryReloadTargets {
    /// `read_if_changed` gives `None` while nothing is new. If it fails, the last good registry stays in place.
    fn follow(&self, cancel: &CancelToken, mut read_if_changed: impl FnMut() -> Result<Option<Registry>>) {
        while cancel.sleep(POLL_INTERVAL) {
            match read_if_changed().map(|found| found.map(Arc::new)) {
                Ok(Some(registry)) => {
                    tracing::info!(exchangers = registry.len(), "the registry was read");
                    self.engine.registry.replace(registry.clone());
                    self.fleet.write().set_registry(registry);
                    self.monitor.registry_stale.set(0);
                }
                Err(error) if !cancel.is_cancelled() => {
                    tracing::warn!("keeping the last good registry: {error:#}");
                    self.monitor.registry_stale.set(1);
                }
                Ok(None) | Err(_) => {}
            }
        }
    }
}

/// The file's modification time and length.
fn file_version(path: &Path) -> Option<(SystemTime, u64)> {
    path.metadata().ok().and_then(|metadata| Some((metadata.modified().ok()?, metadata.len())))
}
