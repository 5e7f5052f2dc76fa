//! The clean exchanger at its nominal conditions: calculated from its tubes, taken from the maker's U, or left to be
//! learnt.

use std::f64::consts::FRAC_PI_4;

use super::duty::{is_air_cooled, medium_fluid};
use crate::{
    config::Config,
    model::{Asset, DesignKey, FilmCorrection, Kind, NominalUSource},
    physics::convection::Nusselt,
};

/// The nominal temperature where the registry gives none. Any value will do, as for the mass flux below, because the
/// film factors correct exactly from the nominal state to the actual state.
pub const DEFAULT_MEDIUM_C: f64 = 20.0;
const DEFAULT_MASS_FLUX_KG_M2_S: f64 = 2000.0;
const COPPER_W_M_K: f64 = 390.0;
/// The standard deviation of the primary film's share, where the share is assumed.
const PRIMARY_SHARE_DEVIATION: f64 = 0.15;
/// The standard deviation of the refrigerant film's share, where the share is assumed.
const REFRIGERANT_SHARE_DEVIATION: f64 = 0.2;
/// The refrigerant film's assumed part of the resistance that the primary film leaves. The spray water's part is a
/// third.
const REFRIGERANT_PART: f64 = 0.6;
/// The air film's assumed share in an evaporative condenser. The air affects a wet coil only by stirring the water on
/// it.
const WET_AIR_SHARE: f64 = 0.05;

/// The clean resistance of an evaporator or a condenser, and the nominal conditions at which it holds.
#[derive(Debug, Clone, Copy)]
pub struct ChillerRating {
    pub source: NominalUSource,
    /// The clean resistance in K/W. `None` if it must be learnt.
    pub k_w: Option<f64>,
    /// The shares of the resistance in the medium's, the refrigerant's and the spray water's film.
    pub shares: [f64; 3],
    /// The standard deviation of each share. A share with 0 is fixed.
    pub share_deviations: [f64; 3],
    /// The medium's nominal flow.
    pub flow_kg_s: f64,
    /// The medium's nominal mean temperature. Without it the film is not corrected for temperature.
    pub medium_c: Option<f64>,
    /// The nominal temperature drop across the medium's film. Without it the film is not corrected for the surface.
    pub film_drop_k: Option<f64>,
}

/// The correlation for the medium's film: the kind's default, with any coefficients that the registry gives.
pub fn nusselt(asset: &Asset) -> Nusselt {
    let (default, number) =
        (if is_air_cooled(asset.kind) { Nusselt::FINNED_BANK } else { Nusselt::SIEDER_TATE }, |key| {
            asset.design.number(key)
        });
    Nusselt {
        c: number(DesignKey::NusseltC).unwrap_or(default.c),
        m: number(DesignKey::FlowExponent).unwrap_or(default.m),
        n: number(DesignKey::PrandtlExponent).unwrap_or(default.n),
    }
}

impl ChillerRating {
    pub fn of(asset: &Asset, config: &Config) -> Self {
        let number = |key| asset.design.number(key);
        let makers_k_w = number(DesignKey::CleanU).zip(number(DesignKey::Area)).map(|(u, area)| (u * area).recip());
        let mut rating = Self::of_tubes(asset).unwrap_or_else(|| Self::assumed(asset, config));
        if let Some(k_w) = makers_k_w {
            // If the tubes are given too, this is the Bailey patent's correction of the calculated U to the maker's U.
            rating.source =
                if rating.source == NominalUSource::Geometry { rating.source } else { NominalUSource::Maker };
            (rating.k_w, rating.medium_c) = (Some(k_w), number(DesignKey::PrimaryTemperature));
            rating.film_drop_k = number(DesignKey::Heat).map(|kw| 1000.0 * kw * k_w * rating.shares[0]);
        }
        rating
    }

    /// The rating from the tubes' geometry: equation 5 of the Bailey patent. `area_m2` is the refrigerant side's area.
    fn of_tubes(asset: &Asset) -> Option<Self> {
        let number = |key| asset.design.number(key);
        let (inner_m, outer_m) = (number(DesignKey::InnerDiameter)?, number(DesignKey::OuterDiameter)?);
        let section_m2 = number(DesignKey::Tubes)? * FRAC_PI_4 * inner_m * inner_m;
        let flow_kg_s = number(DesignKey::PrimaryFlow).unwrap_or(DEFAULT_MASS_FLUX_KG_M2_S * section_m2);
        let medium_c = number(DesignKey::PrimaryTemperature).unwrap_or(DEFAULT_MEDIUM_C);
        let water =
            nusselt(asset).film_w_m2_k(&medium_fluid(asset.kind, medium_c)?, flow_kg_s / section_m2, inner_m).ok()?;
        let area_ratio = number(DesignKey::AreaRatio).unwrap_or(outer_m / inner_m);
        let wall = area_ratio * inner_m * (outer_m / inner_m).ln()
            / 2.0
            / number(DesignKey::WallConductivity).unwrap_or(COPPER_W_M_K);
        let films = [
            area_ratio / water,
            (number(DesignKey::RefrigerantFilm)? * number(DesignKey::FinEfficiency).unwrap_or(1.0)).recip(),
            0.0,
        ];
        let total = films[0] + films[1] + wall;
        let (mut shares, mut share_deviations) = (films.map(|film| film / total), [0.0; 3]);
        if !has_nominal_load(asset) {
            (shares[1], share_deviations[1]) = (0.0, REFRIGERANT_SHARE_DEVIATION);
        }
        let k_w = Some(total / number(DesignKey::Area)?);
        Some(Self {
            source: NominalUSource::Geometry,
            k_w,
            shares,
            share_deviations,
            flow_kg_s,
            medium_c: Some(medium_c),
            film_drop_k: Some(0.0),
        })
    }

    /// The rating without a geometry: the shares are stated or assumed, and the resistance is unknown.
    fn assumed(asset: &Asset, config: &Config) -> Self {
        let number = |key| asset.design.number(key);
        let by_film = || Some((number(DesignKey::CleanU)? / number(DesignKey::RefrigerantFilm)?).min(1.0));
        let stated = [
            number(DesignKey::PrimaryShare),
            number(DesignKey::RefrigerantShare).or_else(by_film),
            number(DesignKey::SprayShare),
        ];
        let default =
            if asset.kind == Kind::EvaporativeCondenser { WET_AIR_SHARE } else { config.chiller.primary_share };
        let primary = stated[0].unwrap_or(default.min(1.0 - stated[1].unwrap_or(0.0)));
        let spray =
            if asset.kind == Kind::EvaporativeCondenser { stated[2].unwrap_or((1.0 - primary) / 3.0) } else { 0.0 };
        let is_learnt = number(DesignKey::CleanU).is_none();
        let refrigerant = stated[1].filter(|_| is_learnt || has_nominal_load(asset));
        let default = if has_nominal_load(asset) { REFRIGERANT_PART * (1.0 - primary) } else { 0.0 };
        Self {
            source: NominalUSource::Learnt,
            k_w: None,
            shares: [primary, refrigerant.unwrap_or(default), spray],
            share_deviations: [
                stated[0].map_or(PRIMARY_SHARE_DEVIATION, |_| 0.0),
                refrigerant.map_or(REFRIGERANT_SHARE_DEVIATION, |_| 0.0),
                0.0,
            ],
            flow_kg_s: number(DesignKey::PrimaryFlow).unwrap_or(1.0),
            medium_c: Some(DEFAULT_MEDIUM_C),
            film_drop_k: Some(0.0),
        }
    }
}

/// Whether the refrigerant's film has a nominal state to be corrected from. If not, its effect is left to be learnt.
pub fn has_nominal_load(asset: &Asset) -> bool {
    asset.design.number(DesignKey::Heat).is_some()
        || *asset.design.factor(DesignKey::RefrigerantBySurface) != FilmCorrection::On
}
