//! An exchanger's kind and its design data: the keys that each kind takes, their ranges, and which go together.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Kind, excerpt};
use crate::physics::{arrangement::Arrangement, tube_wall::Wall};

impl Kind {
    const fn bit(self) -> u8 {
        const { assert!(Kind::ALL.len() <= u8::BITS as usize, "the masks of kinds must be widened") };
        1 << self as u8
    }
}

const SUBSTATION: u8 = Kind::Substation.bit();
const PROCESS: u8 = Kind::Process.bit();
const TUBES: u8 = Kind::Evaporator.bit() | Kind::Condenser.bit();
const SPRAYED: u8 = Kind::EvaporativeCondenser.bit();
const AIRED: u8 = Kind::AirCooledCondenser.bit() | SPRAYED;
const CHILLERS: u8 = TUBES | AIRED;
const PROBE: u8 = Kind::Probe.bit();

/// What a key's value is.
#[derive(Debug, Clone, Copy)]
enum Form {
    Number(f64, f64),
    /// One number, or one for each angle.
    Numbers(f64, f64),
    Word(&'static [&'static str]),
    Arrangement,
    Factor,
}

macro_rules! keys {
    ($($key:ident $name:literal $kinds:expr, $form:expr;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum DesignKey { $($key),* }
        const KEYS: &[(DesignKey, &str, u8, Form)] = &[$((DesignKey::$key, $name, $kinds, $form)),*];
    };
}

keys! {
    Area "area_m2" u8::MAX, Form::Number(0.001, 1e6);
    HeatingLoad "design_heating_kw" SUBSTATION, Form::Number(0.1, 1e6);
    HeatingPhi "heating_ntu" SUBSTATION, Form::Number(0.1, 30.0);
    HotWaterLoad "design_hot_water_kw" SUBSTATION, Form::Number(0.1, 1e6);
    FirstPhi "stage_1_ntu" SUBSTATION, Form::Number(0.1, 30.0);
    SecondPhi "stage_2_ntu" SUBSTATION, Form::Number(0.1, 30.0);
    HotWater "hot_water_c" SUBSTATION, Form::Number(35.0, 90.0);
    ColdWater "cold_water_c" SUBSTATION, Form::Number(0.0, 30.0);
    Arrangement "arrangement" PROCESS, Form::Arrangement;
    CleanU "clean_u_w_m2_k" PROCESS | CHILLERS, Form::Number(0.1, 1e5);
    DesignFouling "design_fouling_m2_k_w" PROCESS, Form::Number(1e-7, 0.1);
    PrimaryFlow "design_primary_flow_kg_s" PROCESS | CHILLERS, Form::Number(1e-4, 1e5);
    SecondaryFlow "design_secondary_flow_kg_s" PROCESS | SPRAYED, Form::Number(1e-4, 1e5);
    PrimaryCp "primary_cp_j_kg_k" PROCESS | CHILLERS, Form::Number(100.0, 2e4);
    SecondaryCp "secondary_cp_j_kg_k" PROCESS, Form::Number(100.0, 2e4);
    PrimaryShare "primary_share" PROCESS | CHILLERS, Form::Number(0.0, 1.0);
    FlowExponent "flow_exponent" PROCESS | CHILLERS, Form::Number(0.0, 1.0);
    TrustedFlow "trusted_flow" PROCESS, Form::Word(&["secondary", "primary"]);
    PrimaryTemperature "design_primary_c" CHILLERS, Form::Number(-40.0, 100.0);
    Heat "design_heat_kw" CHILLERS, Form::Number(0.1, 1e6);
    RefrigerantFlow "design_refrigerant_flow_kg_s" CHILLERS, Form::Number(1e-4, 1e4);
    RefrigerantEnthalpy "refrigerant_change_kj_kg" CHILLERS, Form::Number(10.0, 3000.0);
    RefrigerantShare "refrigerant_share" CHILLERS, Form::Number(0.0, 1.0);
    RefrigerantFilm "refrigerant_film_w_m2_k" CHILLERS, Form::Number(10.0, 1e6);
    RefrigerantExponent "refrigerant_flow_exponent" CHILLERS, Form::Number(0.0, 1.0);
    SprayShare "spray_share" SPRAYED, Form::Number(0.0, 1.0);
    Tubes "tubes_per_pass" TUBES, Form::Number(1.0, 1e5);
    InnerDiameter "tube_inner_diameter_m" TUBES, Form::Number(0.001, 0.5);
    OuterDiameter "tube_outer_diameter_m" TUBES, Form::Number(0.001, 0.5);
    AreaRatio "area_ratio" TUBES, Form::Number(0.1, 50.0);
    FinEfficiency "fin_efficiency" TUBES, Form::Number(0.05, 1.0);
    NusseltC "nusselt_c" TUBES, Form::Number(0.001, 10.0);
    PrandtlExponent "prandtl_exponent" CHILLERS, Form::Number(0.0, 1.0);
    WallConductivity "wall_conductivity_w_m_k" TUBES | PROBE, Form::Number(0.1, 2000.0);
    WaterByTemperature "water_temperature_factor" TUBES | SPRAYED, Form::Factor;
    WaterByFlow "water_flow_factor" TUBES | SPRAYED, Form::Factor;
    WaterBySurface "water_surface_factor" TUBES | SPRAYED, Form::Factor;
    RefrigerantByTemperature "refrigerant_temperature_factor" CHILLERS, Form::Factor;
    RefrigerantByFlow "refrigerant_flow_factor" CHILLERS, Form::Factor;
    RefrigerantBySurface "refrigerant_surface_factor" CHILLERS, Form::Factor;
    AirByTemperature "air_temperature_factor" AIRED, Form::Factor;
    AirByFlow "air_flow_factor" AIRED, Form::Factor;
    AirBySurface "air_surface_factor" AIRED, Form::Factor;
    BoreRadius "inner_radius_m" PROBE, Form::Number(1e-4, 1.0);
    InnerRingRadius "inner_ring_radius_m" PROBE, Form::Number(1e-4, 1.0);
    OuterRingRadius "outer_ring_radius_m" PROBE, Form::Number(1e-4, 1.0);
    SurfaceRadius "outer_radius_m" PROBE, Form::Number(1e-4, 1.0);
    DepositConductivity "deposit_conductivity_w_m_k" PROBE, Form::Number(0.005, 50.0);
    GasVelocity "gas_velocity_m_s" PROBE, Form::Number(0.1, 200.0);
    CleanFilm "clean_h_w_m2_k" PROBE, Form::Numbers(0.1, 1e5);
}

/// A key, and those that it is of no use without.
const NEEDS: [(DesignKey, u8, &[DesignKey]); 11] = [
    (DesignKey::CleanU, PROCESS, &[DesignKey::Area, DesignKey::PrimaryFlow, DesignKey::SecondaryFlow]),
    (DesignKey::CleanU, CHILLERS, &[DesignKey::Area, DesignKey::PrimaryFlow]),
    (DesignKey::DesignFouling, PROCESS, &[DesignKey::Area]),
    (
        DesignKey::Tubes,
        TUBES,
        &[DesignKey::Area, DesignKey::InnerDiameter, DesignKey::OuterDiameter, DesignKey::RefrigerantFilm],
    ),
    (DesignKey::InnerDiameter, TUBES, &[DesignKey::Tubes]),
    (DesignKey::RefrigerantExponent, CHILLERS, &[DesignKey::RefrigerantFlow]),
    (DesignKey::HotWaterLoad, SUBSTATION, &[DesignKey::HeatingLoad, DesignKey::FirstPhi, DesignKey::SecondPhi]),
    (DesignKey::FirstPhi, SUBSTATION, &[DesignKey::HotWaterLoad]),
    (DesignKey::SecondPhi, SUBSTATION, &[DesignKey::HotWaterLoad]),
    (DesignKey::HeatingPhi, SUBSTATION, &[DesignKey::HeatingLoad]),
    (DesignKey::SprayShare, SPRAYED, &[DesignKey::PrimaryShare]),
];

impl DesignKey {
    pub fn named(name: &str) -> Option<Self> {
        KEYS.iter().find(|(_, known, ..)| *known == name).map(|(key, ..)| *key)
    }

    pub fn name(self) -> &'static str {
        KEYS[self as usize].1
    }

    pub fn is_number(self) -> bool {
        matches!(KEYS[self as usize].3, Form::Number(..))
    }

    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Self> {
        KEYS.iter().map(|(key, ..)| *key)
    }
}

/// One of a film's corrections.
#[derive(Debug, Clone, PartialEq)]
pub enum FilmFactor {
    On,
    Off,
    /// The maker's values of the variable and the factor, by rising variable.
    Table(Vec<[f64; 2]>),
}

#[derive(Debug, Clone, PartialEq)]
enum Entry {
    Numbers(Vec<f64>),
    Word(&'static str),
    Factor(FilmFactor),
}

#[derive(Debug, Clone, PartialEq, Default, Deserialize)]
#[serde(try_from = "BTreeMap<String, Written>")]
pub struct Design(Vec<(DesignKey, Entry)>);

impl TryFrom<BTreeMap<String, Written>> for Design {
    type Error = String;

    fn try_from(written: BTreeMap<String, Written>) -> Result<Self, String> {
        let mut design = Self::default();
        for (name, value) in written {
            let key = DesignKey::named(&name).ok_or_else(|| format!("unknown field `{}`", name.escape_debug()))?;
            design.0.extend(
                entry(KEYS[key as usize].3, &value)
                    .map_err(|fault| format!("{name} {fault}"))?
                    .map(|entry| (key, entry)),
            );
        }
        Ok(design)
    }
}

/// JSON has a null, and TOML a NaN.
type Written = Option<toml::Value>;

/// The error completes a sentence that starts with the key.
fn entry(form: Form, written: &Written) -> Result<Option<Entry>, String> {
    let Some(value) = written else { return Ok(None) };
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_lowercase);
    let word = |words: Vec<&'static str>| {
        let found = words.iter().find(|word| **word == text.trim().replace([' ', '-'], "_"));
        found
            .map(|word| Entry::Word(word))
            .ok_or_else(|| format!("is {}, but must be one of {}", excerpt(&text), words.join(", ")))
    };
    let parts = text.split(|letter| " ,;:[]".contains(letter)).filter(|part| !part.is_empty());
    let numbers =
        parts.map(|part| part.parse().ok().filter(|number: &f64| number.is_finite())).collect::<Option<Vec<_>>>();
    Ok(Some(match (form, numbers.as_deref().unwrap_or_default()) {
        (Form::Word(words), _) => word(words.to_vec())?,
        (Form::Arrangement, _) => word(Arrangement::NAMED.map(|(name, _)| name).to_vec())?,
        (Form::Factor, _) if ["on", "true"].contains(&text.trim()) => Entry::Factor(FilmFactor::On),
        (Form::Factor, _) if ["off", "false"].contains(&text.trim()) => Entry::Factor(FilmFactor::Off),
        (Form::Factor, numbers) => match numbers.as_chunks() {
            (pairs @ [_, _, ..], [])
                if pairs.is_sorted_by(|a, b| a[0] < b[0])
                    && pairs.iter().all(|pair| (0.01..=100.0).contains(&pair[1])) =>
            {
                Entry::Factor(FilmFactor::Table(pairs.to_vec()))
            }
            _ => {
                return Err(
                    "must be on, off, or pairs of a rising value and its factor, such as \"10:0.7 20:1\"".to_owned()
                );
            }
        },
        (Form::Number(low, high), numbers @ [_]) | (Form::Numbers(low, high), numbers @ [_, ..]) => {
            match numbers.iter().find(|number| !(low..=high).contains(*number)) {
                Some(number) => return Err(format!("is {number}, but must be from {low} to {high}")),
                None => Entry::Numbers(numbers.to_vec()),
            }
        }
        _ => return Err(format!("is {}, which is not a number", excerpt(&text))),
    }))
}

impl FromIterator<(DesignKey, f64)> for Design {
    fn from_iter<I: IntoIterator<Item = (DesignKey, f64)>>(numbers: I) -> Self {
        Self(numbers.into_iter().map(|(key, number)| (key, Entry::Numbers(vec![number]))).collect())
    }
}

impl Design {
    fn get(&self, key: DesignKey) -> Option<&Entry> {
        self.0.iter().find(|(known, _)| *known == key).map(|(_, entry)| entry)
    }

    pub fn numbers(&self, key: DesignKey) -> &[f64] {
        if let Some(Entry::Numbers(numbers)) = self.get(key) { numbers } else { &[] }
    }

    pub fn number(&self, key: DesignKey) -> Option<f64> {
        self.numbers(key).first().copied()
    }

    pub fn word(&self, key: DesignKey) -> Option<&'static str> {
        if let Some(Entry::Word(word)) = self.get(key) { Some(word) } else { None }
    }

    pub fn factor(&self, key: DesignKey) -> &FilmFactor {
        if let Some(Entry::Factor(factor)) = self.get(key) { factor } else { &FilmFactor::On }
    }

    pub fn arrangement(&self) -> Arrangement {
        let named = Arrangement::NAMED.into_iter().find(|(name, _)| Some(*name) == self.word(DesignKey::Arrangement));
        named.map_or(Arrangement::Counterflow, |(_, arrangement)| arrangement)
    }

    /// The paper's probe, where nothing else is said.
    pub fn wall(&self) -> Wall {
        let keys =
            [DesignKey::BoreRadius, DesignKey::InnerRingRadius, DesignKey::OuterRingRadius, DesignKey::SurfaceRadius];
        Wall {
            radii_m: std::array::from_fn(|index| self.number(keys[index]).unwrap_or(Wall::PAPERS.radii_m[index])),
            conductivity_w_m_k: self.number(DesignKey::WallConductivity).unwrap_or(Wall::PAPERS.conductivity_w_m_k),
        }
    }

    pub fn with_number(mut self, key: DesignKey, number: f64) -> Self {
        self.0.retain(|(known, _)| *known != key);
        self.0.push((key, Entry::Numbers(vec![number])));
        self
    }

    pub fn with_word(mut self, key: DesignKey, word: &'static str) -> Self {
        self.0.push((key, Entry::Word(word)));
        self
    }

    /// Each key with its value as a table would have it.
    pub fn cells(&self) -> impl Iterator<Item = (&'static str, String)> {
        let joined = |parts: Vec<String>| parts.join(" ");
        self.0.iter().map(move |(key, entry)| {
            let text = match entry {
                Entry::Numbers(numbers) => joined(numbers.iter().map(f64::to_string).collect()),
                Entry::Word(word) => (*word).to_owned(),
                Entry::Factor(FilmFactor::On) => "on".to_owned(),
                Entry::Factor(FilmFactor::Off) => "off".to_owned(),
                Entry::Factor(FilmFactor::Table(pairs)) => {
                    joined(pairs.iter().map(|[at, factor]| format!("{at}:{factor}")).collect())
                }
            };
            (key.name(), text)
        })
    }

    pub(super) fn check(&self, kind: Kind) -> Result<(), String> {
        if let Some((key, _)) = self.0.iter().find(|(key, _)| KEYS[*key as usize].2 & kind.bit() == 0) {
            return Err(format!("{} does not apply to the kind {}", key.name(), kind.name()));
        }
        let lacking = |needed: &[DesignKey]| needed.iter().find(|key| self.get(**key).is_none()).map(|key| key.name());
        if let Some(name) = lacking(&[DesignKey::PrimaryCp, DesignKey::SecondaryCp]).filter(|_| kind == Kind::Process) {
            return Err(format!("the kind process needs {name}"));
        }
        for (key, _, needed) in
            NEEDS.into_iter().filter(|(key, kinds, _)| kinds & kind.bit() != 0 && self.get(*key).is_some())
        {
            lacking(needed).map_or(Ok(()), |name| Err(format!("{} needs {name} too", key.name())))?;
        }
        let shares = [DesignKey::PrimaryShare, DesignKey::RefrigerantShare, DesignKey::SprayShare]
            .map(|key| self.number(key).unwrap_or(0.0));
        let [bore, inner, outer, surface] = self.wall().radii_m;
        let diameters = self.number(DesignKey::InnerDiameter).zip(self.number(DesignKey::OuterDiameter));
        let fault = if shares.iter().sum::<f64>() > 1.0 + 1e-9 {
            "the shares of the films add up to more than 1"
        } else if !(bore < inner && inner < outer && outer <= surface) {
            "inner_radius_m, inner_ring_radius_m, outer_ring_radius_m and outer_radius_m must rise in turn"
        } else if diameters.is_some_and(|(inner, outer)| inner >= outer) {
            "tube_inner_diameter_m must be less than tube_outer_diameter_m"
        } else {
            return Ok(());
        };
        Err(fault.to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Asset, Registry};

    fn entered(text: &str) -> Result<Design, String> {
        let asset: Asset = toml::from_str(&format!("id = 'A'\n{text}")).map_err(|error| error.message().to_owned())?;
        Registry::default().insert(asset.clone()).map(|()| asset.design)
    }

    #[test]
    fn a_makers_table_may_be_a_list_or_text() {
        for table in ["[[10, 0.7], [20, 1.0]]", "'10:0.7 20:1'"] {
            let design =
                entered(&format!("kind = 'evaporator'\nwater_flow_factor = {table}\nwater_surface_factor = false"))
                    .unwrap();
            assert_eq!(design.factor(DesignKey::WaterByFlow), &FilmFactor::Table(vec![[10.0, 0.7], [20.0, 1.0]]));
            assert_eq!(design.factor(DesignKey::WaterBySurface), &FilmFactor::Off);
        }
    }

    #[test]
    fn a_fault_names_its_key() {
        let cases = [
            ("area = 3", "unknown field `area`"),
            ("area_m2 = -3", "area_m2 is -3, but must be from"),
            ("area_m2 = 'large'", "area_m2 is \"large\", which is not a number"),
            ("area_m2 = nan", "area_m2"),
            ("arrangement = 'parallel'", "arrangement does not apply to the kind substation"),
            ("kind = 'process'\narrangement = 'spiral'", "must be one of counterflow, parallel"),
            ("kind = 'process'", "the kind process needs primary_cp_j_kg_k"),
            ("kind = 'condenser'\nclean_u_w_m2_k = 3000", "clean_u_w_m2_k needs area_m2 too"),
            ("kind = 'condenser'\nwater_flow_factor = '20:1 10:0.7'", "water_flow_factor must be on, off, or pairs"),
            ("kind = 'probe'\nouter_radius_m = 0.008", "must rise in turn"),
        ];
        for (text, expected) in cases {
            let fault = entered(text).unwrap_err();
            assert!(fault.contains(expected), "{fault}");
        }
    }

    #[test]
    fn the_manual_has_every_key() {
        let pages = ["input", "return-temperature", "process", "chillers", "probe"];
        let read = |page| std::fs::read_to_string(format!("{}/docs/{page}.md", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let manual = pages.map(read).concat();
        assert_eq!(
            Vec::from_iter(DesignKey::all().map(DesignKey::name).filter(|name| !manual.contains(&format!("`{name}`")))),
            [""; 0]
        );
    }
}
