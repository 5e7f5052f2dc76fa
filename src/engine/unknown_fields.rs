//! Keeps the fields of a stored record that a newer version wrote and this one does not know.
//!
//! A record is a CBOR map from tags to values. Whatever the stored record has, and the same state encoded by this
//! version lacks, is unknown. It is put back each time that the state is stored, wherever the map or the list
//! entry that held it is still there. Records are told apart by their tag 0, and a list's entries without one by
//! their order.

use std::collections::BTreeMap;

use minicbor::{Decoder, Encoder, data::Type, decode::Error};

/// Records are nested far less deeply. The limit keeps a hostile file from exhausting the stack.
const MAX_DEPTH: usize = 32;
const IDENTITY_TAG: u32 = 0;

#[derive(Debug, Clone, PartialEq, Default)]
pub struct UnknownFields(Option<Box<StoredAndReencoded>>);

/// One record as it was stored, and as this version would have stored it.
#[derive(Debug, Clone, PartialEq)]
struct StoredAndReencoded {
    stored: CborValue,
    known: CborValue,
}

#[derive(Debug, Clone, PartialEq)]
enum CborValue {
    Record(BTreeMap<u32, CborValue>),
    List(Vec<CborValue>),
    /// The CBOR of anything else.
    Value(Vec<u8>),
}

impl UnknownFields {
    /// `known` is the CBOR that this version writes for the state that it read from `stored`.
    pub fn between(stored: &[u8], known: &[u8]) -> Result<Self, Error> {
        if stored == known {
            return Ok(Self::default());
        }
        let (stored, known) = (CborValue::parse(stored)?, CborValue::parse(known)?);
        let mut merged = known.clone();
        merged.add_unknown(&stored, Some(&known));
        Ok(Self((merged != known).then(|| Box::new(StoredAndReencoded { stored, known }))))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Without the unknown fields under this tag of the outermost record.
    pub fn without(mut self, tag: u32) -> Self {
        if let Some(StoredAndReencoded { stored: CborValue::Record(fields), .. }) = self.0.as_deref_mut() {
            fields.remove(&tag);
        }
        self
    }

    /// Adds the unknown fields to the record that this version has encoded into `bytes` from `start` on.
    pub fn add_to(&self, bytes: &mut Vec<u8>, start: usize) {
        let Some(versions) = &self.0 else { return };
        let mut record = CborValue::parse(&bytes[start..]).expect("this version's own records are well-formed");
        record.add_unknown(&versions.stored, Some(&versions.known));
        bytes.truncate(start);
        record.write(bytes);
    }
}

impl CborValue {
    fn parse(cbor: &[u8]) -> Result<Self, Error> {
        Self::read(&mut Decoder::new(cbor), 0)
    }

    fn read(decoder: &mut Decoder<'_>, depth: usize) -> Result<Self, Error> {
        let start = decoder.position();
        Ok(match decoder.datatype()? {
            _ if depth > MAX_DEPTH => return Err(Error::message("it is nested too deeply")),
            Type::Map => {
                let fields = 0..decoder.map()?.unwrap_or(0);
                let fields = fields.map(|_| Ok((decoder.u32()?, Self::read(decoder, depth + 1)?)));
                Self::Record(fields.collect::<Result<_, Error>>()?)
            }
            Type::Array => {
                let entries = 0..decoder.array()?.unwrap_or(0);
                Self::List(entries.map(|_| Self::read(decoder, depth + 1)).collect::<Result<_, _>>()?)
            }
            _ => {
                decoder.skip()?;
                Self::Value(decoder.input()[start..decoder.position()].to_vec())
            }
        })
    }

    fn write(&self, out: &mut Vec<u8>) {
        const HAS_ROOM: &str = "a Vec has room";
        match self {
            Self::Record(fields) => {
                Encoder::new(&mut *out).map(fields.len() as u64).expect(HAS_ROOM);
                for (tag, value) in fields {
                    Encoder::new(&mut *out).u32(*tag).expect(HAS_ROOM);
                    value.write(out);
                }
            }
            Self::List(entries) => {
                Encoder::new(&mut *out).array(entries.len() as u64).expect(HAS_ROOM);
                entries.iter().for_each(|entry| entry.write(out));
            }
            Self::Value(cbor) => out.extend(cbor),
        }
    }

    fn field(&self, tag: u32) -> Option<&Self> {
        if let Self::Record(fields) = self { fields.get(&tag) } else { None }
    }

    fn entries(&self) -> &[Self] {
        if let Self::List(entries) = self { entries } else { &[] }
    }

    /// Adds what `stored` has and `known` lacks.
    fn add_unknown(&mut self, stored: &Self, known: Option<&Self>) {
        match (self, stored) {
            (Self::Record(fields), Self::Record(stored)) if fields.get(&IDENTITY_TAG) == stored.get(&IDENTITY_TAG) => {
                for (tag, stored) in stored {
                    add_unknown_field(fields, *tag, stored, known.and_then(|known| known.field(*tag)));
                }
            }
            (Self::List(entries), Self::List(stored)) => {
                add_unknown_entries(entries, stored, known.map_or(&[], Self::entries));
            }
            _ => {}
        }
    }
}

fn add_unknown_field(fields: &mut BTreeMap<u32, CborValue>, tag: u32, stored: &CborValue, known: Option<&CborValue>) {
    match (fields.get_mut(&tag), known) {
        (Some(current), _) => current.add_unknown(stored, known),
        (None, None) => drop(fields.insert(tag, stored.clone())),
        // An empty list is not written, but its unknown entries must be.
        (None, Some(CborValue::List(known))) => {
            let mut entries = Vec::new();
            add_unknown_entries(&mut entries, stored.entries(), known);
            fields.extend((!entries.is_empty()).then_some((tag, CborValue::List(entries))));
        }
        // This version has removed the field since it was read, so the unknown fields inside it are dropped too.
        (None, Some(_)) => {}
    }
}

/// An entry that this version could not read at all, such as a finding of a new code, goes to the list's end.
fn add_unknown_entries(entries: &mut Vec<CborValue>, stored: &[CborValue], known: &[CborValue]) {
    for (index, entry) in stored.iter().enumerate().filter(|(_, entry)| matches!(entry, CborValue::Record(_))) {
        let is_alike = |other: &CborValue| other.field(IDENTITY_TAG) == entry.field(IDENTITY_TAG);
        let earlier = stored[..index].iter().filter(|other| is_alike(other)).count();
        let known = known.iter().filter(|other| is_alike(other)).nth(earlier);
        match (entries.iter_mut().filter(|other| is_alike(other)).nth(earlier), known) {
            (Some(current), _) => current.add_unknown(entry, known),
            (None, None) => entries.push(entry.clone()),
            (None, Some(_)) => {}
        }
    }
}
