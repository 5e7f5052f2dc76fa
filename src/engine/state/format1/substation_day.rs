//! Format 1 of a substation's open day. Frozen.

use super::{
    history::LoadProfile,
    migrate::{Migrate, format1_types},
};
use crate::engine::state::{convert::Restored, records};

format1_types! {
    HeldPower {
        time: i64,
        usual_seconds: i64,
        booked_seconds: i64,
        power_kw: f64,
        primary: Option<[f32; 3]>,
    }

    MeanPoint {
        weight: f32,
        means: [f32; 5],
    }

    SubstationDay {
        meter: LoadMeter,
        held: Option<HeldPower>,
        steady_detector: SteadyDetector,
        symptom_detector: SymptomDetector,
        units: Option<(i64, f64, Option<f64>)>,
        sums: DaySums,
    }

    LoadMeter {
        energy: Option<MeterCounter>,
        volume: Option<MeterCounter>,
        summed_kwh: Option<f64>,
        peak_kw: f32,
        after_spike: bool,
    }

    MeterCounter {
        last: Option<CounterTotal>,
        suspect: Option<CounterTotal>,
        step: i64,
        span_seconds: i64,
        span_parts: i64,
        idle_seconds: i64,
        per_hour: Option<f64>,
    }

    CounterTotal {
        time: i64,
        total: i64,
    }

    SteadyDetector {
        block: Option<ReadingBlock>,
        stretch: Option<OpenStretch>,
    }

    ReadingBlock {
        start: i64,
        length: u16,
        mean: MeanPoint,
    }

    OpenStretch {
        last: ReadingBlock,
        mean: MeanPoint,
        seconds: i64,
        lowest_kw: f32,
        highest_kw: f32,
        first_t4: f32,
    }

    SymptomDetector {
        previous: Option<[f32; 3]>,
        usual: Option<MeanPoint>,
    }

    DaySums {
        readings: u32,
        complete_readings: u32,
        covered_seconds: i64,
        operating_seconds: i64,
        peak_kw: f32,
        heat_kwh: f64,
        by_heat: HeatWeightedSums,
        steady: Vec<PointCluster>,
        symptoms: Symptoms,
        units: [Option<(f32, f32)>; 2],
        outdoors: OutdoorSums,
        trace: LoadProfile,
    }

    HeatWeightedSums {
        heat_kwh: f64,
        exergy_kwh: f64,
        supply: f64,
        return_c: f64,
        ambient: f64,
    }

    PointCluster {
        mean: MeanPoint,
        slope: [f32; 4],
    }

    Symptoms {
        ranges: [Option<(f32, f32)>; 5],
        upright: [u32; 2],
        reversed: [u32; 2],
        jumps: u32,
        unrelated: u32,
        contrary: u32,
        overshoots: u32,
        shut: u32,
        floor_kw_k: f32,
        at_floor: u32,
        least_kw_k: f32,
        at_least: u32,
        falls: u32,
        undercuts: u32,
    }

    OutdoorSums {
        readings: u32,
        sum_c: f32,
        heating: u32,
        regulated: u32,
    }
}
