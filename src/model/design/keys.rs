//! The table of design keys: the kinds that take each, its range, and the keys that go together.

use crate::model::Kind;

impl Kind {
    const fn bit(self) -> u8 {
        const { assert!(Kind::ALL.len() <= u8::BITS as usize, "the masks of kinds must be widened") };
        1 << self as u8
    }
}

// Masks of kinds.
const SUBSTATION: u8 = Kind::Substation.bit();
const PROCESS: u8 = Kind::Process.bit();
const SHELL_AND_TUBE: u8 = Kind::Evaporator.bit() | Kind::Condenser.bit();
const EVAPORATIVE: u8 = Kind::EvaporativeCondenser.bit();
const AIR_SIDE: u8 = Kind::AirCooledCondenser.bit() | EVAPORATIVE;
const CHILLERS: u8 = SHELL_AND_TUBE | AIR_SIDE;
const PROBE: u8 = Kind::Probe.bit();

/// The form that a key's value must have.
#[derive(Debug, Clone, Copy)]
pub enum DesignValueForm {
    /// One number, from the lowest to the highest.
    Number(f64, f64),
    /// One number, or one for each angle.
    Numbers(f64, f64),
    /// One of these words.
    Word(&'static [&'static str]),
    /// The name of a flow arrangement.
    Arrangement,
    /// On, off, or the maker's table of a film's correction factor.
    Factor,
}

struct DesignKeyRow {
    key: DesignKey,
    name: &'static str,
    /// A mask of the kinds that take the key.
    kinds: u8,
    form: DesignValueForm,
}

macro_rules! keys {
    ($($key:ident $name:literal $kinds:expr, $form:expr;)*) => {
        /// A key of design data in the registry. The page of each kind in `docs/` explains its keys.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum DesignKey { $($key),* }
        const KEYS: &[DesignKeyRow] = &[$(DesignKeyRow { key: DesignKey::$key, name: $name, kinds: $kinds, form: $form }),*];
    };
}

// variant, name, the kinds that take it, and the form of its value
keys! {
    Area "area_m2" u8::MAX, DesignValueForm::Number(0.001, 1e6);
    HeatingLoad "design_heating_kw" SUBSTATION, DesignValueForm::Number(0.1, 1e6);
    HeatingPhi "heating_ntu" SUBSTATION, DesignValueForm::Number(0.1, 30.0);
    HotWaterLoad "design_hot_water_kw" SUBSTATION, DesignValueForm::Number(0.1, 1e6);
    FirstPhi "stage_1_ntu" SUBSTATION, DesignValueForm::Number(0.1, 30.0);
    SecondPhi "stage_2_ntu" SUBSTATION, DesignValueForm::Number(0.1, 30.0);
    HotWater "hot_water_c" SUBSTATION, DesignValueForm::Number(35.0, 90.0);
    ColdWater "cold_water_c" SUBSTATION, DesignValueForm::Number(0.0, 30.0);
    RatedPower "rated_power_kw" SUBSTATION, DesignValueForm::Number(0.1, 1e6);
    RatedPrimarySupply "rated_primary_supply_c" SUBSTATION, DesignValueForm::Number(20.0, 200.0);
    RatedPrimaryReturn "rated_primary_return_c" SUBSTATION, DesignValueForm::Number(5.0, 200.0);
    RatedSecondarySupply "rated_secondary_supply_c" SUBSTATION, DesignValueForm::Number(5.0, 200.0);
    RatedSecondaryReturn "rated_secondary_return_c" SUBSTATION, DesignValueForm::Number(1.0, 200.0);
    Arrangement "arrangement" PROCESS, DesignValueForm::Arrangement;
    CleanU "clean_u_w_m2_k" PROCESS | CHILLERS, DesignValueForm::Number(0.1, 1e5);
    DesignFouling "design_fouling_m2_k_w" PROCESS, DesignValueForm::Number(1e-7, 0.1);
    PrimaryFlow "design_primary_flow_kg_s" PROCESS | CHILLERS, DesignValueForm::Number(1e-4, 1e5);
    SecondaryFlow "design_secondary_flow_kg_s" PROCESS | EVAPORATIVE, DesignValueForm::Number(1e-4, 1e5);
    PrimaryCp "primary_cp_j_kg_k" PROCESS | CHILLERS, DesignValueForm::Number(100.0, 2e4);
    SecondaryCp "secondary_cp_j_kg_k" PROCESS, DesignValueForm::Number(100.0, 2e4);
    PrimaryShare "primary_share" PROCESS | CHILLERS, DesignValueForm::Number(0.0, 1.0);
    FlowExponent "flow_exponent" PROCESS | CHILLERS, DesignValueForm::Number(0.0, 1.0);
    TrustedFlow "trusted_flow" PROCESS, DesignValueForm::Word(&["secondary", "primary"]);
    PrimaryTemperature "design_primary_c" CHILLERS, DesignValueForm::Number(-40.0, 100.0);
    Heat "design_heat_kw" CHILLERS, DesignValueForm::Number(0.1, 1e6);
    RefrigerantFlow "design_refrigerant_flow_kg_s" CHILLERS, DesignValueForm::Number(1e-4, 1e4);
    RefrigerantEnthalpy "refrigerant_change_kj_kg" CHILLERS, DesignValueForm::Number(10.0, 3000.0);
    RefrigerantShare "refrigerant_share" CHILLERS, DesignValueForm::Number(0.0, 1.0);
    RefrigerantFilm "refrigerant_film_w_m2_k" CHILLERS, DesignValueForm::Number(10.0, 1e6);
    RefrigerantExponent "refrigerant_flow_exponent" CHILLERS, DesignValueForm::Number(0.0, 1.0);
    SprayShare "spray_share" EVAPORATIVE, DesignValueForm::Number(0.0, 1.0);
    Tubes "tubes_per_pass" SHELL_AND_TUBE, DesignValueForm::Number(1.0, 1e5);
    InnerDiameter "tube_inner_diameter_m" SHELL_AND_TUBE, DesignValueForm::Number(0.001, 0.5);
    OuterDiameter "tube_outer_diameter_m" SHELL_AND_TUBE, DesignValueForm::Number(0.001, 0.5);
    AreaRatio "area_ratio" SHELL_AND_TUBE, DesignValueForm::Number(0.1, 50.0);
    FinEfficiency "fin_efficiency" SHELL_AND_TUBE, DesignValueForm::Number(0.05, 1.0);
    NusseltC "nusselt_c" SHELL_AND_TUBE, DesignValueForm::Number(0.001, 10.0);
    PrandtlExponent "prandtl_exponent" CHILLERS, DesignValueForm::Number(0.0, 1.0);
    WallConductivity "wall_conductivity_w_m_k" SHELL_AND_TUBE | PROBE, DesignValueForm::Number(0.1, 2000.0);
    WaterByTemperature "water_temperature_factor" SHELL_AND_TUBE | EVAPORATIVE, DesignValueForm::Factor;
    WaterByFlow "water_flow_factor" SHELL_AND_TUBE | EVAPORATIVE, DesignValueForm::Factor;
    WaterBySurface "water_surface_factor" SHELL_AND_TUBE | EVAPORATIVE, DesignValueForm::Factor;
    RefrigerantByTemperature "refrigerant_temperature_factor" CHILLERS, DesignValueForm::Factor;
    RefrigerantByFlow "refrigerant_flow_factor" CHILLERS, DesignValueForm::Factor;
    RefrigerantBySurface "refrigerant_surface_factor" CHILLERS, DesignValueForm::Factor;
    AirByTemperature "air_temperature_factor" AIR_SIDE, DesignValueForm::Factor;
    AirByFlow "air_flow_factor" AIR_SIDE, DesignValueForm::Factor;
    AirBySurface "air_surface_factor" AIR_SIDE, DesignValueForm::Factor;
    BoreRadius "inner_radius_m" PROBE, DesignValueForm::Number(1e-4, 1.0);
    InnerRingRadius "inner_ring_radius_m" PROBE, DesignValueForm::Number(1e-4, 1.0);
    OuterRingRadius "outer_ring_radius_m" PROBE, DesignValueForm::Number(1e-4, 1.0);
    SurfaceRadius "outer_radius_m" PROBE, DesignValueForm::Number(1e-4, 1.0);
    DepositConductivity "deposit_conductivity_w_m_k" PROBE, DesignValueForm::Number(0.005, 50.0);
    GasVelocity "gas_velocity_m_s" PROBE, DesignValueForm::Number(0.1, 200.0);
    CleanFilm "clean_h_w_m2_k" PROBE, DesignValueForm::Numbers(0.1, 1e5);
}

/// A key, a mask of kinds, and the keys without which it is of no use for those kinds.
const PREREQUISITES: [(DesignKey, u8, &[DesignKey]); 11] = [
    (DesignKey::CleanU, PROCESS, &[DesignKey::Area, DesignKey::PrimaryFlow, DesignKey::SecondaryFlow]),
    (DesignKey::CleanU, CHILLERS, &[DesignKey::Area, DesignKey::PrimaryFlow]),
    (DesignKey::DesignFouling, PROCESS, &[DesignKey::Area]),
    (
        DesignKey::Tubes,
        SHELL_AND_TUBE,
        &[DesignKey::Area, DesignKey::InnerDiameter, DesignKey::OuterDiameter, DesignKey::RefrigerantFilm],
    ),
    (DesignKey::InnerDiameter, SHELL_AND_TUBE, &[DesignKey::Tubes]),
    (DesignKey::RefrigerantExponent, CHILLERS, &[DesignKey::RefrigerantFlow]),
    (DesignKey::HotWaterLoad, SUBSTATION, &[DesignKey::HeatingLoad, DesignKey::FirstPhi, DesignKey::SecondPhi]),
    (DesignKey::FirstPhi, SUBSTATION, &[DesignKey::HotWaterLoad]),
    (DesignKey::SecondPhi, SUBSTATION, &[DesignKey::HotWaterLoad]),
    (DesignKey::HeatingPhi, SUBSTATION, &[DesignKey::HeatingLoad]),
    (DesignKey::SprayShare, EVAPORATIVE, &[DesignKey::PrimaryShare]),
];

impl DesignKey {
    /// The duty on a rating plate: the load, and T1 to T4. An entry has all five or none.
    pub const RATED: [Self; 5] = [
        Self::RatedPower,
        Self::RatedPrimarySupply,
        Self::RatedPrimaryReturn,
        Self::RatedSecondarySupply,
        Self::RatedSecondaryReturn,
    ];

    pub fn named(name: &str) -> Option<Self> {
        KEYS.iter().find(|row| row.name == name).map(|row| row.key)
    }

    pub fn name(self) -> &'static str {
        KEYS[self as usize].name
    }

    pub fn is_number(self) -> bool {
        matches!(self.form(), DesignValueForm::Number(..))
    }

    pub(super) fn form(self) -> DesignValueForm {
        KEYS[self as usize].form
    }

    pub(super) fn applies_to(self, kind: Kind) -> bool {
        KEYS[self as usize].kinds & kind.bit() != 0
    }

    /// Each key of this kind that is of no use alone, with the keys that it needs.
    pub(super) fn prerequisites(kind: Kind) -> impl Iterator<Item = (Self, &'static [Self])> {
        PREREQUISITES
            .into_iter()
            .filter(move |(_, kinds, _)| kinds & kind.bit() != 0)
            .map(|(key, _, needed)| (key, needed))
            .chain(Self::RATED.map(|key| (key, &Self::RATED[..])))
    }

    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Self> {
        KEYS.iter().map(|row| row.key)
    }
}
