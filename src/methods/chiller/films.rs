//! Each film's resistance relative to its nominal value. The film coefficient has one correction factor each for the
//! fluid's temperature, its flow and the surface temperature.

use super::{
    duty::{ChillerDuty, is_air_cooled, medium_fluid},
    rating::{ChillerRating, DEFAULT_MEDIUM_C, nusselt},
};
use crate::{
    methods::daily_loss::resistance::FilmResistances,
    model::{Asset, DesignKey, Field, FilmCorrection, Kind, Values},
    physics::{root, water},
};

/// Sieder and Tate's exponent of the ratio of the bulk viscosity to the viscosity at the surface.
const VISCOSITY_EXPONENT: f64 = 0.14;
/// The exponent of the heat flux in the film coefficient of nucleate boiling.
const BOILING_EXPONENT: f64 = 0.7;
/// The exponent of the heat flux in the film coefficient of Nusselt's film condensation.
const CONDENSING_EXPONENT: f64 = -1.0 / 3.0;
/// The exponent of the flow in the coefficient of a falling film.
const SPRAY_EXPONENT: f64 = 1.0 / 3.0;

/// The registry keys of the factors for temperature, flow and surface, in that order.
const WATER_FACTOR_KEYS: [DesignKey; 3] =
    [DesignKey::WaterByTemperature, DesignKey::WaterByFlow, DesignKey::WaterBySurface];
const AIR_FACTOR_KEYS: [DesignKey; 3] = [DesignKey::AirByTemperature, DesignKey::AirByFlow, DesignKey::AirBySurface];

/// One correction factor at `argument`: interpolated in the maker's table if `key` has one, and otherwise from
/// `formula`. The factor is 1 if it is switched off or cannot be computed.
fn correction_factor(
    asset: &Asset,
    key: DesignKey,
    argument: Option<f64>,
    formula: impl FnOnce(f64) -> Option<f64>,
) -> f64 {
    let found = argument.and_then(|argument| match asset.design.factor(key) {
        FilmCorrection::Off => None,
        FilmCorrection::On => formula(argument),
        FilmCorrection::Table(pairs) => {
            let above = pairs.partition_point(|pair| pair[0] < argument).clamp(1, pairs.len() - 1);
            let ([from, low], [to, high]) = (pairs[above - 1], pairs[above]);
            Some(low + (high - low) * ((argument - from) / (to - from)).clamp(0.0, 1.0))
        }
    });
    found.unwrap_or(1.0)
}

/// Solves ΔT·f(ΔT) = `uncorrected_k` for the temperature drop ΔT across a film, and returns the surface factor f(ΔT).
/// `uncorrected_k` is the drop that the film would need without that factor.
fn surface_factor(uncorrected_k: f64, by_difference: impl Fn(f64) -> f64) -> f64 {
    by_difference(root(0.0, 100.0 * uncorrected_k, |film_drop_k| {
        film_drop_k * by_difference(film_drop_k) - uncorrected_k
    }))
}

/// The relative resistances of the medium's film, the refrigerant's film and the spray water's film.
pub fn films(duty: &ChillerDuty, values: &Values, asset: &Asset, rating: &ChillerRating) -> FilmResistances {
    // Without design data the measured resistance stands in for the clean one, since the surface factors are close to
    // 1.
    let film_drop_k = |share: f64| share * rating.k_w.map_or(duty.lmtd_k, |k_w| k_w * duty.heat_w);
    let factors = [
        primary_factor(duty, asset, rating, film_drop_k(rating.shares[0])),
        refrigerant_factor(duty, values, asset, film_drop_k(rating.shares[1].max(0.1))),
        spray_factor(values, asset, film_drop_k(rating.shares[2])),
    ];
    factors.map(f64::recip)
}

fn primary_factor(duty: &ChillerDuty, asset: &Asset, rating: &ChillerRating, film_drop_k: f64) -> f64 {
    let ([by_temperature, by_flow, by_surface], correlation) =
        (if is_air_cooled(asset.kind) { AIR_FACTOR_KEYS } else { WATER_FACTOR_KEYS }, nusselt(asset));
    let film_at = |celsius: f64| correlation.film_w_m2_k(&medium_fluid(asset.kind, celsius)?, 1.0, 1.0).ok();
    let bulk_c = duty.mean_medium_c();
    let bulk = correction_factor(asset, by_temperature, Some(bulk_c), |celsius| {
        Some(film_at(celsius)? / film_at(rating.medium_c?)?)
    }) * correction_factor(asset, by_flow, Some(duty.flow_kg_s), |flow| {
        Some((flow / rating.flow_kg_s).powf(correlation.m))
    });
    let sign = if asset.kind == Kind::Evaporator { -1.0 } else { 1.0 };
    let viscosity_factor = |celsius: f64, film_drop_k: f64| {
        let [bulk, surface] = [celsius, celsius + sign * film_drop_k]
            .map(|celsius| water::viscosity_pa_s(celsius.clamp(0.0, 200.0)).ok());
        Some((bulk? / surface?).powf(VISCOSITY_EXPONENT)).filter(|_| !is_air_cooled(asset.kind))
    };
    let formula = |film_drop_k| {
        Some(
            viscosity_factor(bulk_c, film_drop_k)?
                / viscosity_factor(rating.medium_c.unwrap_or(DEFAULT_MEDIUM_C), rating.film_drop_k?)?,
        )
    };
    bulk * surface_factor(film_drop_k / bulk, |film_drop_k| {
        correction_factor(asset, by_surface, Some(film_drop_k), formula)
    })
}

/// The film coefficient follows a power of the heat flux, which is the closed form of the iteration over the surface
/// temperature.
fn refrigerant_factor(duty: &ChillerDuty, values: &Values, asset: &Asset, film_drop_k: f64) -> f64 {
    let number = |key| asset.design.number(key);
    let by_flow =
        |flow: f64| Some((flow / number(DesignKey::RefrigerantFlow)?).powf(number(DesignKey::RefrigerantExponent)?));
    let bulk = correction_factor(asset, DesignKey::RefrigerantByTemperature, Some(duty.refrigerant_c), |_| None)
        * correction_factor(asset, DesignKey::RefrigerantByFlow, values.get(Field::RefrigerantFlow), by_flow);
    let exponent = if asset.kind == Kind::Evaporator { BOILING_EXPONENT } else { CONDENSING_EXPONENT };
    let by_flux = (duty.heat_w / 1000.0 / number(DesignKey::Heat).unwrap_or(1.0)).powf(exponent);
    bulk * surface_factor(film_drop_k / bulk, |film_drop_k| {
        correction_factor(asset, DesignKey::RefrigerantBySurface, Some(film_drop_k), |_| Some(by_flux))
    })
}

fn spray_factor(values: &Values, asset: &Asset, film_drop_k: f64) -> f64 {
    if asset.kind != Kind::EvaporativeCondenser {
        return 1.0;
    }
    let by_flow = |flow: f64| Some((flow / asset.design.number(DesignKey::SecondaryFlow)?).powf(SPRAY_EXPONENT));
    let bulk = correction_factor(asset, WATER_FACTOR_KEYS[0], values.get(Field::SprayWater), |_| None)
        * correction_factor(
            asset,
            WATER_FACTOR_KEYS[1],
            values.get(Field::SecondaryMassFlow).filter(|flow| *flow > 0.0),
            by_flow,
        );
    bulk * surface_factor(film_drop_k / bulk, |film_drop_k| {
        correction_factor(asset, WATER_FACTOR_KEYS[2], Some(film_drop_k), |_| None)
    })
}
