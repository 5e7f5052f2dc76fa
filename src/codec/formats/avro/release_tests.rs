//! Holds today's schemas to those in `schemas/released`, whose README says where the examples come from.

use std::path::{Path, PathBuf};

use apache_avro::{
    Schema,
    reader::datum::GenericDatumReader,
    schema_compatibility::{Compatibility, SchemaCompatibility},
    types::Value,
};

use super::{
    read::reading,
    schemas::{
        ALERT, LOSS, NETWORK, ParsedSchema, READING, RELEASED_READING_SCHEMAS, SINGLE_OBJECT_HEADER_BYTES,
        SINGLE_OBJECT_MARKER, STATUS,
    },
};
use crate::model::{Field, Values};

/// The release, the schema, and its CRC-64-AVRO fingerprint in a header's byte order, from Apache Avro's Python library
/// 1.12.2. Libraries differ in these (see `docs/events.md`), so an update of ours must not change them.
const FINGERPRINTS: &[(usize, &str, u64)] = &[
    (1, "reading", 0x8ae8_6081_e185_5540),
    (1, "fouling_status", 0x69f4_f8c1_f48b_9232),
    (1, "exergy_loss", 0x30d5_2641_3d06_4743),
    (1, "alert", 0x420a_33e1_590b_bd79),
    (1, "network_status", 0x9bd0_b674_1380_23de),
];

fn released_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("schemas/released")
}

fn released_text(release: usize, name: &str) -> String {
    std::fs::read_to_string(released_folder().join(format!("{release}/{name}.avsc"))).unwrap()
}

/// A single object of the released schema.
fn example(release: usize, name: &str) -> Vec<u8> {
    std::fs::read(released_folder().join(format!("{release}/{name}.bin"))).unwrap()
}

fn current(name: &str) -> &'static ParsedSchema {
    match name {
        "reading" => &READING,
        "fouling_status" => &STATUS,
        "exergy_loss" => &LOSS,
        "alert" => &ALERT,
        "network_status" => &NETWORK,
        _ => panic!("{name} is no schema"),
    }
}

fn resolve(mut datum: &[u8], writer: &Schema, reader: &Schema) -> Value {
    let reader = GenericDatumReader::builder(writer).reader_schema(reader).build().unwrap();
    let value = reader.read_value(&mut datum).unwrap();
    assert!(datum.is_empty());
    value
}

fn read_each_other(one: &ParsedSchema, other: &ParsedSchema) -> bool {
    matches!(SchemaCompatibility::mutual_read(one.schema, other.schema), Ok(Compatibility::Full))
}

/// Reads a released example under the later schema, writes it so, and reads that under the released schema again.
fn assert_round_trip(example: &[u8], released: &ParsedSchema, later: &ParsedSchema) {
    let (datum, mut later_datum) = (example.strip_prefix(&released.header[..]).unwrap(), Vec::new());
    later.writer.write_value_ref(&mut later_datum, &resolve(datum, released.schema, later.schema)).unwrap();
    assert_eq!(resolve(&later_datum, later.schema, released.schema), resolve(datum, released.schema, released.schema));
}

#[test]
fn the_released_schemas_keep_their_fingerprints() {
    for &(release, name, fingerprint) in FINGERPRINTS {
        let header = [&SINGLE_OBJECT_MARKER[..], &fingerprint.to_be_bytes()].concat();
        assert_eq!(ParsedSchema::new(&released_text(release, name)).header, header, "{release}/{name}");
    }
}

#[test]
fn every_released_schema_is_pinned_and_every_released_reading_schema_is_built_in() {
    let entries = |folder: PathBuf| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let releases = Vec::from_iter(entries(released_folder()).filter(|path| path.is_dir()));
    let readings = Vec::from_iter((1..=releases.len()).map(|release| released_text(release, "reading")));
    assert_eq!(readings, RELEASED_READING_SCHEMAS);
    let schemas = releases.into_iter().flat_map(entries).filter(|path| path.extension() == Some("avsc".as_ref()));
    assert_eq!(schemas.count(), FINGERPRINTS.len());
}

#[test]
fn the_released_schemas_and_todays_read_each_others_data() {
    for &(release, name, _) in FINGERPRINTS {
        let released = ParsedSchema::new(&released_text(release, name));
        assert!(read_each_other(&released, current(name)), "{name}: give a new field a default, and change no other");
        assert_round_trip(&example(release, name), &released, current(name));
    }
}

#[test]
fn a_schema_may_gain_a_field_only_with_a_default() {
    for &(release, name, _) in FINGERPRINTS {
        let text = released_text(release, name);
        let with_field = |field| {
            let mut schema: serde_json::Value = serde_json::from_str(&text).unwrap();
            schema["fields"].as_array_mut().unwrap().push(field);
            ParsedSchema::new(&schema.to_string())
        };
        let released = ParsedSchema::new(&text);
        let later = with_field(serde_json::json!({"name": "added", "type": ["null", "double"], "default": null}));
        assert!(read_each_other(&released, &later));
        assert_round_trip(&example(release, name), &released, &later);
        assert!(!read_each_other(&released, &with_field(serde_json::json!({"name": "added", "type": "double"}))));
    }
}

#[test]
fn a_reading_of_the_first_release_is_read_with_and_without_its_fingerprint() {
    let others = [(Field::PrimaryMassFlow, 0.0), (Field::Power, 0.0), (Field::Outdoor, 10.8)];
    let values = Values::from_iter(Field::TEMPERATURES.into_iter().zip([104.47, 28.53, 25.1, 23.7]).chain(others));
    let single_object = example(1, "reading");
    for bytes in [&single_object[..], &single_object[SINGLE_OBJECT_HEADER_BYTES..]] {
        let found = reading(bytes).unwrap();
        // `date -d 2024-10-15T00:00:00Z +%s`
        assert_eq!((&*found.exchanger_id, found.moment.first, &found.values), ("S001", 1_728_950_400, &values));
    }
}
