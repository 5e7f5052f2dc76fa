//! One exchanger's design data, and the checks across its keys.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{
    keys::DesignKey,
    value::{DesignValue, FilmCorrection, WrittenValue, parse},
};
use crate::{
    model::Kind,
    physics::{arrangement::Arrangement, tube_wall::Wall},
};

/// An exchanger's design data: the keys that its entry in the registry gives, with their values.
#[derive(Debug, Clone, PartialEq, Default, Deserialize)]
#[serde(try_from = "BTreeMap<String, WrittenValue>")]
pub struct DesignData(Vec<(DesignKey, DesignValue)>);

impl TryFrom<BTreeMap<String, WrittenValue>> for DesignData {
    type Error = String;

    fn try_from(written: BTreeMap<String, WrittenValue>) -> Result<Self, String> {
        let mut design = Self::default();
        for (name, value) in written {
            let key = DesignKey::named(&name).ok_or_else(|| format!("unknown field `{}`", name.escape_debug()))?;
            design.0.extend(
                parse(key.form(), &value).map_err(|fault| format!("{name} {fault}"))?.map(|value| (key, value)),
            );
        }
        Ok(design)
    }
}

impl FromIterator<(DesignKey, f64)> for DesignData {
    fn from_iter<I: IntoIterator<Item = (DesignKey, f64)>>(numbers: I) -> Self {
        Self(numbers.into_iter().map(|(key, number)| (key, DesignValue::Numbers(vec![number]))).collect())
    }
}

impl DesignData {
    fn get(&self, key: DesignKey) -> Option<&DesignValue> {
        self.0.iter().find(|(known, _)| *known == key).map(|(_, value)| value)
    }

    pub fn numbers(&self, key: DesignKey) -> &[f64] {
        if let Some(DesignValue::Numbers(numbers)) = self.get(key) { numbers } else { &[] }
    }

    pub fn number(&self, key: DesignKey) -> Option<f64> {
        self.numbers(key).first().copied()
    }

    pub fn word(&self, key: DesignKey) -> Option<&'static str> {
        if let Some(DesignValue::Word(word)) = self.get(key) { Some(word) } else { None }
    }

    pub fn factor(&self, key: DesignKey) -> &FilmCorrection {
        if let Some(DesignValue::Factor(factor)) = self.get(key) { factor } else { &FilmCorrection::On }
    }

    pub fn arrangement(&self) -> Arrangement {
        let named = Arrangement::NAMED.into_iter().find(|(name, _)| Some(*name) == self.word(DesignKey::Arrangement));
        named.map_or(Arrangement::Counterflow, |(_, arrangement)| arrangement)
    }

    /// The values of [`DesignKey::RATED`], if the entry has them.
    pub fn rated_duty(&self) -> Option<[f64; 5]> {
        let [power_kw, t1, t2, t3, t4] = DesignKey::RATED.map(|key| self.number(key));
        Some([power_kw?, t1?, t2?, t3?, t4?])
    }

    /// A probe's wall. What the registry leaves out is taken from [`Wall::PAPERS`].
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
        self.0.push((key, DesignValue::Numbers(vec![number])));
        self
    }

    pub fn with_word(mut self, key: DesignKey, word: &'static str) -> Self {
        self.0.push((key, DesignValue::Word(word)));
        self
    }

    /// Each key's name, with its value as a table's cell would have it.
    pub fn cells(&self) -> impl Iterator<Item = (&'static str, String)> {
        let joined = |parts: Vec<String>| parts.join(" ");
        self.0.iter().map(move |(key, value)| {
            let text = match value {
                DesignValue::Numbers(numbers) => joined(numbers.iter().map(f64::to_string).collect()),
                DesignValue::Word(word) => (*word).to_owned(),
                DesignValue::Factor(FilmCorrection::On) => "on".to_owned(),
                DesignValue::Factor(FilmCorrection::Off) => "off".to_owned(),
                DesignValue::Factor(FilmCorrection::Table(pairs)) => {
                    joined(pairs.iter().map(|[at, factor]| format!("{at}:{factor}")).collect())
                }
            };
            (key.name(), text)
        })
    }

    /// Checks that the keys apply to `kind`, are complete, and agree with each other.
    pub(in crate::model) fn check(&self, kind: Kind) -> Result<(), String> {
        if let Some((key, _)) = self.0.iter().find(|(key, _)| !key.applies_to(kind)) {
            return Err(format!("{} does not apply to the kind {}", key.name(), kind.name()));
        }
        let lacking = |needed: &[DesignKey]| needed.iter().find(|key| self.get(**key).is_none()).map(|key| key.name());
        if let Some(name) = lacking(&[DesignKey::PrimaryCp, DesignKey::SecondaryCp]).filter(|_| kind == Kind::Process) {
            return Err(format!("the kind process needs {name}"));
        }
        for (key, needed) in DesignKey::prerequisites(kind).filter(|(key, _)| self.get(*key).is_some()) {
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
        } else if let Some([_, t1, t2, t3, t4]) = self.rated_duty()
            && let Some((_, fault)) = [
                (t1 <= t2, "rated_primary_supply_c must be above rated_primary_return_c"),
                (t3 <= t4, "rated_secondary_supply_c must be above rated_secondary_return_c"),
                (t1 <= t3, "rated_primary_supply_c must be above rated_secondary_supply_c"),
                (t2 <= t4, "rated_primary_return_c must be above rated_secondary_return_c"),
            ]
            .into_iter()
            .find(|(is_wrong, _)| *is_wrong)
        {
            fault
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

    fn entered(text: &str) -> Result<DesignData, String> {
        let asset: Asset = toml::from_str(&format!("id = 'A'\n{text}")).map_err(|error| error.message().to_owned())?;
        Registry::default().insert(asset.clone()).map(|()| asset.design)
    }

    #[test]
    fn a_makers_table_may_be_a_list_or_text() {
        for table in ["[[10, 0.7], [20, 1.0]]", "'10:0.7 20:1'"] {
            let design =
                entered(&format!("kind = 'evaporator'\nwater_flow_factor = {table}\nwater_surface_factor = false"))
                    .unwrap();
            assert_eq!(design.factor(DesignKey::WaterByFlow), &FilmCorrection::Table(vec![[10.0, 0.7], [20.0, 1.0]]));
            assert_eq!(design.factor(DesignKey::WaterBySurface), &FilmCorrection::Off);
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
            ("rated_power_kw = 100", "rated_power_kw needs rated_primary_supply_c too"),
            (
                "rated_power_kw = 100\nrated_primary_supply_c = 100\nrated_primary_return_c = 40\n\
                 rated_secondary_supply_c = 70\nrated_secondary_return_c = 40",
                "rated_primary_return_c must be above rated_secondary_return_c",
            ),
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
