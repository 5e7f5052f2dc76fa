//! Which name in a source holds which of our fields, in what unit, and how its values are to be taken.

use super::{TimeReader, units::Unit};
use crate::{
    config::{Config, DecimalSeparator, SourceSettings},
    model::Field,
};

/// Without `good` in the settings. 192 is OPC's; 0 is good in some systems and bad in others.
const USUALLY_GOOD: [&str; 4] = ["good", "ok", "true", "192"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Slot {
    Id,
    Time,
    /// Where the time is only the time of day.
    Date,
    Tag,
    TagValue,
    Quality,
    Value(Field),
}

impl Slot {
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Id, Self::Time, Self::Date, Self::Tag, Self::TagValue, Self::Quality]
            .into_iter()
            .chain(Field::all().map(Self::Value))
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Id => "exchanger_id",
            Self::Time => "time",
            Self::Date => "date",
            Self::Tag => "tag",
            Self::TagValue => "value",
            Self::Quality => "quality",
            Self::Value(field) => field.name(),
        }
    }

    /// The slot that has this as our own name, in a source that is not mapped.
    pub fn of_ours(name: &str) -> Option<Self> {
        match name {
            "exchanger_id" => Some(Self::Id),
            "time" => Some(Self::Time),
            _ => Field::named(name).map(Self::Value),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Mapping {
    /// Its section of the configuration, for messages.
    pub section: String,
    /// With its preset's keys.
    pub settings: SourceSettings,
    names: Vec<(Slot, Vec<String>)>,
    /// Those that the user mapped, which a table must then have.
    pub required: Vec<Slot>,
    units: [Option<Unit>; Field::COUNT],
    pub times: TimeReader,
    pub decimal: Option<DecimalSeparator>,
}

impl Mapping {
    /// Our own names and units.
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
        let slot = Slot::all().find(|slot| slot.name() == ours).ok_or_else(unknown_field)?;
        if let Some((name, other)) = theirs.iter().find_map(|name| Some((name, self.configured_slot(name)?))) {
            return Err(format!("{name:?} is already mapped to {}", other.name()));
        }
        self.names.push((slot, theirs.to_vec()));
        self.required.extend(is_required.then_some(slot));
        Ok(())
    }

    /// Nothing is set that the quick reader of our own JSON would miss.
    pub fn is_standard(&self) -> bool {
        let SourceSettings { batch, missing, .. } = &self.settings;
        self.names.is_empty() && self.units.iter().all(Option::is_none) && batch.is_none() && missing.0.is_empty()
    }

    /// The names that the settings give.
    pub fn names(&self, slot: Slot) -> Option<&[String]> {
        self.names.iter().find(|(known, _)| *known == slot).map(|(_, names)| names.as_slice())
    }

    pub fn configured_slot(&self, name: &str) -> Option<Slot> {
        let name = normal(name);
        self.names.iter().find(|(_, names)| names.iter().any(|known| normal(known) == name)).map(|(slot, _)| *slot)
    }

    /// By the settings, or else by our own name where they have not given that slot another.
    pub fn slot(&self, name: &str) -> Option<Slot> {
        let ours =
            || Slot::of_ours(&normal(name)).or_else(|| super::ring::numbered(name).map(|(ring, _)| Slot::Value(ring)));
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

/// All the sources of a configuration.
#[derive(Debug, Clone)]
pub struct Sources {
    pub standard: Mapping,
    pub files: Mapping,
    named: Vec<Mapping>,
}

impl Sources {
    pub fn new(config: &Config) -> anyhow::Result<Self> {
        let mapping = |section: &str, settings| Mapping::new(section, settings, config).map_err(anyhow::Error::msg);
        let named = config.sources.iter().map(|(name, settings)| mapping(&format!("sources.{name}"), settings));
        Ok(Self {
            standard: Mapping::standard(config),
            files: mapping("files", &config.files)?,
            named: named.collect::<Result<_, _>>()?,
        })
    }

    /// The first whose `file_pattern` matches. Otherwise `[files]`, or where that is empty, the only source there is.
    pub fn for_file(&self, name: &str) -> &Mapping {
        let matched = self
            .named
            .iter()
            .find(|source| source.settings.file_pattern.as_ref().is_some_and(|pattern| pattern.0.is_match(name)));
        match (matched, self.named.as_slice()) {
            (Some(source), _) => source,
            (_, [only]) if only.settings.file_pattern.is_none() && self.files.settings == SourceSettings::default() => {
                only
            }
            _ => &self.files,
        }
    }

    pub fn for_topic(&self, topic: &str) -> &Mapping {
        self.named.iter().find(|source| source.settings.has_topic(topic)).unwrap_or(&self.standard)
    }
}

fn unknown_field() -> String {
    format!("there is no such field; they are {}", Slot::all().map(Slot::name).collect::<Vec<_>>().join(", "))
}

/// Names match whatever their case, their padding, and whether spaces or underscores join their words.
pub fn normal(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join("_").to_lowercase()
}

/// The pattern's first group, or else all that it matches.
pub fn captured<'a>(pattern: &crate::config::Pattern, text: &'a str) -> Option<&'a str> {
    pattern.0.captures(text).and_then(|groups| groups.get(1).or_else(|| groups.get(0))).map(|found| found.as_str())
}
