//! Which name in a source holds which of our fields, and in what unit.

use super::{TimeReader, units::Unit};
use crate::{
    config::{Config, Decimal, FileSettings},
    model::Field,
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Slot {
    Id,
    Time,
    Value(Field),
}

impl Slot {
    fn all() -> impl Iterator<Item = Self> {
        [Self::Id, Self::Time].into_iter().chain(Field::ALL.map(Self::Value))
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Id => "exchanger_id",
            Self::Time => "time",
            Self::Value(field) => field.name(),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Mapping {
    /// The source's name for each slot, [`normal`]ised, and whether the configuration gave it.
    names: Vec<(String, Slot, bool)>,
    units: [Unit; Field::ALL.len()],
    pub times: TimeReader,
    pub decimal: Option<Decimal>,
}

impl Mapping {
    /// Our own names and units.
    pub fn standard(config: &Config) -> Self {
        Self {
            names: Slot::all().map(|slot| (slot.name().to_owned(), slot, false)).collect(),
            units: [Unit::SAME; Field::ALL.len()],
            times: TimeReader::new(config.time.zone.0.clone(), None),
            decimal: None,
        }
    }

    pub fn for_files(config: &Config) -> Result<Self, String> {
        let FileSettings { columns, units, time_format, decimal, .. } = &config.files;
        let times = TimeReader::new(config.time.zone.0.clone(), time_format.clone());
        let mut mapping = Self { times, decimal: *decimal, ..Self::standard(config) };
        for (ours, theirs) in columns {
            mapping.rename(ours, theirs).map_err(|fault| format!("files.columns.{ours}: {fault}"))?;
        }
        for (ours, unit) in units {
            let field = Field::named(ours).ok_or_else(|| format!("files.units.{ours}: {}", unknown_field()))?;
            mapping.units[field as usize] =
                Unit::of(field, unit).map_err(|fault| format!("files.units.{ours}: {fault}"))?;
        }
        Ok(mapping)
    }

    fn rename(&mut self, ours: &str, theirs: &str) -> Result<(), String> {
        let (slot, name) = (Slot::all().find(|slot| slot.name() == ours).ok_or_else(unknown_field)?, normal(theirs));
        if let Some((_, other, _)) = self.names.iter().find(|(taken, _, configured)| *configured && *taken == name) {
            return Err(format!("{theirs:?} is already mapped to {}", other.name()));
        }
        self.names.retain(|(other_name, other, _)| *other != slot && *other_name != name);
        self.names.push((name, slot, true));
        Ok(())
    }

    pub fn slot(&self, name: &str) -> Option<Slot> {
        let find = |name: &str| self.names.iter().find(|(known, ..)| known == name).map(|(_, slot, _)| *slot);
        let is_normal = || name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
        find(name).or_else(|| if is_normal() { None } else { find(&normal(name)) })
    }

    pub fn source_name(&self, slot: Slot) -> &str {
        self.names.iter().find(|(_, known, _)| *known == slot).map_or(slot.name(), |(name, ..)| name)
    }

    /// The slots that the configuration says the source has.
    pub fn configured(&self) -> impl Iterator<Item = Slot> {
        self.names.iter().filter(|(.., configured)| *configured).map(|(_, slot, _)| *slot)
    }

    pub fn convert(&self, field: Field, value: f64) -> f64 {
        self.units[field as usize].convert(value)
    }
}

fn unknown_field() -> String {
    format!("there is no such field; they are {}", Slot::all().map(Slot::name).collect::<Vec<_>>().join(", "))
}

/// Names match whatever their case, their padding, and whether spaces or underscores join their words.
pub fn normal(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join("_").to_lowercase()
}
