//! What one reading of an evaporator or a condenser says: its heat, its flow, and its mean temperature difference.

use crate::{
    methods::daily_loss::integrator::{SkipReason, needed},
    model::{Asset, DesignKey, Field, Kind, Values},
    physics::{air, convection::Fluid, exchange::lmtd_k, water},
};

/// A smaller change of the water or the air is a compressor at rest.
const LEAST_CHANGE_K: f64 = 0.3;
/// A flow or a heat below this share of its design is a standstill.
const LEAST_SHARE: f64 = 0.1;

pub fn is_air_cooled(kind: Kind) -> bool {
    matches!(kind, Kind::AirCooledCondenser | Kind::EvaporativeCondenser)
}

/// The primary. Brine below freezing is taken for water at 0 °C, which keeps its film's correction level there.
pub fn medium(kind: Kind, celsius: f64) -> Option<Fluid> {
    if is_air_cooled(kind) { air::fluid(celsius.max(-60.0)) } else { water::fluid(celsius.max(0.0)) }.ok()
}

pub struct ChillerDuty {
    pub heat_w: f64,
    /// Of the water or the air.
    pub flow_kg_s: f64,
    pub medium_c: [f64; 2],
    pub refrigerant_c: f64,
    pub difference_k: f64,
    /// The share of the resistance that an error of 1 K in each sensor amounts to.
    pub error_per_k: f64,
}

impl ChillerDuty {
    pub fn of(values: &Values, asset: &Asset) -> Result<Self, SkipReason> {
        // The way in which the water or the air changes.
        let (kind, sign) = (asset.kind, if asset.kind == Kind::Evaporator { -1.0 } else { 1.0 });
        let loads = [Field::PrimaryMassFlow, Field::PrimaryVolumeFlow, Field::RefrigerantFlow, Field::Power];
        if loads.iter().any(|load| values.get(*load).is_some_and(|load| load <= 0.0)) {
            return Err(SkipReason::Idle);
        }
        if kind == Kind::EvaporativeCondenser {
            return Self::of_wet_coil(values, asset);
        }
        let outdoor = values.get(Field::Outdoor).filter(|_| kind == Kind::AirCooledCondenser);
        let (inlet_c, outlet) = (
            needed(values, Field::PrimarySupply).or_else(|lack| outdoor.ok_or(lack))?,
            needed(values, Field::PrimaryReturn),
        );
        let change_k = match outlet.map(|outlet_c| sign * (outlet_c - inlet_c)) {
            Ok(change_k) if change_k.abs() < LEAST_CHANGE_K => return Err(SkipReason::Idle),
            Ok(..0.0) => return Err(SkipReason::Impossible),
            change_k => change_k,
        };
        let fluid = medium(kind, (inlet_c + outlet.unwrap_or(inlet_c)) / 2.0).ok_or(SkipReason::Impossible)?;
        let cp = asset.design.number(DesignKey::PrimaryCp).unwrap_or(fluid.cp_j_kg_k);
        let flow = mass_flow(values, &fluid);
        let by_medium = flow.zip(change_k.ok()).map(|(flow, change_k)| flow * cp * change_k);
        let (by_refrigerant, stated) = (by_refrigerant(values, asset), values.get(Field::Power).map(|kw| 1000.0 * kw));
        let sources =
            if is_air_cooled(kind) { [by_refrigerant, stated, by_medium] } else { [by_medium, stated, by_refrigerant] };
        let wanted = if is_air_cooled(kind) { Field::RefrigerantFlow } else { Field::PrimaryMassFlow };
        let heat_w = sources
            .into_iter()
            .flatten()
            .next()
            .ok_or(change_k.err().filter(|_| flow.is_some()).unwrap_or(SkipReason::Lacks(wanted)))?;

        let design_flow = asset.design.number(DesignKey::PrimaryFlow);
        let flow_kg_s = match (flow, change_k) {
            (Some(flow), _) => flow,
            (_, Ok(change_k)) => heat_w / cp / change_k,
            (_, Err(lack)) => design_flow.ok_or(lack)?,
        };
        let change_k = change_k.unwrap_or(heat_w / cp / flow_kg_s);
        check_running(flow_kg_s, heat_w, asset)?;
        let (medium_c, [entering_c, leaving_c]) = ([inlet_c, inlet_c + sign * change_k], refrigerant_c(values)?);
        let ends_k = [sign * (leaving_c - medium_c[0]), sign * (entering_c - medium_c[1])];
        let refrigerant_c = (entering_c + leaving_c) / 2.0;
        let difference_k = lmtd_k(ends_k[0], ends_k[1]).map_err(|_| SkipReason::Impossible)?;
        // ln(a/b) moves by 1/a and 1/b with the ends, and a − b is the change.
        let error_per_k =
            std::f64::consts::SQRT_2 * difference_k / (ends_k[0].min(ends_k[1]) * change_k.max(difference_k));
        Ok(Self { heat_w, flow_kg_s, medium_c, refrigerant_c, difference_k, error_per_k })
    }

    /// Most of the heat leaves as vapour, so the air's temperatures follow the humidity and tell nothing of the coil.
    fn of_wet_coil(values: &Values, asset: &Asset) -> Result<Self, SkipReason> {
        let stated = values.get(Field::Power).map(|kw| 1000.0 * kw);
        let heat_w = by_refrigerant(values, asset).or(stated).ok_or(SkipReason::Lacks(Field::RefrigerantFlow))?;
        let (spray_c, [entering_c, leaving_c]) = (needed(values, Field::SprayWater)?, refrigerant_c(values)?);
        let medium_c = [Field::PrimarySupply, Field::PrimaryReturn].map(|field| values.get(field).unwrap_or(spray_c));
        let air = medium(asset.kind, medium_c[0]).ok_or(SkipReason::Impossible)?;
        let flow_kg_s = mass_flow(values, &air).or(asset.design.number(DesignKey::PrimaryFlow)).unwrap_or(1.0);
        check_running(flow_kg_s, heat_w, asset)?;
        let difference_k = lmtd_k(entering_c - spray_c, leaving_c - spray_c).map_err(|_| SkipReason::Impossible)?;
        let (refrigerant_c, error_per_k) = ((entering_c + leaving_c) / 2.0, std::f64::consts::SQRT_2 / difference_k);
        Ok(Self { heat_w, flow_kg_s, medium_c, refrigerant_c, difference_k, error_per_k })
    }

    pub fn mean_medium_c(&self) -> f64 {
        (self.medium_c[0] + self.medium_c[1]) / 2.0
    }
}

fn mass_flow(values: &Values, fluid: &Fluid) -> Option<f64> {
    let by_volume = || Some(values.get(Field::PrimaryVolumeFlow)? * fluid.density_kg_m3 / 3600.0);
    values.get(Field::PrimaryMassFlow).or_else(by_volume)
}

fn check_running(flow_kg_s: f64, heat_w: f64, asset: &Asset) -> Result<(), SkipReason> {
    let is_low = |value: f64, key| value <= LEAST_SHARE * asset.design.number(key).unwrap_or(0.0);
    if is_low(flow_kg_s, DesignKey::PrimaryFlow) || is_low(heat_w / 1000.0, DesignKey::Heat) {
        Err(SkipReason::Idle)
    } else {
        Ok(())
    }
}

/// Equation 12.
fn by_refrigerant(values: &Values, asset: &Asset) -> Option<f64> {
    let measured =
        || Some((values.get(Field::RefrigerantEnthalpyIn)? - values.get(Field::RefrigerantEnthalpyOut)?).abs());
    Some(
        1000.0
            * values.get(Field::RefrigerantFlow)?
            * measured().or(asset.design.number(DesignKey::RefrigerantEnthalpy))?,
    )
}

/// Entering and leaving. The saturation temperature wins, since a superheated end is no part of the mean.
fn refrigerant_c(values: &Values) -> Result<[f64; 2], SkipReason> {
    let ends = || Some([values.get(Field::SecondaryReturn)?, values.get(Field::SecondarySupply)?]);
    values
        .get(Field::Refrigerant)
        .map(|celsius| [celsius; 2])
        .or_else(ends)
        .ok_or(SkipReason::Lacks(Field::Refrigerant))
}
