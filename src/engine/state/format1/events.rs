//! Format 1 of the parts of events that the state keeps. Frozen.

use jiff::civil::Date;

use super::migrate::{Migrate, format1_types};
use crate::engine::state::{convert::Restored, records};

format1_types! {
    UaLoss {
        estimate: f64,
        low: f64,
        high: f64,
    }

    Forecast {
        law: u8,
        limit: Option<f64>,
        time_constant_days: Option<f64>,
        next_status: Option<u8>,
        next_status_on: Option<Date>,
        yearly_cost: Option<f64>,
        cleaning: Option<u8>,
        cleaning_pays_on: Option<Date>,
    }

    CleaningGain {
        first_day: Date,
        recorded: bool,
        days_after: u32,
        exergy_ratio_before: Option<f64>,
        exergy_ratio_after: Option<f64>,
        exergy_ratio_change: Option<f64>,
        ua_loss_removed: Option<f64>,
        exergy_saved: Option<f64>,
        saved_per_mwh: Option<f64>,
    }

    Diagnosis {
        ua_loss: Option<UaLoss>,
        slope: Option<UafSlope>,
        method_results: MethodResults,
        fouling_resistance_m2_k_w: Option<f64>,
        findings: Vec<Finding>,
        forecast: Option<Forecast>,
        cleaning: Option<CleaningGain>,
        data: DataQuality,
    }

    UafSlope {
        clean_per_k: Option<f64>,
        current_per_k: Option<f64>,
        reduction: Option<f64>,
        status: u8,
    }

    MethodResults {
        return_temperature: Option<ReturnTemperature>,
        graph: Option<GraphCompliance>,
        effectiveness: Option<Effectiveness>,
        coefficient: Option<ChillerCoefficient>,
        probe: Option<ProbeFilm>,
    }

    ReturnTemperature {
        measured_c: f64,
        predicted_c: f64,
        excess_k: f64,
        correlation: Option<f64>,
        predictor: u8,
    }

    GraphCompliance {
        outdoor_c: f64,
        supply_c: f64,
        return_c: f64,
        supply_deviation_k: f64,
        return_excess_k: f64,
        supply_complies: bool,
        return_complies: bool,
        heating_hours: f64,
        regulated_hours: f64,
    }

    Effectiveness {
        measured: f64,
        clean: Option<f64>,
        dirty: Option<f64>,
        fouling_index: Option<f64>,
        max_heat_kwh: f64,
        heat_imbalance: Option<f64>,
        rejected_flows: u32,
    }

    ChillerCoefficient {
        actual_w_m2_k: Option<f64>,
        nominal_w_m2_k: Option<f64>,
        fouling_factor: Option<f64>,
        actual_w_k: f64,
        nominal_w_k: Option<f64>,
        nominal_from: u8,
        water_film_w_m2_k: Option<f64>,
        refrigerant_film_w_m2_k: Option<f64>,
        air_film_w_m2_k: Option<f64>,
    }

    ProbeFilm {
        h_w_m2_k: Vec<f64>,
        h_error_w_m2_k: Vec<f64>,
        mean_h_w_m2_k: f64,
        mean_h_error_w_m2_k: f64,
        harmonics: u32,
        noise_k: f64,
        residual_k: f64,
        miller: Option<f64>,
        miller_by_angle: Option<Vec<f64>>,
        deposit_m: Option<Vec<f64>>,
        mean_deposit_m: Option<f64>,
        deposit_from_mean_h_m: Option<f64>,
        limit_deposit_m: Option<f64>,
        churchill_bernstein_w_m2_k: Option<f64>,
        clean_check: Option<f64>,
        dead_thermocouples: Vec<String>,
    }

    Finding {
        code: u8,
        detail: String,
    }

    DataQuality {
        readings: u32,
        covered_hours: f64,
        steady_hours: f64,
        crossed_hours: f64,
        baseline_days: u32,
    }

    DayHeatAndCost {
        heat_kwh: f64,
        exergy_kwh: Option<f64>,
        basis: Option<u8>,
        exergy_loss_kwh: Option<f64>,
        extra_fuel_kwh: Option<f64>,
        extra_electricity_kwh: Option<f64>,
        extra_volume_m3: Option<f64>,
        cost: Option<f64>,
        co2_kg: Option<f64>,
        supply_c: Option<f64>,
        return_c: Option<f64>,
        cooling_k: Option<f64>,
        clean_return_c: Option<f64>,
        target_return_c: Option<f64>,
    }
}
