//! The directory in which `analyze` keeps its state between runs.

use std::{
    collections::BTreeMap,
    fs::{File, TryLockError},
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};

use crate::engine::{Exchanger, stored};

const STATE_FILE: &str = "state";

/// Holds the directory's lock for as long as it lives.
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

    pub fn read(&self) -> Result<BTreeMap<String, Exchanger>> {
        let path = self.path.join(STATE_FILE);
        let exchangers = match std::fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(BTreeMap::new()),
            read => read.map_err(anyhow::Error::from).and_then(|bytes| Ok(stored::unpack(&bytes)?)),
        };
        exchangers.with_context(|| format!("{} cannot be read", path.display()))
    }

    /// A crash at any moment leaves either the old state or the new one.
    pub fn write(&self, exchangers: &BTreeMap<String, Exchanger>) -> Result<()> {
        let (partial, path) = (self.path.join("state.partial"), self.path.join(STATE_FILE));
        let write = || {
            let mut file = File::create(&partial)?;
            file.write_all(&stored::pack(exchangers))?;
            file.sync_all()?;
            std::fs::rename(&partial, &path)?;
            if cfg!(unix) { File::open(&self.path)?.sync_all() } else { Ok(()) }
        };
        write().with_context(|| format!("{} cannot be written", path.display()))
    }
}
