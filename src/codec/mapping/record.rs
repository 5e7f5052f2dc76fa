//! From a source's record to readings: the rules that a row of a table and a message have in common.

use std::borrow::Cow;

use super::{cell::Cell, slot::ReadingSlot, source::Mapping, units::Unit};
use crate::{
    codec::text::{number, time::TimeReader},
    model::{Field, Reading, ReadingTime, Registry, RejectReason, Rejection, Values, check_id, excerpt},
};

/// A callback that gets each reading of some input, or the reason why a record has none.
pub type Emit<'a> = &'a mut dyn FnMut(Result<Reading<'_>, Rejection>);

/// Lets `read` emit to a callback that can fail. Readings after the first error are dropped.
pub fn try_emit<E>(
    read: impl FnOnce(Emit<'_>),
    mut take: impl FnMut(Result<Reading<'_>, Rejection>) -> Result<(), E>,
) -> Result<(), E> {
    let mut outcome = Ok(());
    read(&mut |reading| outcome = std::mem::replace(&mut outcome, Ok(())).and_then(|()| take(reading)));
    outcome
}

/// A row of a table or a message, whose cells are looked up by slot.
pub trait SourceRecord {
    /// `None` for what is absent, null or empty.
    fn cell(&self, slot: ReadingSlot) -> Result<Option<Cell<'_>>, Rejection>;
    /// A cell for each thermocouple.
    fn ring(&self, ring: Field) -> Result<Vec<Option<Cell<'_>>>, Rejection>;
    /// The slot's column or path, for an error message.
    fn place(&self, slot: ReadingSlot) -> String;
    /// The unit that the record itself gives for a field, as a table does in its header.
    fn unit(&self, _: Field) -> Option<Unit> {
        None
    }
    /// Whether the record is one tag's value, as opposed to one exchanger's values.
    fn has_tags(&self) -> bool;
}

/// What turns a source's records into readings: its mapping, and the registry for meters' ids and for tags.
#[derive(Clone, Copy)]
pub struct MappingContext<'a> {
    pub mapping: &'a Mapping,
    pub registry: &'a Registry,
    /// The id for a record without its own: from a message's key, a topic's name or a file's name.
    pub default_id: Option<&'a str>,
}

impl MappingContext<'_> {
    pub fn read(&self, record: &impl SourceRecord, emit: Emit<'_>) {
        let outcome = if record.has_tags() {
            self.tagged_readings(record, emit)
        } else {
            self.untagged_reading(record).map(|reading| emit(Ok(reading)))
        };
        outcome.unwrap_or_else(|fault| emit(Err(fault)));
    }

    /// Replaces a meter's id by its exchanger's, and marks the reading as a part if it must be joined.
    #[inline(always)]
    pub fn assign<'r>(&self, mut reading: Reading<'r>) -> Reading<'r> {
        reading.part |= self.mapping.settings.part;
        if self.asks_registry() { self.by_registry(reading) } else { reading }
    }

    /// Whether the registry must be consulted, since an id may be a meter's or a record a part.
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

    fn untagged_reading<'r>(&'r self, record: &'r impl SourceRecord) -> Result<Reading<'r>, Rejection> {
        let (moment, exchanger_id, mut values) = (self.moment(record)?, self.id(record)?, Values::default());
        self.check_quality(record)?;
        for field in Field::SINGLES {
            self.number(record, ReadingSlot::Value(field), field)?.inspect(|value| values.set(field, *value));
        }
        for ring in Field::RINGS {
            let numbers = record
                .ring(ring)?
                .into_iter()
                .map(|cell| Ok(self.convert(cell, record, ReadingSlot::Value(ring), ring)?.unwrap_or(f64::NAN)));
            values.set_ring(ring, numbers.collect::<Result<_, _>>()?);
        }
        if values.is_empty() {
            return Err(RejectReason::NoValues
                .because(format!("it has no value under a known name; see [{}.columns]", self.mapping.section)));
        }
        Ok(self.assign(Reading { exchanger_id, moment, values, part: false }))
    }

    fn tagged_readings(&self, record: &impl SourceRecord, emit: Emit<'_>) -> Result<(), Rejection> {
        let tag = text(record, ReadingSlot::Tag)?
            .ok_or_else(|| RejectReason::Malformed.because(format!("{} is missing", record.place(ReadingSlot::Tag))))?;
        let (moment, tag_targets) = (self.moment(record)?, self.tag_targets(record, &tag)?);
        self.check_quality(record).map_err(|fault| fault.reason.because(format!("tag {}: {fault}", excerpt(&tag))))?;
        for (id, field) in tag_targets.iter() {
            let value = self
                .number(record, ReadingSlot::TagValue, *field)?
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

    /// The exchangers and fields that a tag feeds: by the registry, by `tag_pattern`, or as a field's name beside the
    /// record's id.
    fn tag_targets(&self, record: &impl SourceRecord, tag: &str) -> Result<Cow<'_, [(String, Field)]>, Rejection> {
        if let tag_targets @ [_, ..] = self.registry.users_of(tag) {
            return Ok(tag_targets.into());
        }
        let groups = self.mapping.settings.tag_pattern.as_ref().and_then(|pattern| pattern.0.captures(tag));
        let group = |index| groups.as_ref().and_then(|groups| groups.get(index)).map(|found| found.as_str());
        let Some(ReadingSlot::Value(field)) = self.mapping.slot(group(2).unwrap_or(tag)) else {
            return Err(RejectReason::Unmapped.because(format!("the tag {} is not in the registry", excerpt(tag))));
        };
        let id = group(1).map_or_else(|| self.id(record), |id| check_id(id).map(|()| id.into()))?;
        Ok(vec![(id.into_owned(), field)].into())
    }

    fn id<'r>(&'r self, record: &'r impl SourceRecord) -> Result<Cow<'r, str>, Rejection> {
        let id = text(record, ReadingSlot::Id)?.unwrap_or(self.default_id.unwrap_or_default().trim().into());
        check_id(&id).map(|()| id)
    }

    fn moment(&self, record: &impl SourceRecord) -> Result<ReadingTime, Rejection> {
        match (text(record, ReadingSlot::Date)?, record.cell(ReadingSlot::Time)?) {
            (_, None) => {
                Err(RejectReason::BadTime.because(format!("time is missing from {}", record.place(ReadingSlot::Time))))
            }
            (None, Some(Cell::Number(number))) => TimeReader::epoch(number),
            (None, Some(Cell::Text(time))) => self.mapping.times.text(&time),
            (Some(date), Some(time)) => self.mapping.times.text(&date_and_time(&date, &time.into_text())),
        }
    }

    fn check_quality(&self, record: &impl SourceRecord) -> Result<(), Rejection> {
        match text(record, ReadingSlot::Quality)?.filter(|quality| !self.mapping.is_good(quality)) {
            Some(quality) => Err(RejectReason::BadQuality.because(format!(
                "{} is {}; see {}.good",
                record.place(ReadingSlot::Quality),
                excerpt(&quality),
                self.mapping.section
            ))),
            None => Ok(()),
        }
    }

    fn number(&self, record: &impl SourceRecord, slot: ReadingSlot, field: Field) -> Result<Option<f64>, Rejection> {
        self.convert(record.cell(slot)?, record, slot, field)
    }

    fn convert(
        &self,
        cell: Option<Cell<'_>>,
        record: &impl SourceRecord,
        slot: ReadingSlot,
        field: Field,
    ) -> Result<Option<f64>, Rejection> {
        let number = match cell {
            Some(Cell::Number(number)) => Some(number),
            Some(Cell::Text(text)) if field == Field::Running => crate::codec::text::on_off::parse(&text),
            Some(Cell::Text(text)) if !self.mapping.is_missing_text(&text) => {
                number::parse(&text, self.mapping.decimal).map_err(|fault| {
                    RejectReason::Malformed.because(format!("{}: {} {fault}", record.place(slot), excerpt(&text)))
                })?
            }
            _ => return Ok(None),
        };
        let unit = self.mapping.unit(field).or(record.unit(field)).unwrap_or(Unit::IDENTITY);
        Ok(number.filter(|number| !self.mapping.is_missing_number(*number)).map(|number| unit.convert(number)))
    }
}

fn text(record: &impl SourceRecord, slot: ReadingSlot) -> Result<Option<Cow<'_, str>>, Rejection> {
    Ok(record.cell(slot)?.map(Cell::into_text))
}

/// Joins a date cell and a time cell. A workbook's date comes with a midnight, and a time cell may hold the date as
/// well.
pub fn date_and_time(date: &str, time: &str) -> String {
    let is_time_of_day = time.find(':').is_some_and(|colon| colon <= 2);
    if is_time_of_day { format!("{} {time}", date.trim_end_matches(" 00:00:00")) } else { time.to_owned() }
}
