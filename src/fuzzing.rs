//! What the targets in `fuzz/` run. Each function parses arbitrary bytes, and feeds any readings to the engine.

use std::sync::{Arc, LazyLock};

use crate::{
    codec::{Mapping, MappingContext, ReadingTable, avro, document::KafkaRecordMetadata, foreign_avro, json, rows},
    config::Config,
    engine::{Engine, EngineOutput, Exchanger},
    model::{Reading, Registry, Rejection, Sample, Time},
};

/// The source settings of the mappings under test, as TOML.
const SOURCES: [&str; 9] = [
    "",
    "preset = 'wmbusmeters'",
    "preset = 'things_stack'",
    "preset = 'chirpstack'",
    "preset = 'telegraf'\nmissing = [-999, 'err']",
    "preset = 'elvaco'",
    "preset = 'scada'\ntag_pattern = '(.+)/(.+)'",
    "time_format = '%d/%m/%Y %H:%M'\npart = true",
    "columns = { date = 'd', time = 't', power_kw = 'a.0.b', exchanger_id = '@header:id' }",
];

static CONFIG: LazyLock<Arc<Config>> =
    LazyLock::new(|| Arc::new(toml::from_str("time.zone = 'Europe/Rome'").expect("it is valid")));
static MAPPINGS: LazyLock<[Mapping; SOURCES.len()]> = LazyLock::new(|| {
    SOURCES
        .map(|text| Mapping::new("files", &toml::from_str(text).expect("it is valid"), &CONFIG).expect("it is valid"))
});

/// The first byte of `data` picks the mapping. `parse` gets the other bytes, and a sink that feeds the engine.
fn with_source(
    data: &[u8],
    parse: impl FnOnce(MappingContext<'_>, &[u8], &mut dyn FnMut(Result<Reading<'_>, Rejection>)),
) {
    let Some((choice, bytes)) = data.split_first() else { return };
    let (registry, mapping) = (Registry::default(), &MAPPINGS[usize::from(*choice) % SOURCES.len()]);
    let (engine, mut exchanger, mut out) =
        (Engine::new(CONFIG.clone(), Arc::default()), Exchanger::default(), EngineOutput::default());
    parse(MappingContext { mapping, registry: &registry, default_id: Some("A") }, bytes, &mut |reading| {
        let Ok(reading) = reading else { return };
        let sample = Sample { time: exchanger.time_of(&reading), values: reading.values };
        let now: Time = 1_900_000_000;
        engine.admit_and_read(("A", registry.get("A")), &mut exchanger, (sample, reading.part), now, &mut out).ok();
    });
    engine.finish("A", &mut exchanger, &mut out);
}

/// Parses delimited text as readings, as a registry and as cleanings.
pub fn table(data: &[u8]) {
    with_source(data, |context, bytes, emit| {
        let read = |table: ReadingTable<_>| {
            table.check(true, true)?;
            table.read(context, &mut { emit })
        };
        ReadingTable::open(bytes, context.mapping).and_then(read).ok();
        rows::assets(bytes, None).ok();
        rows::maintenance(bytes, |time| context.mapping.times.text(time)).ok();
    });
}

/// Parses each line as a JSON reading and as a maintenance record, and all the bytes as an Avro reading.
pub fn message(data: &[u8]) {
    with_source(data, |context, bytes, emit| {
        for line in bytes.split(|byte| *byte == b'\n') {
            context.read_json(line, &KafkaRecordMetadata::default(), emit);
            json::maintenance(line, context.mapping, None).ok();
        }
        emit(avro::reading(bytes));
    });
}

/// Parses an Avro container file, which can hold any schema with any data.
pub fn container(data: &[u8]) {
    with_source(data, |context, bytes, emit| {
        let each = |_, value| {
            context.read_document(&value, &KafkaRecordMetadata::default(), emit);
            Ok(())
        };
        foreign_avro::read_container(bytes, each).ok();
    });
}
