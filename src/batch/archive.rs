//! A file of state: what `export` writes, `import` reads, and `analyze --state` keeps.
//!
//! After a line that names it come entries, each a little-endian `u32` length and a stored record of that many bytes.

use std::{
    fs::File,
    io::{BufReader, BufWriter, ErrorKind, Read, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};

use tempfile::NamedTempFile;

use crate::{
    config::SettingsSnapshot,
    engine::{
        Exchanger, Network, StateEntry,
        state::{self, StateFileEntry, StatePart, Unreadable},
    },
};

const MAGIC: &[u8; 16] = b"foulwatch state\n";

/// The file appears, whole, only with [`StateFileWriter::finish`].
pub struct StateFileWriter {
    path: PathBuf,
    file: BufWriter<NamedTempFile>,
    exchangers: u64,
    networks: u64,
}

fn directory(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn unwritable(path: &Path) -> String {
    format!("{} cannot be written", path.display())
}

impl StateFileWriter {
    pub fn create(path: &Path) -> Result<Self> {
        ensure!(!path.exists() || path.is_file(), "{} is not a plain file", path.display());
        let mut file = BufWriter::new(NamedTempFile::new_in(directory(path)).with_context(|| unwritable(path))?);
        file.write_all(MAGIC)?;
        Ok(Self { path: path.to_owned(), file, exchangers: 0, networks: 0 })
    }

    pub fn add(&mut self, id: &str, exchanger: &Exchanger) -> Result<()> {
        self.exchangers += 1;
        let [open, past] = StatePart::BOTH.map(|part| exchanger.store(part));
        self.write(&StateFileEntry::Exchanger { id: id.to_owned(), open, past })
    }

    pub fn add_network(&mut self, name: &str, network: &Network) -> Result<()> {
        self.networks += 1;
        self.write(&StateFileEntry::Network { name: name.to_owned(), records: network.store().collect() })
    }

    fn write(&mut self, entry: &StateFileEntry) -> Result<()> {
        let bytes = state::encode(entry);
        let written =
            self.file.write_all(&(bytes.len() as u32).to_le_bytes()).and_then(|()| self.file.write_all(&bytes));
        written.with_context(|| unwritable(&self.path))
    }

    /// A crash at any moment leaves either the old file or the new one. Returns the number of exchangers.
    pub fn finish(mut self, settings: SettingsSnapshot) -> Result<u64> {
        self.write(&StateFileEntry::End { entries: self.exchangers + self.networks, settings })?;
        let persist = || {
            let file = self.file.into_inner()?;
            file.as_file().sync_all()?;
            file.persist(&self.path)?;
            if cfg!(unix) { File::open(directory(&self.path))?.sync_all() } else { Ok(()) }
        };
        persist().with_context(|| unwritable(&self.path)).map(|()| self.exchangers)
    }
}

/// Returns the settings that the state was made under. A fault may show only after some exchangers were handed over.
pub fn read_state_file(path: &Path, mut each: impl FnMut(StateEntry) -> Result<()>) -> Result<SettingsSnapshot> {
    let unreadable = || format!("{} cannot be read", path.display());
    let (mut file, mut count) = (open(path).with_context(unreadable)?, 0);
    loop {
        match next_entry(&mut file).with_context(unreadable)? {
            StateFileEntry::Exchanger { id, open, past } => {
                let mut exchanger = Exchanger::default();
                let restored = StatePart::BOTH
                    .into_iter()
                    .zip([open, past])
                    .try_for_each(|(part, bytes)| exchanger.restore(part, &bytes));
                restored.with_context(unreadable)?;
                each(StateEntry::Exchanger(id, exchanger.into()))?;
            }
            StateFileEntry::Network { name, records } => {
                let mut network = Network::default();
                records
                    .iter()
                    .try_for_each(|(piece, bytes)| network.restore(piece, Some(bytes)))
                    .with_context(unreadable)?;
                each(StateEntry::Network(name, network.into()))?;
            }
            StateFileEntry::End { entries, settings } if entries == count && file.read(&mut [0])? == 0 => {
                return Ok(settings);
            }
            StateFileEntry::End { .. } => return Err(Unreadable::Damaged).with_context(unreadable),
        }
        count += 1;
    }
}

fn open(path: &Path) -> Result<BufReader<File>> {
    let (mut file, mut start) = (BufReader::new(File::open(path)?), Vec::new());
    file.by_ref().take(MAGIC.len() as u64).read_to_end(&mut start)?;
    ensure!(start == MAGIC, "it is damaged, or is no state of foulwatch");
    Ok(file)
}

fn next_entry(file: &mut impl Read) -> Result<StateFileEntry> {
    let (mut length, mut bytes) = ([0; 4], Vec::new());
    match file.read_exact(&mut length) {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => bail!(Unreadable::Damaged),
        read => read?,
    }
    file.take(u32::from_le_bytes(length).into()).read_to_end(&mut bytes)?;
    Ok(state::decode(&bytes)?)
}
