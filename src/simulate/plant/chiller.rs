//! Five chiller exchangers: an evaporator, a condenser whose tubes are in the registry, a condenser without design
//! data, an air-cooled condenser and an evaporative condenser.
//!
//! Where there is a choice, their films follow other correlations than the method under test: Petukhov's for water in
//! tubes.

use super::{FoulingCurve, Oscillation, PlantModel, TrueState, growing_fouling, random};
use crate::{
    model::{Asset, DesignData, DesignKey, Field, Kind},
    physics::water,
};

const KINDS: [SimulatedChillerKind; ChillerModel::KINDS] = [
    SimulatedChillerKind::Evaporator,
    SimulatedChillerKind::Condenser,
    SimulatedChillerKind::Condenser,
    SimulatedChillerKind::AirCooledCondenser,
    SimulatedChillerKind::EvaporativeCondenser,
];
/// The design load.
const HEAT_KW: f64 = 1000.0;
/// The refrigerant's change of enthalpy in the exchanger.
const ENTHALPY_KJ_KG: f64 = 180.0;
const TUBE_INNER_DIAMETER_M: f64 = 0.016;
const TUBE_OUTER_DIAMETER_M: f64 = 0.019;
const TUBES_PER_PASS: f64 = 120.0;
/// The refrigerant's film coefficient at the design load.
const REFRIGERANT_W_M2_K: f64 = 7000.0;

/// The kinds that this model simulates.
#[derive(Clone, Copy, PartialEq)]
enum SimulatedChillerKind {
    Evaporator,
    Condenser,
    AirCooledCondenser,
    EvaporativeCondenser,
}

impl From<SimulatedChillerKind> for Kind {
    fn from(kind: SimulatedChillerKind) -> Self {
        match kind {
            SimulatedChillerKind::Evaporator => Self::Evaporator,
            SimulatedChillerKind::Condenser => Self::Condenser,
            SimulatedChillerKind::AirCooledCondenser => Self::AirCooledCondenser,
            SimulatedChillerKind::EvaporativeCondenser => Self::EvaporativeCondenser,
        }
    }
}

/// The area, and the water or air at the design load.
struct ChillerDesignPoint {
    area_m2: f64,
    flow_kg_s: f64,
    cp_j_kg_k: f64,
    mean_c: f64,
}

pub struct ChillerModel {
    index: usize,
    load: Oscillation,
    flow: Oscillation,
    fouling: FoulingCurve,
}

impl ChillerModel {
    pub const KINDS: usize = 5;

    pub fn member(seed: u64, index: usize) -> Self {
        let mut random = random(seed, 11, index);
        let fouling = growing_fouling(45.0, [0.3, 0.6, 0.45, 0.0, 0.25][index % Self::KINDS], &mut random);
        Self { index, load: Oscillation::draw(&mut random), flow: Oscillation::draw(&mut random), fouling }
    }

    fn kind(&self) -> SimulatedChillerKind {
        KINDS[self.index % Self::KINDS]
    }

    fn design(&self) -> ChillerDesignPoint {
        let (area_m2, flow_kg_s, cp_j_kg_k, mean_c) = match self.kind() {
            SimulatedChillerKind::Evaporator => (90.0, 48.0, 4195.0, 9.5),
            SimulatedChillerKind::Condenser => (80.0, 48.0, 4180.0, 30.0),
            SimulatedChillerKind::AirCooledCondenser => (2200.0, 110.0, 1007.0, 30.0),
            SimulatedChillerKind::EvaporativeCondenser => (260.0, 32.0, 1007.0, 24.0),
        };
        ChillerDesignPoint { area_m2, flow_kg_s, cp_j_kg_k, mean_c }
    }

    /// The clean resistance 1/U in m²K/W. `flow` and `load` are shares of their design values.
    fn clean_m2_k_w(&self, flow: f64, load: f64, mean_c: f64) -> f64 {
        let by_load = load.powf(if self.kind() == SimulatedChillerKind::Evaporator { -0.65 } else { 0.3 });
        match self.kind() {
            SimulatedChillerKind::AirCooledCondenser => (0.75 * flow.powf(-0.65) + 0.15 * by_load + 0.1) / 42.0,
            SimulatedChillerKind::EvaporativeCondenser => (0.08 * flow.powf(-0.65) + 0.47 * by_load + 0.45) / 620.0,
            SimulatedChillerKind::Evaporator | SimulatedChillerKind::Condenser => {
                TUBE_OUTER_DIAMETER_M / TUBE_INNER_DIAMETER_M / petukhov_w_m2_k(flow * self.design().flow_kg_s, mean_c)
                    + by_load / REFRIGERANT_W_M2_K
                    + 4e-6
            }
        }
    }
}

/// The film coefficient of water in the tubes, by Petukhov's correlation. `flow_kg_s` is the flow through all tubes.
fn petukhov_w_m2_k(flow_kg_s: f64, celsius: f64) -> f64 {
    let Ok(fluid) = water::fluid(celsius) else { return f64::NAN };
    let reynolds =
        4.0 * flow_kg_s / TUBES_PER_PASS / (std::f64::consts::PI * TUBE_INNER_DIAMETER_M * fluid.viscosity_pa_s);
    let (prandtl, eighth) = (
        fluid.viscosity_pa_s * fluid.cp_j_kg_k / fluid.conductivity_w_m_k,
        (0.79 * reynolds.ln() - 1.64).powi(-2) / 8.0,
    );
    eighth * reynolds * prandtl / (1.07 + 12.7 * eighth.sqrt() * (prandtl.powf(2.0 / 3.0) - 1.0))
        * fluid.conductivity_w_m_k
        / TUBE_INNER_DIAMETER_M
}

impl PlantModel for ChillerModel {
    fn asset(&self) -> Asset {
        let ChillerDesignPoint { area_m2, flow_kg_s, mean_c, .. } = self.design();
        let data_sheet = [
            (DesignKey::Area, area_m2),
            (DesignKey::CleanU, self.clean_m2_k_w(1.0, 1.0, mean_c).recip().round()),
            (DesignKey::PrimaryFlow, flow_kg_s),
            (DesignKey::PrimaryTemperature, mean_c),
            (DesignKey::Heat, HEAT_KW),
        ];
        let tubes = [
            (DesignKey::InnerDiameter, TUBE_INNER_DIAMETER_M),
            (DesignKey::OuterDiameter, TUBE_OUTER_DIAMETER_M),
            (DesignKey::Tubes, TUBES_PER_PASS),
            (DesignKey::RefrigerantFilm, REFRIGERANT_W_M2_K),
        ];
        let design = match self.index % Self::KINDS {
            0 => DesignData::from_iter(data_sheet),
            1 => data_sheet.into_iter().chain(tubes).collect(),
            2 => DesignData::default(),
            _ => data_sheet.into_iter().chain([(DesignKey::RefrigerantEnthalpy, ENTHALPY_KJ_KG)]).collect(),
        };
        Asset {
            id: format!("CH{:02}", self.index + 1),
            kind: self.kind().into(),
            network: Some("cooling".to_owned()),
            design,
            ..Asset::default()
        }
    }

    fn at(&self, day: f64, outdoor_c: f64) -> TrueState {
        let kind = self.kind();
        let ChillerDesignPoint { area_m2, flow_kg_s: design_kg_s, cp_j_kg_k: cp, mean_c: design_c } = self.design();
        let (load, flow) = (0.75 + 0.25 * self.load.at(day), 0.8 + 0.2 * self.flow.at(day));
        let (heat_w, flow_kg_s) = (1000.0 * HEAT_KW * load, flow * design_kg_s);
        let change_k =
            heat_w / (flow_kg_s * cp) * if kind == SimulatedChillerKind::EvaporativeCondenser { 0.2 } else { 1.0 };
        let (inlet_c, outlet_c) = match kind {
            SimulatedChillerKind::Evaporator => (7.0 + change_k, 7.0),
            SimulatedChillerKind::Condenser => (22.0 + 0.3 * outdoor_c, 22.0 + 0.3 * outdoor_c + change_k),
            SimulatedChillerKind::AirCooledCondenser | SimulatedChillerKind::EvaporativeCondenser => {
                (outdoor_c + 5.0, outdoor_c + 5.0 + change_k)
            }
        };
        let (nominal, clean) =
            (self.clean_m2_k_w(1.0, 1.0, design_c), self.clean_m2_k_w(flow, load, (inlet_c + outlet_c) / 2.0));
        let fouling = nominal * self.fouling.share(day, None);
        let difference_k = heat_w * (clean + fouling) / area_m2;
        let approach_k = change_k / (change_k / difference_k).exp_m1();
        // The spray settles above the wet bulb, and nearer to it in warm weather.
        let spray_c = 0.75 * outdoor_c + 4.0 + load / flow.powf(0.65) * (16.0 - 0.25 * outdoor_c);
        let refrigerant_c = match kind {
            SimulatedChillerKind::Evaporator => outlet_c - approach_k,
            SimulatedChillerKind::EvaporativeCondenser => spray_c + difference_k,
            SimulatedChillerKind::Condenser | SimulatedChillerKind::AirCooledCondenser => outlet_c + approach_k,
        };
        let mut values = vec![
            (Field::PrimarySupply, inlet_c),
            (Field::PrimaryReturn, outlet_c),
            (Field::Refrigerant, refrigerant_c),
        ];
        values
            .extend((kind != SimulatedChillerKind::AirCooledCondenser).then_some((Field::PrimaryMassFlow, flow_kg_s)));
        values.extend(
            (self.index % Self::KINDS > 2).then_some((Field::RefrigerantFlow, heat_w / 1000.0 / ENTHALPY_KJ_KG)),
        );
        values.extend((kind == SimulatedChillerKind::EvaporativeCondenser).then_some((Field::SprayWater, spray_c)));
        TrueState {
            values: values.into_iter().collect(),
            ua_loss: fouling / (nominal + fouling),
            figure: (clean + fouling, clean),
        }
    }

    fn errors_k(&self) -> (f64, f64) {
        (0.01, 0.03)
    }
}
