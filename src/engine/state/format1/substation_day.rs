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

    MeanOperatingPoint {
        weight: f32,
        means: [f32; 5],
    }

    SubstationDay {
        meter: LoadCalculator,
        held: Option<HeldPower>,
        steady_detector: SteadyDetector,
        symptom_detector: SymptomDetector,
        units: Option<(i64, f64, Option<f64>)>,
        sums: DaySums,
    }

    LoadCalculator {
        energy: Option<MeterCounter>,
        volume: Option<MeterCounter>,
        summed_kwh: Option<f64>,
        peak_kw: f32,
        after_spike: bool,
    }

    MeterCounter {
        last: Option<CounterTotal>,
        unconfirmed: Option<CounterTotal>,
        step: i64,
        span_seconds: i64,
        span_thousandths: i64,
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
        length_seconds: u16,
        mean: MeanOperatingPoint,
    }

    OpenStretch {
        last: ReadingBlock,
        mean: MeanOperatingPoint,
        seconds: i64,
        lowest_kw: f32,
        highest_kw: f32,
        first_t4: f32,
    }

    SymptomDetector {
        previous: Option<[f32; 3]>,
        usual: Option<MeanOperatingPoint>,
    }

    DaySums {
        readings: u32,
        complete_readings: u32,
        covered_seconds: i64,
        operating_seconds: i64,
        peak_kw: f32,
        heat_kwh: f64,
        heat_weighted: HeatWeightedSums,
        steady_points: Vec<PointCluster>,
        symptoms: DaySymptoms,
        units: [Option<(f32, f32)>; 2],
        outdoors: OutdoorSums,
        load_profile: LoadProfile,
    }

    HeatWeightedSums {
        heat_kwh: f64,
        exergy_kwh: f64,
        supply_c_kwh: f64,
        return_c_kwh: f64,
        ambient_c_kwh: f64,
    }

    PointCluster {
        mean: MeanOperatingPoint,
        slope: [f32; 4],
    }

    DaySymptoms {
        ranges: [Option<(f32, f32)>; 5],
        supply_warmer: [u32; 2],
        return_warmer: [u32; 2],
        load_jumps: u32,
        primary_only_jumps: u32,
        opposed_jumps: u32,
        overheating_readings: u32,
        shut_readings: u32,
        trickle_kw_k: f32,
        readings_at_trickle: u32,
        min_flow_kw_k: f32,
        readings_at_min_flow: u32,
        approach_drops: u32,
        drops_below_t4: u32,
    }

    OutdoorSums {
        readings: u32,
        sum_c: f32,
        heating_readings: u32,
        regulated_readings: u32,
    }
}
