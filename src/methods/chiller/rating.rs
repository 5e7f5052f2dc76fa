//! The clean exchanger at its nominal conditions: from its tubes, from the maker's figure, or left to be learnt.

use std::f64::consts::FRAC_PI_4;

use super::duty::{is_air_cooled, medium};
use crate::{
    config::Config,
    model::{Asset, DesignKey, FilmFactor, Kind, NominalSource},
    physics::convection::Nusselt,
};

/// Where no nominal temperature or flow is given, any will do: the films' factors lead away from it exactly.
pub const USUAL_C: f64 = 20.0;
const USUAL_FLUX_KG_M2_S: f64 = 2000.0;
const COPPER_W_M_K: f64 = 390.0;
/// How far the primary's and the refrigerant's shares may be from what is assumed.
const DEVIATIONS: [f64; 2] = [0.15, 0.2];
/// Of what the primary film leaves, the refrigerant's takes this much, and the spray water's a third.
const REFRIGERANT_PART: f64 = 0.6;
/// The air reaches a wet coil only by stirring the water on it.
const WET_AIR_SHARE: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
pub struct ChillerRating {
    pub source: NominalSource,
    pub k_w: Option<f64>,
    pub shares: [f64; 3],
    pub deviations: [f64; 3],
    pub flow_kg_s: f64,
    /// The nominal mean temperature of the primary, and the nominal difference across its film. Without them there
    /// is nothing to correct from.
    pub medium_c: Option<f64>,
    pub across_k: Option<f64>,
}

pub fn nusselt(asset: &Asset) -> Nusselt {
    let (usual, number) =
        (if is_air_cooled(asset.kind) { Nusselt::FINNED_BANK } else { Nusselt::SIEDER_TATE }, |key| {
            asset.design.number(key)
        });
    Nusselt {
        c: number(DesignKey::NusseltC).unwrap_or(usual.c),
        m: number(DesignKey::FlowExponent).unwrap_or(usual.m),
        n: number(DesignKey::PrandtlExponent).unwrap_or(usual.n),
    }
}

impl ChillerRating {
    pub fn of(asset: &Asset, config: &Config) -> Self {
        let number = |key| asset.design.number(key);
        let makers = number(DesignKey::CleanU).zip(number(DesignKey::Area)).map(|(u, area)| (u * area).recip());
        let mut rating = Self::of_tubes(asset).unwrap_or_else(|| Self::assumed(asset, config));
        if let Some(k_w) = makers {
            // With tubes too, this is the patent's correction of the calculated U to the maker's.
            rating.source = if rating.source == NominalSource::Geometry { rating.source } else { NominalSource::Maker };
            (rating.k_w, rating.medium_c) = (Some(k_w), number(DesignKey::PrimaryTemperature));
            rating.across_k = number(DesignKey::Heat).map(|kw| 1000.0 * kw * k_w * rating.shares[0]);
        }
        rating
    }

    /// Equation 5, on the area that `area_m2` gives, which is the refrigerant's side.
    fn of_tubes(asset: &Asset) -> Option<Self> {
        let number = |key| asset.design.number(key);
        let (inner_m, outer_m) = (number(DesignKey::InnerDiameter)?, number(DesignKey::OuterDiameter)?);
        let section_m2 = number(DesignKey::Tubes)? * FRAC_PI_4 * inner_m * inner_m;
        let flow_kg_s = number(DesignKey::PrimaryFlow).unwrap_or(USUAL_FLUX_KG_M2_S * section_m2);
        let medium_c = number(DesignKey::PrimaryTemperature).unwrap_or(USUAL_C);
        let water = nusselt(asset).film_w_m2_k(&medium(asset.kind, medium_c)?, flow_kg_s / section_m2, inner_m).ok()?;
        let ratio = number(DesignKey::AreaRatio).unwrap_or(outer_m / inner_m);
        let wall = ratio * inner_m * (outer_m / inner_m).ln()
            / 2.0
            / number(DesignKey::WallConductivity).unwrap_or(COPPER_W_M_K);
        let films = [
            ratio / water,
            (number(DesignKey::RefrigerantFilm)? * number(DesignKey::FinEfficiency).unwrap_or(1.0)).recip(),
            0.0,
        ];
        let total = films[0] + films[1] + wall;
        let (mut shares, mut deviations) = (films.map(|film| film / total), [0.0; 3]);
        if !knows_load(asset) {
            (shares[1], deviations[1]) = (0.0, DEVIATIONS[1]);
        }
        let k_w = Some(total / number(DesignKey::Area)?);
        Some(Self {
            source: NominalSource::Geometry,
            k_w,
            shares,
            deviations,
            flow_kg_s,
            medium_c: Some(medium_c),
            across_k: Some(0.0),
        })
    }

    fn assumed(asset: &Asset, config: &Config) -> Self {
        let number = |key| asset.design.number(key);
        let by_film = || Some((number(DesignKey::CleanU)? / number(DesignKey::RefrigerantFilm)?).min(1.0));
        let stated = [
            number(DesignKey::PrimaryShare),
            number(DesignKey::RefrigerantShare).or_else(by_film),
            number(DesignKey::SprayShare),
        ];
        let usual = if asset.kind == Kind::EvaporativeCondenser { WET_AIR_SHARE } else { config.chiller.primary_share };
        let primary = stated[0].unwrap_or(usual.min(1.0 - stated[1].unwrap_or(0.0)));
        let spray =
            if asset.kind == Kind::EvaporativeCondenser { stated[2].unwrap_or((1.0 - primary) / 3.0) } else { 0.0 };
        let is_learnt = number(DesignKey::CleanU).is_none();
        let refrigerant = stated[1].filter(|_| is_learnt || knows_load(asset));
        let usual = if knows_load(asset) { REFRIGERANT_PART * (1.0 - primary) } else { 0.0 };
        Self {
            source: NominalSource::Learnt,
            k_w: None,
            shares: [primary, refrigerant.unwrap_or(usual), spray],
            deviations: [stated[0].map_or(DEVIATIONS[0], |_| 0.0), refrigerant.map_or(DEVIATIONS[1], |_| 0.0), 0.0],
            flow_kg_s: number(DesignKey::PrimaryFlow).unwrap_or(1.0),
            medium_c: Some(USUAL_C),
            across_k: Some(0.0),
        }
    }
}

/// Whether the refrigerant's film has a nominal state to be corrected from. If not, its effect is left to be learnt.
pub fn knows_load(asset: &Asset) -> bool {
    asset.design.number(DesignKey::Heat).is_some()
        || *asset.design.factor(DesignKey::RefrigerantBySurface) != FilmFactor::On
}
