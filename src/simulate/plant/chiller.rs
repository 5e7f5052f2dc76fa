//! One of each: an evaporator, a condenser known by its tubes, one known by nothing, an air-cooled and an evaporative one.
//!
//! Their films follow other formulas than the method's where there are any: Petukhov's for water in tubes.

use super::{FoulingCurve, Model, Moment, Swing, growing, random};
use crate::{
    model::{Asset, Design, DesignKey, Field, Kind},
    physics::water,
};

const KINDS: [Kind; Chiller::KINDS] =
    [Kind::Evaporator, Kind::Condenser, Kind::Condenser, Kind::AirCooledCondenser, Kind::EvaporativeCondenser];
const HEAT_KW: f64 = 1000.0;
const ENTHALPY_KJ_KG: f64 = 180.0;
/// The inner and outer diameter, and the tubes in a pass.
const TUBES: (f64, f64, f64) = (0.016, 0.019, 120.0);
const REFRIGERANT_W_M2_K: f64 = 7000.0;

pub struct Chiller {
    index: usize,
    load: Swing,
    flow: Swing,
    fouling: FoulingCurve,
}

impl Chiller {
    pub const KINDS: usize = 5;

    pub fn member(seed: u64, index: usize) -> Self {
        let mut random = random(seed, 11, index);
        let fouling = growing(45.0, [0.3, 0.6, 0.45, 0.0, 0.25][index % Self::KINDS], &mut random);
        Self { index, load: Swing::draw(&mut random), flow: Swing::draw(&mut random), fouling }
    }

    fn kind(&self) -> Kind {
        KINDS[self.index % Self::KINDS]
    }

    /// The area, and the primary's flow, cp and mean temperature.
    fn design(&self) -> (f64, f64, f64, f64) {
        match self.kind() {
            Kind::Evaporator => (90.0, 48.0, 4195.0, 9.5),
            Kind::Condenser => (80.0, 48.0, 4180.0, 30.0),
            Kind::AirCooledCondenser => (2200.0, 110.0, 1007.0, 30.0),
            _ => (260.0, 32.0, 1007.0, 24.0),
        }
    }

    /// In m²K/W, at these shares of the design flow and load.
    fn clean(&self, flow: f64, load: f64, mean_c: f64) -> f64 {
        let by_load = load.powf(if self.kind() == Kind::Evaporator { -0.65 } else { 0.3 });
        match self.kind() {
            Kind::AirCooledCondenser => (0.75 * flow.powf(-0.65) + 0.15 * by_load + 0.1) / 42.0,
            Kind::EvaporativeCondenser => (0.08 * flow.powf(-0.65) + 0.47 * by_load + 0.45) / 620.0,
            _ => {
                TUBES.1 / TUBES.0 / petukhov_w_m2_k(flow * self.design().1, mean_c)
                    + by_load / REFRIGERANT_W_M2_K
                    + 4e-6
            }
        }
    }
}

fn petukhov_w_m2_k(flow_kg_s: f64, celsius: f64) -> f64 {
    let Ok(fluid) = water::fluid(celsius) else { return f64::NAN };
    let reynolds = 4.0 * flow_kg_s / TUBES.2 / (std::f64::consts::PI * TUBES.0 * fluid.viscosity_pa_s);
    let (prandtl, eighth) = (
        fluid.viscosity_pa_s * fluid.cp_j_kg_k / fluid.conductivity_w_m_k,
        (0.79 * reynolds.ln() - 1.64).powi(-2) / 8.0,
    );
    eighth * reynolds * prandtl / (1.07 + 12.7 * eighth.sqrt() * (prandtl.powf(2.0 / 3.0) - 1.0))
        * fluid.conductivity_w_m_k
        / TUBES.0
}

impl Model for Chiller {
    fn asset(&self) -> Asset {
        let (area_m2, flow_kg_s, _, mean_c) = self.design();
        let makers = [
            (DesignKey::Area, area_m2),
            (DesignKey::CleanU, self.clean(1.0, 1.0, mean_c).recip().round()),
            (DesignKey::PrimaryFlow, flow_kg_s),
            (DesignKey::PrimaryTemperature, mean_c),
            (DesignKey::Heat, HEAT_KW),
        ];
        let tubes = [
            (DesignKey::InnerDiameter, TUBES.0),
            (DesignKey::OuterDiameter, TUBES.1),
            (DesignKey::Tubes, TUBES.2),
            (DesignKey::RefrigerantFilm, REFRIGERANT_W_M2_K),
        ];
        let design = match self.index % Self::KINDS {
            0 => Design::from_iter(makers),
            1 => makers.into_iter().chain(tubes).collect(),
            2 => Design::default(),
            _ => makers.into_iter().chain([(DesignKey::RefrigerantEnthalpy, ENTHALPY_KJ_KG)]).collect(),
        };
        Asset {
            id: format!("CH{:02}", self.index + 1),
            kind: self.kind(),
            network: Some("cooling".to_owned()),
            design,
            ..Asset::default()
        }
    }

    fn at(&self, day: f64, outdoor_c: f64) -> Moment {
        let (kind, (area_m2, design_kg_s, cp, design_c)) = (self.kind(), self.design());
        let (load, flow) = (0.75 + 0.25 * self.load.at(day), 0.8 + 0.2 * self.flow.at(day));
        let (heat_w, flow_kg_s) = (1000.0 * HEAT_KW * load, flow * design_kg_s);
        let change_k = heat_w / (flow_kg_s * cp) * if kind == Kind::EvaporativeCondenser { 0.2 } else { 1.0 };
        let (inlet_c, outlet_c) = match kind {
            Kind::Evaporator => (7.0 + change_k, 7.0),
            Kind::Condenser => (22.0 + 0.3 * outdoor_c, 22.0 + 0.3 * outdoor_c + change_k),
            _ => (outdoor_c + 5.0, outdoor_c + 5.0 + change_k),
        };
        let (nominal, clean) = (self.clean(1.0, 1.0, design_c), self.clean(flow, load, (inlet_c + outlet_c) / 2.0));
        let fouling = nominal * self.fouling.share(day, None);
        let difference_k = heat_w * (clean + fouling) / area_m2;
        let approach_k = change_k / (change_k / difference_k).exp_m1();
        // The spray settles above the wet bulb, and nearer to it in warm weather.
        let spray_c = 0.75 * outdoor_c + 4.0 + load / flow.powf(0.65) * (16.0 - 0.25 * outdoor_c);
        let refrigerant_c = match kind {
            Kind::Evaporator => outlet_c - approach_k,
            Kind::EvaporativeCondenser => spray_c + difference_k,
            _ => outlet_c + approach_k,
        };
        let mut values = vec![
            (Field::PrimarySupply, inlet_c),
            (Field::PrimaryReturn, outlet_c),
            (Field::Refrigerant, refrigerant_c),
        ];
        values.extend((kind != Kind::AirCooledCondenser).then_some((Field::PrimaryMassFlow, flow_kg_s)));
        values.extend(
            (self.index % Self::KINDS > 2).then_some((Field::RefrigerantFlow, heat_w / 1000.0 / ENTHALPY_KJ_KG)),
        );
        values.extend((kind == Kind::EvaporativeCondenser).then_some((Field::SprayWater, spray_c)));
        Moment {
            values: values.into_iter().collect(),
            ua_loss: fouling / (nominal + fouling),
            figure: (clean + fouling, clean),
        }
    }

    fn errors_k(&self) -> (f64, f64) {
        (0.01, 0.03)
    }
}
