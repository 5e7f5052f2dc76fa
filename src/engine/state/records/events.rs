//! The stored records of the parts of events that the state keeps.

use crate::engine::state::{
    convert::{Record, Restored, records},
    working,
};

records! {
    UaLoss {
        1 estimate: f64,
        2 low: f64,
        3 high: f64,
    }

    Forecast {
        1 law: u8,
        2 limit: Option<f64>,
        3 time_constant_days: Option<f64>,
        4 next_status: Option<u8>,
        5 next_status_on: Option<i32>,
        6 yearly_cost: Option<f64>,
        7 cleaning: Option<u8>,
        8 cleaning_pays_on: Option<i32>,
    }

    CleaningGain {
        1 first_day: i32,
        2 recorded: bool,
        3 days_after: u32,
        4 exergy_ratio_before: Option<f64>,
        5 exergy_ratio_after: Option<f64>,
        6 exergy_ratio_change: Option<f64>,
        7 ua_loss_removed: Option<f64>,
        8 exergy_saved: Option<f64>,
        9 saved_per_mwh: Option<f64>,
    }

    Diagnosis {
        1 ua_loss: Option<UaLoss>,
        2 slope: Option<UafSlope>,
        3 method_results: MethodResults,
        4 fouling_resistance_m2_k_w: Option<f64>,
        5 findings: Vec<Finding>,
        6 forecast: Option<Forecast>,
        7 cleaning: Option<CleaningGain>,
        8 data: DataQuality,
        9 excess_return_k: Option<ExcessReturn>,
        10 reference: Option<u8>,
        11 hot_water: Option<HotWaterHeater>,
    }

    ExcessReturn {
        1 estimate: f64,
        2 low: f64,
        3 high: f64,
    }

    HotWaterHeater {
        1 excess_return_k: ExcessReturn,
        2 yearly_cost: Option<f64>,
    }

    UafSlope {
        1 clean_per_k: Option<f64>,
        2 current_per_k: Option<f64>,
        3 reduction: Option<f64>,
        4 status: u8,
    }

    MethodResults {
        1 return_temperature: Option<ReturnTemperature>,
        2 graph: Option<GraphCompliance>,
        3 effectiveness: Option<Effectiveness>,
        4 coefficient: Option<ChillerCoefficient>,
        5 probe: Option<ProbeFilm>,
    }

    ReturnTemperature {
        1 measured_c: f64,
        2 predicted_c: f64,
        3 excess_k: f64,
        4 correlation: Option<f64>,
        5 predictor: u8,
    }

    GraphCompliance {
        1 outdoor_c: f64,
        2 supply_c: f64,
        3 return_c: f64,
        4 supply_deviation_k: f64,
        5 return_excess_k: f64,
        6 supply_complies: bool,
        7 return_complies: bool,
        8 heating_hours: f64,
        9 regulated_hours: f64,
    }

    Effectiveness {
        1 measured: f64,
        2 clean: Option<f64>,
        3 dirty: Option<f64>,
        4 fouling_index: Option<f64>,
        5 max_heat_kwh: f64,
        6 heat_imbalance: Option<f64>,
        7 rejected_flows: u32,
    }

    ChillerCoefficient {
        1 actual_w_m2_k: Option<f64>,
        2 nominal_w_m2_k: Option<f64>,
        3 fouling_factor: Option<f64>,
        4 actual_w_k: f64,
        5 nominal_w_k: Option<f64>,
        6 nominal_from: u8,
        7 water_film_w_m2_k: Option<f64>,
        8 refrigerant_film_w_m2_k: Option<f64>,
        9 air_film_w_m2_k: Option<f64>,
    }

    ProbeFilm {
        1 h_w_m2_k: Vec<f64>,
        2 h_error_w_m2_k: Vec<f64>,
        3 mean_h_w_m2_k: f64,
        4 mean_h_error_w_m2_k: f64,
        5 harmonics: u32,
        6 noise_k: f64,
        7 residual_k: f64,
        8 miller: Option<f64>,
        9 miller_by_angle: Option<Vec<f64>>,
        10 deposit_m: Option<Vec<f64>>,
        11 mean_deposit_m: Option<f64>,
        12 deposit_from_mean_h_m: Option<f64>,
        13 limit_deposit_m: Option<f64>,
        14 churchill_bernstein_w_m2_k: Option<f64>,
        15 clean_check: Option<f64>,
        16 dead_thermocouples: Vec<String>,
    }

    Finding {
        0 code: u8,
        1 detail: String,
    }

    DataQuality {
        1 readings: u32,
        2 covered_hours: f64,
        3 steady_hours: f64,
        4 crossed_hours: f64,
        5 baseline_days: u32,
    }

    DayHeatAndCost {
        1 heat_kwh: f64,
        2 exergy_kwh: Option<f64>,
        3 basis: Option<u8>,
        4 exergy_loss_kwh: Option<f64>,
        5 extra_fuel_kwh: Option<f64>,
        6 extra_electricity_kwh: Option<f64>,
        7 extra_volume_m3: Option<f64>,
        8 cost: Option<f64>,
        9 co2_kg: Option<f64>,
        10 supply_c: Option<f64>,
        11 return_c: Option<f64>,
        12 cooling_k: Option<f64>,
        13 clean_return_c: Option<f64>,
        14 target_return_c: Option<f64>,
    }
}
