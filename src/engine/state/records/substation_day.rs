//! The stored records of a substation's open day.

use super::{
    history::LoadProfile,
    packed::{Floats32, Floats64},
    points::PackedPoints,
};
use crate::engine::state::{
    convert::{Record, Restored, records, stored_as, tagged},
    working,
};

records! {
    MeanOperatingPoint {
        1 weight: f32,
        2 means: Floats32,
    }

    SubstationDay {
        1 meter: LoadCalculator,
        2 held: Option<HeldPower>,
        3 steady_detector: SteadyDetector,
        4 symptom_detector: SymptomDetector,
        5 units: Option<(i64, f64, Option<f64>)>,
        6 sums: DaySums,
        7 skips_hours: bool,
    }

    LoadCalculator {
        1 energy: Option<MeterCounter>,
        2 volume: Option<MeterCounter>,
        3 summed_kwh: Option<f64>,
        4 peak_kw: f32,
        5 after_spike: bool,
    }

    MeterCounter {
        1 last: Option<CounterTotal>,
        2 unconfirmed: Option<CounterTotal>,
        3 step: i64,
        4 span_seconds: i64,
        5 span_thousandths: i64,
        6 idle_seconds: i64,
        7 per_hour: Option<f64>,
    }

    CounterTotal {
        1 time: i64,
        2 total: i64,
    }

    SteadyDetector {
        1 block: Option<ReadingBlock>,
        2 stretch: Option<OpenStretch>,
    }

    ReadingBlock {
        1 start: i64,
        2 length_seconds: u16,
        3 mean: MeanOperatingPoint,
    }

    OpenStretch {
        1 last: ReadingBlock,
        2 mean: MeanOperatingPoint,
        3 seconds: i64,
        4 lowest_kw: f32,
        5 highest_kw: f32,
        6 first_t4: f32,
    }

    SymptomDetector {
        1 previous: Option<Floats32>,
        2 usual: Option<MeanOperatingPoint>,
    }

    DaySums {
        1 readings: u32,
        2 complete_readings: u32,
        3 covered_seconds: i64,
        4 operating_seconds: i64,
        5 peak_kw: f32,
        6 heat_kwh: f64,
        7 heat_weighted: HeatWeightedSums,
        8 steady_points: Vec<PointCluster>,
        9 symptoms: DaySymptoms,
        10 units: [Option<Floats32>; 2],
        11 outdoors: OutdoorSums,
        12 load_profile: LoadProfile,
        13 mean_point: Option<MeanOperatingPoint>,
        14 filled_readings: u32,
        15 hours: HourlyPoints,
        16 counted: Floats64,
        17 heating_hours: u8,
    }

    HourlyPoints {
        1 closed: PackedPoints,
        2 open: Option<(i64, MeanOperatingPoint)>,
    }

    HeatWeightedSums {
        1 heat_kwh: f64,
        2 exergy_kwh: f64,
        3 supply_c_kwh: f64,
        4 return_c_kwh: f64,
        5 ambient_c_kwh: f64,
    }

    PointCluster {
        1 mean: MeanOperatingPoint,
        2 slope: Floats32,
    }

    DaySymptoms {
        1 ranges: [Option<Floats32>; 5],
        2 supply_warmer: [u32; 2],
        3 return_warmer: [u32; 2],
        4 load_jumps: u32,
        5 primary_only_jumps: u32,
        6 opposed_jumps: u32,
        7 overheating_readings: u32,
        8 shut_readings: u32,
        9 trickle_kw_k: f32,
        10 readings_at_trickle: u32,
        11 min_flow_kw_k: f32,
        12 readings_at_min_flow: u32,
        13 approach_drops: u32,
        14 drops_below_t4: u32,
        15 loaded_readings: u32,
        16 impossible_readings: [u32; 3],
    }

    OutdoorSums {
        1 readings: u32,
        2 sum_c: f32,
        3 heating_readings: u32,
        4 regulated_readings: u32,
    }
}

stored_as! {
    UnitCheck: Option<(i64, f64, Option<f64>)>;
    PointClusters: Vec<PointCluster>;
    StatedAndComputedHeat: [Option<Floats32>; 2];
}

tagged! {
    HeldPower {
        1 time: i64,
        2 usual_seconds: i64,
        3 booked_seconds: i64,
        4 power_kw: f64,
        5 primary: Option<Floats32>,
    }
}

impl Record<working::SampleAndHold<working::HeldPower>> for Option<HeldPower> {
    fn from_working(working: &working::SampleAndHold<working::HeldPower>) -> Self {
        let working::HeldReading {
            time,
            usual_seconds,
            booked_seconds,
            value: working::HeldPower { power_kw, primary },
        } = working.0?;
        Some(HeldPower { time, usual_seconds, booked_seconds, power_kw, primary: Record::from_working(&primary) })
    }

    fn into_working(self) -> Restored<working::SampleAndHold<working::HeldPower>> {
        let Some(HeldPower { time, usual_seconds, booked_seconds, power_kw, primary }) = self else {
            return Ok(Default::default());
        };
        let value = working::HeldPower { power_kw, primary: primary.into_working()? };
        Ok(working::SampleAndHold(Some(working::HeldReading { time, usual_seconds, booked_seconds, value })))
    }
}

/// The load times the UAF, the load squared, the steady hours and the crossed hours.
impl Record<working::SlopeSums> for Floats32 {
    fn from_working(working: &working::SlopeSums) -> Self {
        let working::SlopeSums { load_times_uaf, load_squared, steady_hours, crossed_hours } = *working;
        Self::of(&[load_times_uaf, load_squared, steady_hours, crossed_hours])
    }

    fn into_working(self) -> Restored<working::SlopeSums> {
        let [load_times_uaf, load_squared, steady_hours, crossed_hours] = Record::<[f32; 4]>::into_working(self)?;
        Ok(working::SlopeSums { load_times_uaf, load_squared, steady_hours, crossed_hours })
    }
}
