//! What each method adds to a `fouling_status`.

use serde::Serialize;

/// The blocks that only some methods fill. A block is null for the other kinds, and on a day without the readings for
/// it.
#[derive(Debug, Clone, PartialEq, Default, Serialize)]
pub struct MethodResults {
    pub return_temperature: Option<ReturnTemperature>,
    pub graph: Option<Box<GraphCompliance>>,
    pub effectiveness: Option<Box<Effectiveness>>,
    pub coefficient: Option<Box<ChillerCoefficient>>,
    pub probe: Option<Box<ProbeFilm>>,
}

impl MethodResults {
    /// Fills each missing block from `earlier`.
    pub fn or(self, earlier: Self) -> Self {
        Self {
            return_temperature: self.return_temperature.or(earlier.return_temperature),
            graph: self.graph.or(earlier.graph),
            effectiveness: self.effectiveness.or(earlier.effectiveness),
            coefficient: self.coefficient.or(earlier.coefficient),
            probe: self.probe.or(earlier.probe),
        }
    }
}

/// What a return temperature is predicted from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ReturnPredictionBasis {
    /// The exchanger as its baseline showed it.
    Exchanger,
    /// The baseline's returns against its supply and load.
    Regression,
    /// The registry's design data and the network's graph.
    Design,
}

/// A substation's measured primary return against its prediction.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct ReturnTemperature {
    pub measured_c: f64,
    pub predicted_c: f64,
    pub excess_k: f64,
    pub correlation: Option<f64>,
    pub predictor: ReturnPredictionBasis,
}

/// A substation's day against its network's temperature graph.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct GraphCompliance {
    pub outdoor_c: f64,
    pub supply_c: f64,
    pub return_c: f64,
    pub supply_deviation_k: f64,
    pub return_excess_k: f64,
    pub supply_complies: bool,
    pub return_complies: bool,
    pub heating_hours: f64,
    pub regulated_hours: f64,
}

/// A process exchanger's effectiveness, against its values when clean and at the design fouling.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Effectiveness {
    pub measured: f64,
    pub clean: Option<f64>,
    pub dirty: Option<f64>,
    pub fouling_index: Option<f64>,
    /// The most heat that the inlet temperatures and flows allowed.
    pub max_heat_kwh: f64,
    pub heat_imbalance: Option<f64>,
    pub rejected_flows: u32,
}

/// Where a chiller's nominal, clean heat transfer coefficient comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum NominalUSource {
    Geometry,
    Maker,
    Learnt,
}

/// A chiller's actual heat transfer coefficient U against its nominal value.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct ChillerCoefficient {
    pub actual_w_m2_k: Option<f64>,
    pub nominal_w_m2_k: Option<f64>,
    pub fouling_factor: Option<f64>,
    pub actual_w_k: f64,
    pub nominal_w_k: Option<f64>,
    pub nominal_from: NominalUSource,
    pub water_film_w_m2_k: Option<f64>,
    pub refrigerant_film_w_m2_k: Option<f64>,
    pub air_film_w_m2_k: Option<f64>,
}

/// A probe's film coefficient h by angle, and the deposit that it implies.
#[derive(Debug, Clone, PartialEq, Default, Serialize)]
pub struct ProbeFilm {
    pub h_w_m2_k: Vec<f64>,
    pub h_error_w_m2_k: Vec<f64>,
    pub mean_h_w_m2_k: f64,
    pub mean_h_error_w_m2_k: f64,
    pub harmonics: u32,
    pub noise_k: f64,
    pub residual_k: f64,
    pub miller: Option<f64>,
    pub miller_by_angle: Option<Vec<f64>>,
    pub deposit_m: Option<Vec<f64>>,
    pub mean_deposit_m: Option<f64>,
    pub deposit_from_mean_h_m: Option<f64>,
    pub limit_deposit_m: Option<f64>,
    pub churchill_bernstein_w_m2_k: Option<f64>,
    /// The clean mean film coefficient, divided by that of Churchill and Bernstein's correlation.
    pub clean_check: Option<f64>,
    pub dead_thermocouples: Vec<String>,
}
