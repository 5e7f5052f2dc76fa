//! Each film's resistance over its nominal one: a factor each for the fluid's temperature, its flow and the surface.

use super::{
    duty::{ChillerDuty, is_air_cooled, medium},
    rating::{ChillerRating, USUAL_C, nusselt},
};
use crate::{
    methods::daily_loss::resistance::FilmResistances,
    model::{Asset, DesignKey, Field, FilmFactor, Kind, Values},
    physics::{root, water},
};

/// Sieder and Tate's power of the viscosity in the bulk over that at the surface.
const VISCOSITY_POWER: f64 = 0.14;
/// How the film goes with the heat flux: nucleate boiling, and Nusselt's condensation.
const BOILING_POWER: f64 = 0.7;
const CONDENSING_POWER: f64 = -1.0 / 3.0;
/// How a falling film goes with its flow.
const SPRAY_POWER: f64 = 1.0 / 3.0;

const WATER: [DesignKey; 3] = [DesignKey::WaterByTemperature, DesignKey::WaterByFlow, DesignKey::WaterBySurface];
const AIR: [DesignKey; 3] = [DesignKey::AirByTemperature, DesignKey::AirByFlow, DesignKey::AirBySurface];

/// The maker's table, or else the formula, unless it is switched off.
fn factor(asset: &Asset, key: DesignKey, at: Option<f64>, formula: impl FnOnce(f64) -> Option<f64>) -> f64 {
    let found = at.and_then(|at| match asset.design.factor(key) {
        FilmFactor::Off => None,
        FilmFactor::On => formula(at),
        FilmFactor::Table(pairs) => {
            let above = pairs.partition_point(|pair| pair[0] < at).clamp(1, pairs.len() - 1);
            let ([from, low], [to, high]) = (pairs[above - 1], pairs[above]);
            Some(low + (high - low) * ((at - from) / (to - from)).clamp(0.0, 1.0))
        }
    });
    found.unwrap_or(1.0)
}

/// The factor at the surface temperature that lets the heat through, if the film alone would take `plain_k` for it.
fn at_surface(plain_k: f64, by_difference: impl Fn(f64) -> f64) -> f64 {
    by_difference(root(0.0, 100.0 * plain_k, |across_k| across_k * by_difference(across_k) - plain_k))
}

/// The primary's film, the refrigerant's, and the spray water's.
pub fn films(duty: &ChillerDuty, values: &Values, asset: &Asset, rating: &ChillerRating) -> FilmResistances {
    // Without design data the measured resistance stands in, since the surface's factors are slight.
    let across_k = |share: f64| share * rating.k_w.map_or(duty.difference_k, |k_w| k_w * duty.heat_w);
    let factors = [
        primary(duty, asset, rating, across_k(rating.shares[0])),
        refrigerant(duty, values, asset, across_k(rating.shares[1].max(0.1))),
        spray(values, asset, across_k(rating.shares[2])),
    ];
    factors.map(f64::recip)
}

fn primary(duty: &ChillerDuty, asset: &Asset, rating: &ChillerRating, across_k: f64) -> f64 {
    let ([by_temperature, by_flow, by_surface], law) =
        (if is_air_cooled(asset.kind) { AIR } else { WATER }, nusselt(asset));
    let film_at = |celsius: f64| law.film_w_m2_k(&medium(asset.kind, celsius)?, 1.0, 1.0).ok();
    let bulk_c = duty.mean_medium_c();
    let bulk =
        factor(asset, by_temperature, Some(bulk_c), |celsius| Some(film_at(celsius)? / film_at(rating.medium_c?)?))
            * factor(asset, by_flow, Some(duty.flow_kg_s), |flow| Some((flow / rating.flow_kg_s).powf(law.m)));
    let sign = if asset.kind == Kind::Evaporator { -1.0 } else { 1.0 };
    let viscous = |celsius: f64, across_k: f64| {
        let [bulk, surface] =
            [celsius, celsius + sign * across_k].map(|celsius| water::viscosity_pa_s(celsius.clamp(0.0, 200.0)).ok());
        Some((bulk? / surface?).powf(VISCOSITY_POWER)).filter(|_| !is_air_cooled(asset.kind))
    };
    let formula =
        |across_k| Some(viscous(bulk_c, across_k)? / viscous(rating.medium_c.unwrap_or(USUAL_C), rating.across_k?)?);
    bulk * at_surface(across_k / bulk, |across_k| factor(asset, by_surface, Some(across_k), formula))
}

/// h goes with a power of the heat flux, which is the closed form of the iteration over the surface temperature.
fn refrigerant(duty: &ChillerDuty, values: &Values, asset: &Asset, across_k: f64) -> f64 {
    let number = |key| asset.design.number(key);
    let by_flow =
        |flow: f64| Some((flow / number(DesignKey::RefrigerantFlow)?).powf(number(DesignKey::RefrigerantExponent)?));
    let bulk = factor(asset, DesignKey::RefrigerantByTemperature, Some(duty.refrigerant_c), |_| None)
        * factor(asset, DesignKey::RefrigerantByFlow, values.get(Field::RefrigerantFlow), by_flow);
    let power = if asset.kind == Kind::Evaporator { BOILING_POWER } else { CONDENSING_POWER };
    let by_flux = (duty.heat_w / 1000.0 / number(DesignKey::Heat).unwrap_or(1.0)).powf(power);
    bulk * at_surface(across_k / bulk, |across_k| {
        factor(asset, DesignKey::RefrigerantBySurface, Some(across_k), |_| Some(by_flux))
    })
}

fn spray(values: &Values, asset: &Asset, across_k: f64) -> f64 {
    if asset.kind != Kind::EvaporativeCondenser {
        return 1.0;
    }
    let by_flow = |flow: f64| Some((flow / asset.design.number(DesignKey::SecondaryFlow)?).powf(SPRAY_POWER));
    let bulk = factor(asset, WATER[0], values.get(Field::SprayWater), |_| None)
        * factor(asset, WATER[1], values.get(Field::SecondaryMassFlow).filter(|flow| *flow > 0.0), by_flow);
    bulk * at_surface(across_k / bulk, |across_k| factor(asset, WATER[2], Some(across_k), |_| None))
}
