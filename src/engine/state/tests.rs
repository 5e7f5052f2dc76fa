//! The envelope, the layout of the records, and state that a newer version has written.

use std::{collections::BTreeSet, fs, path::Path};

use minicbor::Encoder;

use super::{
    convert::{Record, tagged},
    error::FORMAT,
    records, *,
};
use crate::{
    engine::{Exchanger, Network, calendar::LocalDay, exchanger::state::OpenState},
    model::{AlertCode, Field, Sample, Values},
};

fn with_header(format: u8, body: &[u8]) -> Vec<u8> {
    [&[format][..], &crc32fast::hash(body).to_le_bytes(), body].concat()
}

fn stored(record: impl minicbor::Encode<()>) -> Vec<u8> {
    with_header(FORMAT, &minicbor::to_vec(record).unwrap())
}

fn read<T: for<'a> minicbor::Decode<'a, ()>>(bytes: &[u8]) -> T {
    minicbor::decode(&bytes[5..]).unwrap()
}

fn offset() -> SourceOffset {
    SourceOffset { topic: "t".to_owned(), partition: 0, offset: 1000 }
}

#[test]
fn a_record_is_a_cbor_map_of_the_fields_that_are_not_default() {
    // By RFC 8949: a map of two, tag 1, a text of one byte, tag 3, and a 16-bit number.
    assert_eq!(encode(&offset()), with_header(2, &[0xa2, 1, 0x61, b't', 3, 0x19, 0x03, 0xe8]));
    // By postcard's wire format: a length and its bytes, and two zigzag varints.
    assert_eq!(decode(&with_header(1, &[1, b't', 0, 0xd0, 0x0f])), Ok(offset()));
}

#[test]
fn any_changed_missing_or_added_byte_is_noticed() {
    let bytes = encode(&offset());
    for index in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[index] ^= 2;
        assert_eq!(decode::<SourceOffset>(&changed), Err(Unreadable::Damaged));
        assert_eq!(decode::<SourceOffset>(&bytes[..index]), Err(Unreadable::Damaged));
    }
    let longer = with_header(FORMAT, &[&bytes[5..], &[0]].concat());
    assert_eq!(decode::<SourceOffset>(&longer), Err(Unreadable::Damaged));
}

#[test]
fn a_newer_format_is_named() {
    assert_eq!(decode::<SourceOffset>(&with_header(FORMAT + 1, &[])), Err(Unreadable::NewerFormat(FORMAT + 1)));
    assert_eq!(check_unknown_record(&with_header(FORMAT + 1, &[])), Err(Unreadable::NewerFormat(FORMAT + 1)));
    assert_eq!(check_unknown_record(&encode(&offset())), Ok(()));
}

#[test]
fn a_history_that_is_cut_short_is_an_error_and_not_a_shorter_history() {
    let mut past = records::PastState::default();
    past.display_history.history.days = records::Differences(vec![20_000, 1]);
    past.display_history.history.statuses = records::Bytes(vec![1, 1]);
    past.display_history.history.shapes = records::Bytes(vec![0, 0]);
    assert_eq!(Exchanger::default().restore(StatePart::Past, &stored(&past)), Ok(()));
    past.display_history.history.shapes.0[1] = 1;
    assert_eq!(Exchanger::default().restore(StatePart::Past, &stored(&past)), Err(Unreadable::Damaged));
}

#[test]
fn a_reading_with_every_field_comes_back_the_same() {
    let mut open = OpenState::default();
    let mut values = Values::default();
    Field::SINGLES.into_iter().for_each(|field| values.set(field, -1.5 * f64::from(field.id())));
    Field::RINGS.into_iter().for_each(|ring| values.set_ring(ring, vec![300.25, f64::NAN, -20.0, 0.0]));
    let few = [(Field::Gas, 500.0)].into_iter().collect();
    open.buffer.samples.extend(
        [(10, &values), (20, &few), (30, &values)].map(|(time, values)| Sample { time, values: values.clone() }),
    );
    assert_eq!(decode(&encode(&open)), Ok(open));
}

// Parts of the records as a later version might have them. Each has gained a field under tag 90.
tagged! { NewerPast { 1 memory: NewerMemories, 3 alerts: Vec<NewerAlert>, 6 empty_days: u32, 90 added: String, } }
tagged! { NewerMemories { 1 substation: NewerSubstation, } }
tagged! { NewerSubstation { 1 history: NewerHistory, 90 added: u32, } }
tagged! { NewerHistory { 1 days: Vec<NewerDay>, } }
tagged! { NewerDay { 0 day: i32, 90 added: u32, } }
tagged! { NewerAlert { 0 code: u8, 2 streak: i16, } }
tagged! { NewerOpen { 1 buffer: records::ReorderBuffer, 2 day: Option<records::LocalDay>, 3 today: NewerOpenDay, 90 added: u32, } }
tagged! { NewerOpenDay { 1 substation: Option<NewerSubstationDay>, } }
tagged! { NewerSubstationDay { 90 added: u32, } }
tagged! { NewerHead { 1 last_closed_day: Option<i32>, 90 added: u32, } }

const NEWER_CODE: u8 = 200;

#[test]
fn what_a_newer_version_added_to_the_past_outlasts_this_ones_changes() {
    let days = [10, 11, 12].map(|day| NewerDay { day, added: 100 + day as u32 });
    let newer = NewerPast {
        memory: NewerMemories {
            substation: NewerSubstation { history: NewerHistory { days: days.to_vec() }, added: 7 },
        },
        alerts: vec![
            NewerAlert { code: NEWER_CODE, streak: 2 },
            NewerAlert { code: AlertCode::Fouling.id(), streak: 1 },
        ],
        empty_days: 3,
        added: "kept".to_owned(),
    };
    let mut exchanger = Exchanger::default();
    exchanger.restore(StatePart::Past, &stored(&newer)).unwrap();
    assert_eq!(exchanger.past.alerts.0.len(), 1);

    // This version forgets the oldest day, adds one, and ends the only alert that it knows.
    let past = exchanger.past_mut();
    past.memory.substation.history.days.rotate_left(1);
    past.memory.substation.history.days[2].day = 13;
    (past.alerts, past.empty_days) = Default::default();

    let mut expected = NewerPast { empty_days: 0, ..newer };
    expected.alerts.pop();
    expected.memory.substation.history.days = vec![days[1].clone(), days[2].clone(), NewerDay { day: 13, added: 0 }];
    let again = exchanger.store(StatePart::Past);
    assert_eq!(read::<NewerPast>(&again), expected);

    // Another replica of this version takes it over.
    let mut next = Exchanger::default();
    next.restore(StatePart::Past, &again).unwrap();
    assert_eq!(next.store(StatePart::Past), again);
}

#[test]
fn a_newer_versions_sums_of_the_open_day_are_kept_until_that_day_closes() {
    let day = LocalDay { day: 1, start: 86_400, end: 172_800 };
    let newer_field = records::FieldValues { field: 200, rows: records::Differences(vec![90_000, 5]) };
    let newer = NewerOpen {
        buffer: records::ReorderBuffer { other_fields: vec![newer_field], ..Default::default() },
        day: Some(Record::from_working(&day)),
        today: NewerOpenDay { substation: Some(NewerSubstationDay { added: 5 }) },
        added: 6,
    };
    let mut exchanger = Exchanger::default();
    exchanger.restore(StatePart::Open, &stored(&newer)).unwrap();
    assert_eq!(read::<NewerOpen>(&exchanger.store(StatePart::Open)), newer);

    exchanger.open.day = Some(LocalDay { day: 2, ..day });
    let next_day: NewerOpen = read(&exchanger.store(StatePart::Open));
    assert_eq!((next_day.today.substation, next_day.added), (Some(NewerSubstationDay { added: 0 }), 6));
}

#[test]
fn a_day_that_was_gone_and_is_there_again_inherits_nothing() {
    let mut newer = NewerPast::default();
    newer.memory.substation.history.days.push(NewerDay { day: 10, added: 1 });
    let mut exchanger = Exchanger::default();
    exchanger.restore(StatePart::Past, &stored(&newer)).unwrap();
    let days = std::mem::take(&mut exchanger.past.memory.substation.history.days);
    exchanger.store_and_continue(StatePart::Past);
    exchanger.past.memory.substation.history.days = days;
    let again: NewerPast = read(&exchanger.store_and_continue(StatePart::Past));
    assert_eq!(again.memory.substation.history.days, [NewerDay { day: 10, added: 0 }]);
}

#[test]
fn an_open_alert_of_a_newer_severity_is_refused_and_not_raised_again() {
    let alert = records::AlertTracker { code: AlertCode::Fouling.id(), open: Some((5, 200)), streak: 0 };
    let past = records::PastState { alerts: vec![alert], ..Default::default() };
    assert_eq!(Exchanger::default().restore(StatePart::Past, &stored(past)), Err(Unreadable::NewerValue("severity")));
}

#[test]
fn a_network_keeps_a_newer_versions_fields_too() {
    let mut network = Network::default();
    network.restore("head", Some(&stored(NewerHead { last_closed_day: Some(5), added: 9 }))).unwrap();
    network.head.last_closed_day = Some(6);
    assert_eq!(read::<NewerHead>(&network.store().next().unwrap().1), NewerHead { last_closed_day: Some(6), added: 9 });
}

#[test]
fn this_versions_own_state_has_nothing_unknown() {
    assert!(decode_keeping::<SourceOffset>(&encode(&offset())).unwrap().1.is_empty());
}

#[test]
fn a_status_that_only_a_newer_version_knows_is_refused_by_name() {
    let report = records::MemberDayReport { status: 200, ..Default::default() };
    assert_eq!(decode::<crate::engine::MemberDayReport>(&stored(report)), Err(Unreadable::NewerValue("status")));
}

#[test]
fn an_unknown_field_that_is_nested_without_end_is_refused() {
    let mut encoder = Encoder::new(Vec::new());
    encoder.map(1).unwrap().u8(90).unwrap();
    (0..100_000).for_each(|_| _ = encoder.array(1).unwrap());
    encoder.u8(0).unwrap();

    assert_eq!(decode_keeping::<SourceOffset>(&with_header(FORMAT, encoder.writer())), Err(Unreadable::Damaged));
}

/// Every field of every record in the source, as `Record TAG: Type`, and every wrapper as `Name: Type`.
fn declared_layout(records: &Path) -> BTreeSet<String> {
    let (record, field) = (r"^    (\w+) \{$", r"^        (\d+) \w+: (.+),$");
    let [record, field, wrapper] =
        [record, field, r"^    (\w+: .+);$"].map(|pattern| regex_lite::Regex::new(pattern).unwrap());
    let (mut layout, mut name) = (BTreeSet::new(), String::new());
    for file in fs::read_dir(records).unwrap() {
        for line in fs::read_to_string(file.unwrap().path()).unwrap().lines() {
            record.captures(line).inspect(|found| found[1].clone_into(&mut name));
            layout.extend(field.captures(line).map(|found| format!("{name} {}: {}", &found[1], &found[2])));
            layout.extend(wrapper.captures(line).map(|found| found[1].to_owned()));
        }
    }
    layout
}

/// A tag whose type changes would misread what is stored. A new tag needs a line in `layout.txt`, and a tag that is
/// given up keeps its line, marked as `retired`.
#[test]
fn the_records_have_the_layout_that_is_listed() {
    let declared = declared_layout(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/engine/state/records"));
    let listed = include_str!("records/layout.txt").lines().filter(|line| !line.starts_with('#'));
    let (retired, listed): (Vec<_>, Vec<_>) = listed.partition(|line| line.ends_with(": retired"));
    let listed = BTreeSet::from_iter(listed.into_iter().map(str::to_owned));
    assert_eq!(Vec::from_iter(listed.difference(&declared)), [""; 0], "these were changed or removed");
    assert_eq!(Vec::from_iter(declared.difference(&listed)), [""; 0], "add these to layout.txt");
    for tag in retired.iter().map(|line| line.trim_end_matches("retired")) {
        assert!(!declared.iter().any(|field| field.starts_with(tag)), "{tag}is retired");
    }
}
