//! The fast path for a flat JSON object under foulwatch's own names.

use crate::{
    codec::{
        mapping::ReadingSlot,
        text::{names::plain_id, number::fast::number, time::TimeReader},
    },
    model::{Field, Reading, ReadingTime, Values},
};

#[inline]
fn unpadded(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(b" ").unwrap_or(bytes)
}

/// A JSON string without escapes, and what follows it.
#[inline]
fn string(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let inner = bytes.strip_prefix(b"\"")?;
    let (text, rest) = inner.split_at(inner.iter().position(|byte| matches!(byte, b'"' | b'\\' | ..0x20))?);
    Some((text, rest.strip_prefix(b"\"")?))
}

/// The field whose key starts `bytes`, and what follows the colon. The usual fields are spelled out, which lets the
/// compiler compare their names in line.
#[inline]
fn field(bytes: &[u8]) -> Option<(Field, &[u8])> {
    named(Field::PrimarySupply, bytes)
        .or_else(|| named(Field::PrimaryReturn, bytes))
        .or_else(|| named(Field::SecondarySupply, bytes))
        .or_else(|| named(Field::SecondaryReturn, bytes))
        .or_else(|| named(Field::PrimaryMassFlow, bytes))
        .or_else(|| named(Field::Power, bytes))
        .or_else(|| named(Field::Outdoor, bytes))
        .or_else(|| Field::SINGLES.into_iter().find_map(|field| named(field, bytes)))
}

#[inline(always)]
fn named(field: Field, bytes: &[u8]) -> Option<(Field, &[u8])> {
    Some((field, bytes.strip_prefix(field.name().as_bytes())?.strip_prefix(b"\":")?))
}

/// Reads a flat object with foulwatch's own names. It may have other members with scalar values.
pub fn reading<'a>(bytes: &'a [u8], times: &TimeReader) -> Option<Reading<'a>> {
    let (mut id, mut moment, mut values, mut part) = (None, None, Values::default(), false);
    let mut rest = bytes.strip_prefix(b"{")?;
    loop {
        rest = unpadded(rest).strip_prefix(b"\"")?;
        rest = if let Some(value) = rest.strip_prefix(b"exchanger_id\":") {
            let (text, rest) = string(unpadded(value))?;
            id = Some(plain_id(text)?);
            rest
        } else if let Some(value) = rest.strip_prefix(b"time\":") {
            let (found, rest) = time(unpadded(value), times)?;
            moment = Some(found);
            rest
        } else if let Some((field, value)) = field(rest) {
            let (found, rest) = number(unpadded(value))
                .map(|(found, rest)| (Some(found), rest))
                .or_else(|| Some((None, unpadded(value).strip_prefix(b"null")?)))?;
            found.inspect(|found| values.set(field, *found));
            rest
        } else if let Some(rest) = rest.strip_prefix(b"part\":true") {
            part = true;
            rest
        } else {
            skip_unknown_member(rest)?
        };
        match rest {
            [b',', more @ ..] => rest = more,
            b"}" | b"}\n" | b"}\r\n" => break,
            _ => return None,
        }
    }
    Some(Reading { exchanger_id: id?.into(), moment: moment?, values, part })
}

/// Skips a member that is certainly unknown to the general reader too. `bytes` starts after its key's opening quote.
fn skip_unknown_member(bytes: &[u8]) -> Option<&[u8]> {
    let (key, rest) = bytes.split_at(bytes.iter().position(|byte| !matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'))?);
    let is_ours =
        |key: &&str| ReadingSlot::of_ours(key).is_some() || ["action", "part", "time_repeats_after_s"].contains(key);
    let value = unpadded(str::from_utf8(key).ok().filter(|key| !is_ours(key)).and(rest.strip_prefix(b"\":"))?);
    let word = || [&b"null"[..], b"true", b"false"].into_iter().find_map(|word| value.strip_prefix(word));
    let text = string(value).filter(|(text, _)| str::from_utf8(text).is_ok()).map(|(_, rest)| rest);
    text.or_else(|| Some(number(value)?.1)).or_else(word)
}

#[inline]
fn time<'a>(bytes: &'a [u8], times: &TimeReader) -> Option<(ReadingTime, &'a [u8])> {
    if let Some(([b'"', text @ .., b'"'], rest)) = bytes.split_first_chunk::<22>()
        && let Some(moment) = times.fast(text)
    {
        return Some((moment, rest));
    }
    let (text, rest) = string(bytes).or_else(|| {
        number(bytes)
            .map(|(_, rest)| bytes.split_at(bytes.len() - rest.len()))
            .filter(|(text, _)| text.iter().all(u8::is_ascii_digit))
    })?;
    Some((times.text(str::from_utf8(text).ok()?).ok()?, rest))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::{
        codec::{
            formats::{
                damage::{damage, damaged},
                json::general,
            },
            mapping::Mapping,
        },
        config::Config,
    };

    const NUMBER: &str = "-?(0|[1-9][0-9]{0,17})(\\.[0-9]{1,18})?";

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn json_is_read_as_serde_json_reads_it(
            id in "[A-Zü][a-z0-9 ]{0,6}",
            time in "\"2025-0[1-9]-1[0-9](T0[0-9]:[0-5]0:00(Z|\\+01:00)?)?\"|17[0-9]{8}([0-9]{3})?",
            members in prop::collection::vec((prop::sample::select(&Field::SINGLES[..]), prop_oneof![9 => NUMBER, 1 => "null"], " ?"), 0..9),
            foreign in "(\"(rssi|ptime|parts)\": ?(-7[0-9]|true|null|\"[a-cü ]{0,3}\"),)?",
            damage in damage(),
        ) {
            let mapping = Mapping::standard(&Config::default());
            let members = String::from_iter(members.iter().map(|(field, value, space)| format!("\"{}\":{space}{value},{space}", field.name())));
            let whole = format!("{{\"time\":{time},{foreign}{members}\"exchanger_id\":\"{id}\"}}").into_bytes();
            prop_assert!(reading(&whole, &mapping.times).is_some());
            for bytes in [damaged(whole.clone(), damage), whole] {
                if let Some(found) = reading(&bytes, &mapping.times) {
                    prop_assert_eq!(Ok(found), general::reading(&bytes, &mapping, None));
                }
            }
        }
    }
}
