//! The stored records of a substation's closed days.

use arrayvec::ArrayVec;

use super::{
    events::{CleaningGain, UaLoss},
    forecast::{FindingTracker, FoulingTrend, LineFit},
    history::LoadProfile,
    packed::{Bytes, Floats32, Floats64},
    substation_day::MeanOperatingPoint,
};
use crate::engine::state::{
    convert::{Omittable, Record, Restored, records, stored_as, tagged},
    error::Unreadable,
    working,
};

records! {
    SubstationMemory {
        1 history: OperatingHistory,
        2 tracker: FoulingTracker,
        3 estimate: Option<LossEstimate>,
        4 findings: Vec<FindingTracker>,
        5 symptom_history: SymptomHistory,
        6 days_to_piping_test: u8,
        7 piping_undecided: bool,
        8 trend: FoulingTrend,
        9 cleaning: Option<LastCleaning>,
        10 returns: ReturnPredictor,
        11 sample_day: Option<LoadProfile>,
        12 held_days: Vec<OperatingDay>,
    }

    OperatingHistory {
        1 days: Vec<OperatingDay>,
        2 clean_since: Option<i32>,
        3 recognised: bool,
        4 baseline_period: Option<usize>,
        5 dropped_days_slope: Floats32,
    }

    OperatingDay {
        0 day: i32,
        1 slope: Floats32,
        2 points: PackedPoints,
    }

    FoulingTracker {
        1 previous: Option<PreviousFit>,
        2 corrections: SensorOffsetSteps,
        3 window_from: Option<i32>,
        4 fouled_from: Option<i32>,
        5 wander: LevelWander,
        6 alternative_piping: Option<AlternativePiping>,
    }

    LevelWander {
        1 peak: Option<f64>,
        2 fall: f64,
    }

    AlternativePiping {
        1 ln_evidence: f64,
        2 parameters: Option<Floats64>,
    }

    PreviousFit {
        1 baseline: (i32, usize),
        2 reference: ReferenceFlows,
        3 parameters: Floats64,
        4 noise: [ResidualNoise; 2],
        5 drifted: bool,
        6 condition: ExchangerCondition,
        7 has_unsettled_step: bool,
        8 confirmed_step: Option<i32>,
    }

    ReferenceFlows {
        1 primary_kw_k: f64,
        2 secondary_kw_k: f64,
        3 primary_c: f64,
        4 secondary_c: f64,
    }

    ResidualNoise {
        1 point_k: f64,
        2 day_k: f64,
    }

    ExchangerCondition {
        1 fouling: f64,
        2 errors_k: Floats64,
        3 co_current: bool,
    }

    SensorOffsetSteps {
        1 steps: Vec<(i32, Floats64)>,
        2 variance_k2: f64,
    }

    LossEstimate {
        1 ua_loss: UaLoss,
        2 loss_lower_bound: f64,
        3 misfit_k: Floats64,
        4 approach_k: f64,
        5 open_step: Option<i32>,
        6 baseline_errors_k: Floats64,
        7 changed_errors_k: Floats64,
        8 baseline_t4_error_sd_k: f64,
        9 clean_resistance_k_kw: f64,
    }

    SymptomHistory {
        1 stuck_sensors: Vec<u8>,
        2 stopping_days: u8,
        3 daily_means: Floats32,
        4 floor: MinimumFlowTracker,
    }

    MinimumFlowTracker {
        1 kw_k: f32,
        2 days: u8,
        3 heat_kwh: Floats32,
        4 highest_mean_kw_k: f32,
        5 lowest_kw_k: Option<f32>,
    }

    LastCleaning {
        0 first_day: i32,
        1 not_before: Option<i32>,
        2 report: CleaningGain,
    }

    ReturnPredictor {
        1 baseline: Option<FittedExchanger>,
        2 regression: ReturnRegression,
        3 measured_vs_predicted: Option<(u8, LineFit)>,
        4 bins: Vec<OutdoorBin>,
    }

    FittedExchanger {
        1 parameters: Floats64,
        2 reference: ReferenceFlows,
        3 condition: ExchangerCondition,
    }

    ReturnRegression {
        1 first_day: Option<i32>,
        2 days: u16,
        3 means: Floats32,
        4 covariances: [Floats32; 3],
    }
}

stored_as! {
    FitParameters: Floats64;
}

tagged! {
    OutdoorBin {
        0 band: i8,
        1 outdoor_c: f32,
        2 mean: MeanOperatingPoint,
    }
}

impl Record<working::OutdoorBins> for Vec<OutdoorBin> {
    fn from_working(working: &working::OutdoorBins) -> Self {
        let bins = working.0.iter();
        bins.map(|(&band, &(outdoor_c, ref mean))| OutdoorBin { band, outdoor_c, mean: Record::from_working(mean) })
            .collect()
    }

    fn into_working(self) -> Restored<working::OutdoorBins> {
        let bin = |OutdoorBin { band, outdoor_c, mean }| Ok((band, (outdoor_c, mean.into_working()?)));
        self.into_iter().map(bin).collect::<Restored<_>>().map(working::OutdoorBins)
    }
}

/// A day's operating points, in 14 little-endian bytes each: the load in kW as an `f32`, the four temperatures in
/// 1/250 °C, and the minutes.
#[derive(Debug, Clone, PartialEq, Default, minicbor::Encode, minicbor::Decode)]
#[cbor(transparent)]
pub struct PackedPoints(#[n(0)] Bytes);

impl Omittable for PackedPoints {}

const POINT_BYTES: usize = 14;

impl PackedPoints {
    pub fn of(points: &[working::PackedOperatingPoint]) -> Self {
        let mut bytes = Vec::with_capacity(POINT_BYTES * points.len());
        for working::PackedOperatingPoint { power_kw, celsius, minutes } in points {
            bytes.extend(f32::to_le_bytes(*power_kw));
            bytes.extend(celsius.as_flattened());
            bytes.extend(u16::to_le_bytes(*minutes));
        }
        Self(Bytes(bytes))
    }
}

impl<const N: usize> Record<ArrayVec<working::PackedOperatingPoint, N>> for PackedPoints {
    fn from_working(working: &ArrayVec<working::PackedOperatingPoint, N>) -> Self {
        Self::of(working)
    }

    fn into_working(self) -> Restored<ArrayVec<working::PackedOperatingPoint, N>> {
        let point = |&[p0, p1, p2, p3, ref celsius @ .., m0, m1]: &[u8; POINT_BYTES]| working::PackedOperatingPoint {
            power_kw: f32::from_le_bytes([p0, p1, p2, p3]),
            celsius: std::array::from_fn(|index| [celsius[2 * index], celsius[2 * index + 1]]),
            minutes: u16::from_le_bytes([m0, m1]),
        };
        match self.0.0.as_chunks() {
            (points, []) if points.len() <= N => Ok(points.iter().map(point).collect()),
            _ => Err(Unreadable::Damaged),
        }
    }
}
