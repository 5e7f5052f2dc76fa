//! The directory in which `analyze` keeps its state between runs.

use std::{
    fs::{File, TryLockError},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};

use super::{StateFileWriter, read_state_file};
use crate::{
    config::{Config, SettingsSnapshot},
    engine::EngineState,
};

const STATE_FILE: &str = "state";

/// An open state directory. The directory stays locked until this is dropped.
pub struct StateDir {
    path: PathBuf,
    _lock: File,
}

impl StateDir {
    pub fn open(path: &Path) -> Result<Self> {
        let lock = std::fs::create_dir_all(path)
            .and_then(|()| File::create(path.join("lock")))
            .with_context(|| format!("{} cannot serve as the state directory", path.display()))?;
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            bail!("{} is in use by another foulwatch", path.display());
        }
        Ok(Self { path: path.to_owned(), _lock: lock })
    }

    pub fn read(&self, config: &Config) -> Result<EngineState> {
        let path = self.path.join(STATE_FILE);
        if path.try_exists()? { read_state(&path, config) } else { Ok(EngineState::default()) }
    }

    pub fn write(&self, state: &EngineState, config: &Config) -> Result<()> {
        let mut archive = StateFileWriter::create(&self.path.join(STATE_FILE))?;
        state.exchangers.iter().try_for_each(|(id, exchanger)| archive.add(id, exchanger))?;
        state.networks.iter().try_for_each(|(name, network)| archive.add_network(name, network))?;
        archive.finish(SettingsSnapshot::of(config)).map(drop)
    }
}

/// Reads a state file, and warns of settings that have changed since it was written.
pub fn read_state(path: &Path, config: &Config) -> Result<EngineState> {
    let mut state = EngineState::default();
    let stored = read_state_file(path, |keyed| {
        state.insert(keyed);
        Ok(())
    })?;
    SettingsSnapshot::of(config).changes_since(&stored).inspect(|changes| tracing::warn!("{changes}"));
    Ok(state)
}

/// The state file in `path` if that is a directory, and otherwise `path` itself.
pub fn state_file(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(STATE_FILE) } else { path.to_owned() }
}
