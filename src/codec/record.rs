//! From a mapped record to readings: the rules that a row of a table and a message have in common.

use std::borrow::Cow;

use super::{Mapping, TimeReader, mapping::Slot, number, units::Unit};
use crate::model::{Field, Reading, ReadingTime, Registry, RejectReason, Rejection, Values, check_id, excerpt};

/// Takes each reading of some input, or the reason why there is none.
pub type Emit<'a> = &'a mut dyn FnMut(Result<Reading<'_>, Rejection>);

/// Lets `read` emit to a taker that can fail. What comes after its first error is dropped.
pub fn try_emit<E>(
    read: impl FnOnce(Emit<'_>),
    mut take: impl FnMut(Result<Reading<'_>, Rejection>) -> Result<(), E>,
) -> Result<(), E> {
    let mut outcome = Ok(());
    read(&mut |reading| outcome = std::mem::replace(&mut outcome, Ok(())).and_then(|()| take(reading)));
    outcome
}

pub enum Cell<'a> {
    Text(Cow<'a, str>),
    Number(f64),
}

impl<'a> Cell<'a> {
    fn into_text(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text,
            Self::Number(number) => number.to_string().into(),
        }
    }
}

pub trait Record {
    /// `None` for what is absent, null or empty.
    fn cell(&self, slot: Slot) -> Result<Option<Cell<'_>>, Rejection>;
    /// A cell for each thermocouple.
    fn ring(&self, ring: Field) -> Result<Vec<Option<Cell<'_>>>, Rejection>;
    /// How a message calls the slot's place.
    fn place(&self, slot: Slot) -> String;
    /// What the record itself says.
    fn unit(&self, _: Field) -> Option<Unit> {
        None
    }
    fn has_tags(&self) -> bool;
}

/// What a record is read with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub mapping: &'a Mapping,
    pub registry: &'a Registry,
    /// For a record without an id of its own.
    pub default_id: Option<&'a str>,
}

impl Context<'_> {
    pub fn read(&self, record: &impl Record, emit: Emit<'_>) {
        let outcome = if record.has_tags() {
            self.tagged(record, emit)
        } else {
            self.whole(record).map(|reading| emit(Ok(reading)))
        };
        outcome.unwrap_or_else(|fault| emit(Err(fault)));
    }

    /// A device's id becomes its exchanger's.
    #[inline(always)]
    pub fn assign<'r>(&self, mut reading: Reading<'r>) -> Reading<'r> {
        reading.part |= self.mapping.settings.part;
        if self.asks_registry() { self.by_registry(reading) } else { reading }
    }

    /// Whether an id may be a device's, or a row a part.
    #[inline]
    pub fn asks_registry(&self) -> bool {
        self.registry.has_meters() || self.registry.has_tags()
    }

    fn by_registry<'r>(&self, mut reading: Reading<'r>) -> Reading<'r> {
        if let Some(owner) = self.registry.owner_of(&reading.exchanger_id) {
            (reading.exchanger_id, reading.part) = (owner.id.clone().into(), reading.part || owner.is_joined());
        } else {
            reading.part |= !self.registry.get(&reading.exchanger_id).tags.is_empty();
        }
        reading
    }

    fn whole<'r>(&'r self, record: &'r impl Record) -> Result<Reading<'r>, Rejection> {
        let (moment, exchanger_id, mut values) = (self.moment(record)?, self.id(record)?, Values::default());
        self.check_quality(record)?;
        for field in Field::SINGLES {
            self.number(record, Slot::Value(field), field)?.inspect(|value| values.set(field, *value));
        }
        for ring in Field::RINGS {
            let numbers = record
                .ring(ring)?
                .into_iter()
                .map(|cell| Ok(self.convert(cell, record, Slot::Value(ring), ring)?.unwrap_or(f64::NAN)));
            values.set_ring(ring, numbers.collect::<Result<_, _>>()?);
        }
        if values.is_empty() {
            return Err(RejectReason::NoValues
                .because(format!("it has no value under a known name; see [{}.columns]", self.mapping.section)));
        }
        Ok(self.assign(Reading { exchanger_id, moment, values, part: false }))
    }

    fn tagged(&self, record: &impl Record, emit: Emit<'_>) -> Result<(), Rejection> {
        let tag = text(record, Slot::Tag)?
            .ok_or_else(|| RejectReason::Malformed.because(format!("{} is missing", record.place(Slot::Tag))))?;
        let (moment, users) = (self.moment(record)?, self.users(record, &tag)?);
        self.check_quality(record).map_err(|fault| fault.reason.because(format!("tag {}: {fault}", excerpt(&tag))))?;
        for (id, field) in users.iter() {
            let value = self
                .number(record, Slot::TagValue, *field)?
                .ok_or_else(|| RejectReason::NoValues.because(format!("tag {} has no value", excerpt(&tag))))?;
            emit(Ok(self.assign(Reading {
                exchanger_id: id.into(),
                moment,
                values: [(*field, value)].into_iter().collect(),
                part: true,
            })));
        }
        Ok(())
    }

    /// By the registry, by `tag_pattern`, or as a value's name beside the record's id.
    fn users(&self, record: &impl Record, tag: &str) -> Result<Cow<'_, [(String, Field)]>, Rejection> {
        if let users @ [_, ..] = self.registry.users_of(tag) {
            return Ok(users.into());
        }
        let groups = self.mapping.settings.tag_pattern.as_ref().and_then(|pattern| pattern.0.captures(tag));
        let group = |index| groups.as_ref().and_then(|groups| groups.get(index)).map(|found| found.as_str());
        let Some(Slot::Value(field)) = self.mapping.slot(group(2).unwrap_or(tag)) else {
            return Err(RejectReason::Unmapped.because(format!("the tag {} is not in the registry", excerpt(tag))));
        };
        let id = group(1).map_or_else(|| self.id(record), |id| check_id(id).map(|()| id.into()))?;
        Ok(vec![(id.into_owned(), field)].into())
    }

    fn id<'r>(&'r self, record: &'r impl Record) -> Result<Cow<'r, str>, Rejection> {
        let id = text(record, Slot::Id)?.unwrap_or(self.default_id.unwrap_or_default().trim().into());
        check_id(&id).map(|()| id)
    }

    fn moment(&self, record: &impl Record) -> Result<ReadingTime, Rejection> {
        match (text(record, Slot::Date)?, record.cell(Slot::Time)?) {
            (_, None) => {
                Err(RejectReason::BadTime.because(format!("time is missing from {}", record.place(Slot::Time))))
            }
            (None, Some(Cell::Number(number))) => TimeReader::epoch(number),
            (None, Some(Cell::Text(time))) => self.mapping.times.text(&time),
            (Some(date), Some(time)) => self.mapping.times.text(&date_and_time(&date, &time.into_text())),
        }
    }

    fn check_quality(&self, record: &impl Record) -> Result<(), Rejection> {
        match text(record, Slot::Quality)?.filter(|quality| !self.mapping.is_good(quality)) {
            Some(quality) => Err(RejectReason::BadQuality.because(format!(
                "{} is {}; see {}.good",
                record.place(Slot::Quality),
                excerpt(&quality),
                self.mapping.section
            ))),
            None => Ok(()),
        }
    }

    fn number(&self, record: &impl Record, slot: Slot, field: Field) -> Result<Option<f64>, Rejection> {
        self.convert(record.cell(slot)?, record, slot, field)
    }

    fn convert(
        &self,
        cell: Option<Cell<'_>>,
        record: &impl Record,
        slot: Slot,
        field: Field,
    ) -> Result<Option<f64>, Rejection> {
        let number = match cell {
            Some(Cell::Number(number)) => Some(number),
            Some(Cell::Text(text)) if !self.mapping.is_missing_text(&text) => {
                number::parse(&text, self.mapping.decimal).map_err(|fault| {
                    RejectReason::Malformed.because(format!("{}: {} {fault}", record.place(slot), excerpt(&text)))
                })?
            }
            _ => return Ok(None),
        };
        let unit = self.mapping.unit(field).or(record.unit(field)).unwrap_or(Unit::SAME);
        Ok(number.filter(|number| !self.mapping.is_missing_number(*number)).map(|number| unit.convert(number)))
    }
}

fn text(record: &impl Record, slot: Slot) -> Result<Option<Cow<'_, str>>, Rejection> {
    Ok(record.cell(slot)?.map(Cell::into_text))
}

/// A workbook's date has a midnight, and a column that is called the time may hold the date as well.
pub fn date_and_time(date: &str, time: &str) -> String {
    let is_time_of_day = time.find(':').is_some_and(|colon| colon <= 2);
    if is_time_of_day { format!("{} {time}", date.trim_end_matches(" 00:00:00")) } else { time.to_owned() }
}
