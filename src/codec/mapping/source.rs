//! One source's mapping: which of its names holds which field, in what unit, and which values are good or missing.

use super::{ring, slot::ReadingSlot, units::Unit};
use crate::{
    codec::text::{names::normalized, time::TimeReader},
    config::{Config, DecimalSeparator, SourceSettings},
    model::Field,
};

/// The good values of `quality` where the source does not set `good`. 192 is OPC's; 0 is good in some systems and bad
/// in others.
const USUALLY_GOOD: [&str; 4] = ["good", "ok", "true", "192"];

/// How to read one source: a `[sources.NAME]` or `[files]` section, checked and ready for use.
#[derive(Debug, Clone)]
pub struct Mapping {
    /// The source's section of the configuration, for error messages.
    pub section: String,
    /// The section's settings, merged with its preset's.
    pub settings: SourceSettings,
    /// The source's names for each slot that the settings map.
    names: Vec<(ReadingSlot, Vec<String>)>,
    /// The slots that the user mapped, as opposed to the preset. A table must have a column for each.
    pub required: Vec<ReadingSlot>,
    units: [Option<Unit>; Field::COUNT],
    pub times: TimeReader,
    pub decimal: Option<DecimalSeparator>,
}

impl Mapping {
    /// The mapping of foulwatch's own names and units.
    pub fn standard(config: &Config) -> Self {
        let times = TimeReader::new(config.time.zone.0.clone(), None);
        Self {
            section: "files".to_owned(),
            settings: SourceSettings::default(),
            names: Vec::new(),
            required: Vec::new(),
            units: Default::default(),
            times,
            decimal: None,
        }
    }

    pub fn new(section: &str, own: &SourceSettings, config: &Config) -> Result<Self, String> {
        let settings = own.with_preset()?;
        let times = TimeReader::new(
            settings.zone.as_ref().unwrap_or(&config.time.zone).0.clone(),
            settings.time_format.clone(),
        );
        let mut mapping =
            Self { section: section.to_owned(), times, decimal: settings.decimal, ..Self::standard(config) };
        for (ours, theirs) in &settings.columns {
            mapping
                .rename(ours, &theirs.0, own.columns.contains_key(ours))
                .map_err(|fault| format!("{section}.columns.{ours}: {fault}"))?;
        }
        for (ours, unit) in &settings.units {
            let field = Field::named(ours).ok_or_else(|| format!("{section}.units.{ours}: {}", unknown_field()))?;
            mapping.units[field as usize] =
                Some(Unit::of(field, unit).map_err(|fault| format!("{section}.units.{ours}: {fault}"))?);
        }
        if settings.tag_pattern.as_ref().is_some_and(|pattern| pattern.0.captures_len() != 3) {
            return Err(format!("{section}.tag_pattern needs two groups: the exchanger's id, and the value's name"));
        }
        Ok(Self { settings, ..mapping })
    }

    fn rename(&mut self, ours: &str, theirs: &[String], is_required: bool) -> Result<(), String> {
        let slot = ReadingSlot::all().find(|slot| slot.name() == ours).ok_or_else(unknown_field)?;
        if let Some((name, other)) = theirs.iter().find_map(|name| Some((name, self.configured_slot(name)?))) {
            return Err(format!("{name:?} is already mapped to {}", other.name()));
        }
        self.names.push((slot, theirs.to_vec()));
        self.required.extend(is_required.then_some(slot));
        Ok(())
    }

    /// Whether the source uses foulwatch's own names and units, so that the readers of that JSON and Avro suffice.
    pub fn is_standard(&self) -> bool {
        let SourceSettings { batch, missing, .. } = &self.settings;
        self.names.is_empty() && self.units.iter().all(Option::is_none) && batch.is_none() && missing.0.is_empty()
    }

    /// The source's names for `slot`, if the settings give any.
    pub fn names(&self, slot: ReadingSlot) -> Option<&[String]> {
        self.names.iter().find(|(known, _)| *known == slot).map(|(_, names)| names.as_slice())
    }

    /// The slot that the settings map `name` to.
    pub fn configured_slot(&self, name: &str) -> Option<ReadingSlot> {
        let name = normalized(name);
        self.names.iter().find(|(_, names)| names.iter().any(|known| normalized(known) == name)).map(|(slot, _)| *slot)
    }

    /// The slot that `name` fills: by the settings, or else as foulwatch's own name for a slot that they do not map.
    pub fn slot(&self, name: &str) -> Option<ReadingSlot> {
        let ours = || {
            ReadingSlot::of_ours(&normalized(name))
                .or_else(|| ring::numbered(name).map(|(ring, _)| ReadingSlot::Value(ring)))
        };
        self.configured_slot(name).or_else(|| ours().filter(|slot| self.names(*slot).is_none()))
    }

    pub fn unit(&self, field: Field) -> Option<Unit> {
        self.units[field as usize]
    }

    pub fn is_good(&self, quality: &str) -> bool {
        match &self.settings.good {
            Some(good) => good.0.iter().any(|word| word.eq_ignore_ascii_case(quality)),
            None => USUALLY_GOOD.iter().any(|word| word.eq_ignore_ascii_case(quality)),
        }
    }

    pub fn is_missing_text(&self, text: &str) -> bool {
        self.settings.missing.0.iter().any(|word| word.eq_ignore_ascii_case(text))
    }

    pub fn is_missing_number(&self, number: f64) -> bool {
        self.settings.missing.0.iter().any(|word| word.parse() == Ok(number))
    }
}

fn unknown_field() -> String {
    format!(
        "there is no such field; they are {}",
        ReadingSlot::all().map(ReadingSlot::name).collect::<Vec<_>>().join(", ")
    )
}

/// The pattern's first group, or else all that it matches.
pub fn captured<'a>(pattern: &crate::config::Pattern, text: &'a str) -> Option<&'a str> {
    pattern.0.captures(text).and_then(|groups| groups.get(1).or_else(|| groups.get(0))).map(|found| found.as_str())
}
