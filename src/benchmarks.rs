//! Criterion benchmarks of the hot paths: decoding, the engine, and storing state.

use std::{hint::black_box, sync::Arc};

use criterion::{BatchSize, Criterion};

use crate::{
    codec::wire::MessageCodec,
    config::{Config, MessageFormat},
    engine::{
        Engine, EngineOutput, Exchanger,
        state::{self, StatePart},
    },
    model::{Asset, Sample, Time},
    physics::water,
    simulate::{CityMember, SimulatedCity},
};

/// 2024-10-15.
const START: Time = 1_728_950_400;
/// Days after `START` by which a substation has a full baseline and window.
const WARM_UP_DAYS: i64 = 160;

fn readings() -> Vec<Sample> {
    let (mut simulated, mut samples) =
        (SimulatedCity::new(1, START, 183, 300).member(CityMember::Substation(0)).1, Vec::new());
    (0..WARM_UP_DAYS + 2).for_each(|_| simulated.next_day(&mut |sample| samples.push(sample)));
    samples
}

/// Decodes one reading from JSON and from Avro, and computes the heat in a cubic metre of water.
pub fn decoding(criterion: &mut Criterion) {
    let (sample, mut config) = (&readings()[20_000], Config::default());
    for (name, format) in [
        ("json", MessageFormat::Json),
        ("json with a nested field", MessageFormat::Json),
        ("avro", MessageFormat::Avro),
    ] {
        config.kafka.reading_format = format;
        let (wire, mut bytes) = (MessageCodec::new(&config), Vec::new());
        wire.write_reading("S001", sample, &mut bytes).expect("a reading can be written");
        if name.contains("nested") {
            bytes.splice(..1, *br#"{"link":{},"#);
        }
        assert!(wire.reading(None, &bytes).is_ok());
        criterion.bench_function(&format!("decode {name}"), |bencher| {
            bencher.iter(|| wire.reading(None, black_box(&bytes)))
        });
    }
    criterion.bench_function("water's heat", |bencher| {
        bencher.iter(|| water::heat_kwh_m3(black_box(91.3), black_box(44.7)))
    });
}

/// Feeds, closes, stores and restores a substation that has a full baseline and window.
pub fn engine(criterion: &mut Criterion) {
    let (engine, asset, samples) = (Engine::new(Arc::default(), Arc::default()), Asset::default(), readings());
    let after = |mut exchanger: Exchanger, samples: &[Sample]| {
        let mut out = EngineOutput::default();
        samples.iter().for_each(|sample| {
            _ = engine.admit_and_read(("S001", &asset), &mut exchanger, (sample.clone(), false), Time::MAX, &mut out)
        });
        (exchanger, out)
    };
    // The reading of 02:00 closes the day before.
    let closing = samples.partition_point(|sample| sample.time < START + (WARM_UP_DAYS + 1) * 86_400 + 7200);
    let [morning, night] = [closing - 240, closing].map(|count| after(Exchanger::default(), &samples[..count]).0);
    for (name, state, next) in [
        ("take 240 readings", &morning, &samples[closing - 240..closing]),
        ("close a day", &night, &samples[closing..=closing]),
    ] {
        criterion.bench_function(name, |bencher| {
            bencher.iter_batched(|| state.clone(), |state| after(state, next), BatchSize::LargeInput)
        });
    }
    let (closed, out) = after(night, &samples[closing..=closing]);
    criterion.bench_function("write a status", |bencher| bencher.iter(|| serde_json::to_vec(&out.events[0])));
    criterion.bench_function("write a summary", |bencher| {
        bencher.iter(|| engine.summary(&closed).as_ref().map(state::encode))
    });
    for part in StatePart::BOTH {
        let bytes = closed.store(part);
        criterion.bench_function(&format!("store {part:?}"), |bencher| bencher.iter(|| closed.store(part)));
        criterion.bench_function(&format!("restore {part:?}"), |bencher| {
            bencher.iter(|| Exchanger::default().restore(part, &bytes))
        });
    }
}
