//! The stored records of a substation's closed days.

use super::{
    events::{CleaningGain, ExcessReturn, HotWaterHeater, UaLoss},
    forecast::{FindingTracker, FoulingTrend, LineFit},
    history::LoadProfile,
    packed::{Floats32, Floats64},
    points::PackedPoints,
    substation_day::MeanOperatingPoint,
};
use crate::engine::state::{
    convert::{Record, Restored, records, stored_as, tagged},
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
        13 rating: Option<RatedBaseline>,
        14 heating_returns: HeatingReturns,
        15 hot_water_returns: HotWaterReturns,
        16 is_shared: bool,
        17 sparse_days: u8,
    }

    HeatingReturns {
        1 reference: Vec<DayMeans>,
        2 recent: Vec<DayMeans>,
        3 excess_return_k: Option<ExcessReturn>,
    }

    HotWaterReturns {
        1 reference: Vec<DayMeans>,
        2 recent: Vec<DayMeans>,
        3 report: Option<HotWaterHeater>,
    }

    DayMeans {
        0 day: i32,
        1 points: PackedPoints,
    }

    RatedBaseline {
        1 duty: Floats64,
        2 last_day: i32,
        3 loss: Option<RatedLoss>,
    }

    RatedLoss {
        1 ua_loss: UaLoss,
        2 loss_lower_bound: f64,
        3 fitted: FittedExchanger,
    }

    OperatingHistory {
        1 days: Vec<OperatingDay>,
        2 clean_since: Option<i32>,
        3 recognised: bool,
        4 baseline_period: Option<usize>,
        5 dropped_days_slope: Floats32,
        6 last_added_day: Option<i32>,
        7 needs_high_load: bool,
    }

    OperatingDay {
        0 day: i32,
        1 slope: Floats32,
        2 points: PackedPoints,
        3 heating_hours: u8,
    }

    FoulingTracker {
        1 previous: Option<PreviousFit>,
        2 corrections: SensorOffsetSteps,
        3 window_from: Option<i32>,
        4 fouled_from: Option<i32>,
        5 wander: LevelWander,
        6 alternative_piping: Option<AlternativePiping>,
        7 hot_water: Option<HotWaterPrior>,
    }

    HotWaterPrior {
        1 means_k: Floats64,
        2 sds_k: Floats64,
        3 is_unconfirmed: bool,
        4 measured: Floats64,
        5 measured_days: u8,
        6 reference_kw_k: f64,
        7 fitted_load_k: f64,
        8 has_daytime_points: bool,
    }

    Circulation {
        1 load_k: f64,
        2 return_c: f64,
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
        4 circulation: Option<Circulation>,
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
        10 is_mixed: bool,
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
