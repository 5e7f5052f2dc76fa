//! The duty of an evaporator or a condenser in one reading: its heat, its flow, and its mean temperature difference.
//!
//! The medium is the water or the air on the primary side.

use super::running::CompressorState;
use crate::{
    methods::daily_loss::integrator::{STANDSTILL_CHANGE_K, SkipReason, needed},
    model::{Asset, DesignKey, Field, Kind, Values},
    physics::{air, convection::Fluid, exchange::lmtd_k, water},
};

/// A smaller temperature change of the medium means that the compressor is at rest.
const MIN_CHANGE_K: f64 = 0.3;
/// A flow or a heat at or below this share of its design value is a standstill.
const MIN_DESIGN_SHARE: f64 = 0.1;

/// The fields that each give a chiller's heat.
pub const LOAD_FIELDS: [Field; 4] =
    [Field::PrimaryMassFlow, Field::PrimaryVolumeFlow, Field::RefrigerantFlow, Field::Power];

pub fn is_air_cooled(kind: Kind) -> bool {
    matches!(kind, Kind::AirCooledCondenser | Kind::EvaporativeCondenser)
}

/// The medium's properties. Brine below freezing is treated as water at 0 °C, so its film's correction is constant
/// there.
pub fn medium_fluid(kind: Kind, celsius: f64) -> Option<Fluid> {
    if is_air_cooled(kind) { air::fluid(celsius.max(-60.0)) } else { water::fluid(celsius.max(0.0)) }.ok()
}

/// The operating point of one working reading.
pub struct ChillerDuty {
    pub heat_w: f64,
    /// The mass flow of the medium.
    pub flow_kg_s: f64,
    /// The medium's inlet and outlet temperatures.
    pub medium_c: [f64; 2],
    /// The refrigerant's mean temperature.
    pub refrigerant_c: f64,
    /// The log mean temperature difference.
    pub lmtd_k: f64,
    /// The relative error of the resistance that an error of 1 K in each sensor causes.
    pub error_per_k: f64,
}

impl ChillerDuty {
    /// `assumed_kg_s` is the flow of a unit that measures neither its flow nor its heat.
    pub fn of(
        values: &Values,
        asset: &Asset,
        compressor: CompressorState,
        assumed_kg_s: Option<f64>,
    ) -> Result<Self, SkipReason> {
        if compressor == CompressorState::Stopped {
            return Err(SkipReason::Idle);
        }
        Self::if_running(values, asset, assumed_kg_s).map_err(|reason| match reason {
            SkipReason::Impossible if compressor == CompressorState::Unknown && looks_stopped(values, asset.kind) => {
                SkipReason::Idle
            }
            _ => reason,
        })
    }

    fn if_running(values: &Values, asset: &Asset, assumed_kg_s: Option<f64>) -> Result<Self, SkipReason> {
        let (kind, sign) = (asset.kind, change_sign(asset.kind));
        if LOAD_FIELDS.iter().any(|load| values.get(*load).is_some_and(|load| load <= 0.0)) {
            return Err(SkipReason::Idle);
        }
        if kind == Kind::EvaporativeCondenser {
            return Self::of_wet_coil(values, asset);
        }
        let outdoor = values.get(Field::Outdoor).filter(|_| kind == Kind::AirCooledCondenser);
        let (inlet_c, outlet) = (
            needed(values, Field::PrimarySupply).or_else(|missing| outdoor.ok_or(missing))?,
            needed(values, Field::PrimaryReturn),
        );
        let change_k = match outlet.map(|outlet_c| sign * (outlet_c - inlet_c)) {
            Ok(change_k) if change_k.abs() < MIN_CHANGE_K => return Err(SkipReason::Idle),
            Ok(..0.0) => return Err(SkipReason::Impossible),
            change_k => change_k,
        };
        let fluid = medium_fluid(kind, (inlet_c + outlet.unwrap_or(inlet_c)) / 2.0).ok_or(SkipReason::Impossible)?;
        let cp = asset.design.number(DesignKey::PrimaryCp).unwrap_or(fluid.cp_j_kg_k);
        let flow = mass_flow(values, &fluid).or(assumed_kg_s);
        let medium_heat_w = flow.zip(change_k.ok()).map(|(flow, change_k)| flow * cp * change_k);
        let (refrigerant_heat_w, stated_heat_w) =
            (refrigerant_heat_w(values, asset), values.get(Field::Power).map(|kw| 1000.0 * kw));
        let sources = if is_air_cooled(kind) {
            [refrigerant_heat_w, stated_heat_w, medium_heat_w]
        } else {
            [medium_heat_w, stated_heat_w, refrigerant_heat_w]
        };
        let missing_field = if is_air_cooled(kind) { Field::RefrigerantFlow } else { Field::PrimaryMassFlow };
        let heat_w = sources
            .into_iter()
            .flatten()
            .next()
            .ok_or(change_k.err().filter(|_| flow.is_some()).unwrap_or(SkipReason::Lacks(missing_field)))?;

        let design_flow = asset.design.number(DesignKey::PrimaryFlow);
        let flow_kg_s = match (flow, change_k) {
            (Some(flow), _) => flow,
            (_, Ok(change_k)) => heat_w / cp / change_k,
            (_, Err(missing)) => design_flow.ok_or(missing)?,
        };
        let change_k = change_k.unwrap_or(heat_w / cp / flow_kg_s);
        // An assumed flow without a design flow has no scale, and so neither has the heat.
        if assumed_kg_s.is_none() || design_flow.is_some() {
            check_running(flow_kg_s, heat_w, asset)?;
        }
        let (medium_c, [entering_c, leaving_c]) = ([inlet_c, inlet_c + sign * change_k], refrigerant_c(values)?);
        let ends_k = [sign * (leaving_c - medium_c[0]), sign * (entering_c - medium_c[1])];
        let refrigerant_c = (entering_c + leaving_c) / 2.0;
        let lmtd_k = lmtd_k(ends_k[0], ends_k[1]).map_err(|_| SkipReason::Impossible)?;
        // With end differences a and b, ln(a/b) has the sensitivities 1/a and 1/b, and a − b is the medium's change.
        let error_per_k = std::f64::consts::SQRT_2 * lmtd_k / (ends_k[0].min(ends_k[1]) * change_k.max(lmtd_k));
        Ok(Self { heat_w, flow_kg_s, medium_c, refrigerant_c, lmtd_k, error_per_k })
    }

    /// The duty of an evaporative condenser, measured against the spray water. Most of the heat leaves as vapour, so
    /// the air's temperatures follow the humidity and say nothing about the coil.
    fn of_wet_coil(values: &Values, asset: &Asset) -> Result<Self, SkipReason> {
        let stated_heat_w = values.get(Field::Power).map(|kw| 1000.0 * kw);
        let heat_w =
            refrigerant_heat_w(values, asset).or(stated_heat_w).ok_or(SkipReason::Lacks(Field::RefrigerantFlow))?;
        let (spray_c, [entering_c, leaving_c]) = (needed(values, Field::SprayWater)?, refrigerant_c(values)?);
        let medium_c = [Field::PrimarySupply, Field::PrimaryReturn].map(|field| values.get(field).unwrap_or(spray_c));
        let air = medium_fluid(asset.kind, medium_c[0]).ok_or(SkipReason::Impossible)?;
        let flow_kg_s = mass_flow(values, &air).or(asset.design.number(DesignKey::PrimaryFlow)).unwrap_or(1.0);
        check_running(flow_kg_s, heat_w, asset)?;
        let lmtd_k = lmtd_k(entering_c - spray_c, leaving_c - spray_c).map_err(|_| SkipReason::Impossible)?;
        let (refrigerant_c, error_per_k) = ((entering_c + leaving_c) / 2.0, std::f64::consts::SQRT_2 / lmtd_k);
        Ok(Self { heat_w, flow_kg_s, medium_c, refrigerant_c, lmtd_k, error_per_k })
    }

    pub fn mean_medium_c(&self) -> f64 {
        (self.medium_c[0] + self.medium_c[1]) / 2.0
    }
}

/// The sign of the medium's temperature change: an evaporator cools it, and a condenser warms it.
fn change_sign(kind: Kind) -> f64 {
    if kind == Kind::Evaporator { -1.0 } else { 1.0 }
}

/// Whether temperatures that no working unit can have are those of one at rest: the medium hardly changes, or the
/// refrigerant has settled on the wrong side of it while standing water keeps the difference that it had.
fn looks_stopped(values: &Values, kind: Kind) -> bool {
    let (Some(inlet_c), Some(outlet_c)) = (values.get(Field::PrimarySupply), values.get(Field::PrimaryReturn)) else {
        return false;
    };
    let beyond_inlet_k = |celsius: f64| change_sign(kind) * (celsius - inlet_c);
    let has_settled = refrigerant_c(values).is_ok_and(|[entering_c, _]| beyond_inlet_k(entering_c) < 0.0);
    beyond_inlet_k(outlet_c).abs() < STANDSTILL_CHANGE_K || (beyond_inlet_k(outlet_c) > 0.0 && has_settled)
}

fn mass_flow(values: &Values, fluid: &Fluid) -> Option<f64> {
    let by_volume = || Some(values.get(Field::PrimaryVolumeFlow)? * fluid.density_kg_m3 / 3600.0);
    values.get(Field::PrimaryMassFlow).or_else(by_volume)
}

fn check_running(flow_kg_s: f64, heat_w: f64, asset: &Asset) -> Result<(), SkipReason> {
    let is_low = |value: f64, key| value <= MIN_DESIGN_SHARE * asset.design.number(key).unwrap_or(0.0);
    if is_low(flow_kg_s, DesignKey::PrimaryFlow) || is_low(heat_w / 1000.0, DesignKey::Heat) {
        Err(SkipReason::Idle)
    } else {
        Ok(())
    }
}

/// The heat from the refrigerant's flow and enthalpy change: equation 12 of the Bailey patent.
fn refrigerant_heat_w(values: &Values, asset: &Asset) -> Option<f64> {
    let measured =
        || Some((values.get(Field::RefrigerantEnthalpyIn)? - values.get(Field::RefrigerantEnthalpyOut)?).abs());
    Some(
        1000.0
            * values.get(Field::RefrigerantFlow)?
            * measured().or(asset.design.number(DesignKey::RefrigerantEnthalpy))?,
    )
}

/// The refrigerant's entering and leaving temperatures. The saturation temperature is preferred for both, since a
/// superheated end does not belong in the mean difference.
fn refrigerant_c(values: &Values) -> Result<[f64; 2], SkipReason> {
    let ends = || Some([values.get(Field::SecondaryReturn)?, values.get(Field::SecondarySupply)?]);
    values
        .get(Field::Refrigerant)
        .map(|celsius| [celsius; 2])
        .or_else(ends)
        .ok_or(SkipReason::Lacks(Field::Refrigerant))
}
