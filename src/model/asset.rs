//! An exchanger's entry in the registry, and its checks.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{DesignData, Field, Kind, check_id, excerpt};

/// One exchanger's entry in the registry.
#[derive(Debug, Clone, PartialEq, Default, Deserialize)]
pub struct Asset {
    pub id: String,
    #[serde(default)]
    pub kind: Kind,
    pub name: Option<String>,
    pub network: Option<String>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub target_return_c: Option<f64>,
    pub cleaning_cost: Option<f64>,
    /// The ids under which the exchanger's devices report.
    #[serde(default, deserialize_with = "id_list")]
    pub meters: Vec<String>,
    /// The tag that gives each field, by the field's name.
    #[serde(default)]
    pub tags: BTreeMap<String, String>,
    #[serde(flatten)]
    pub design: DesignData,
}

/// Reads ids from a list, or from one string in which spaces, commas or semicolons separate them.
fn id_list<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a list of ids in quotes, or one string of them")]
    enum WrittenIds {
        Joined(String),
        Items(Vec<String>),
    }
    Ok(match WrittenIds::deserialize(deserializer)? {
        WrittenIds::Joined(text) => {
            text.split([' ', ',', ';']).filter(|id| !id.is_empty()).map(str::to_owned).collect()
        }
        WrittenIds::Items(items) => items,
    })
}

impl Asset {
    /// The keys whose values are text.
    pub const TEXTS: [&str; 5] = ["id", "kind", "name", "network", "meters"];
    /// The keys whose values are numbers, apart from those of the design.
    pub const NUMBERS: [&str; 4] = ["latitude", "longitude", "target_return_c", "cleaning_cost"];

    /// Whether the exchanger's values come in several messages, which must be joined.
    pub fn is_joined(&self) -> bool {
        self.meters.len() > 1 || !self.tags.is_empty()
    }

    /// Whether a joined exchanger's reading waits for this field: a tag gives it, or the kind's meters usually do.
    /// [`Field::Power`] stands for any load.
    pub fn expects(&self, field: Field) -> bool {
        let is_tagged = |field: &Field| self.tags.contains_key(field.name());
        let has_tagged_load = || Field::LOADS.iter().any(is_tagged);
        let has_meters = self.meters.len() > 1 || self.tags.is_empty();
        let of_chiller = |expects_return| match field {
            Field::PrimarySupply => true,
            Field::PrimaryReturn => expects_return,
            Field::Power => has_tagged_load() || self.tags.is_empty(),
            Field::Refrigerant => has_meters,
            _ => false,
        };
        is_tagged(&field)
            || match self.kind {
                Kind::Substation => match field {
                    Field::PrimarySupply | Field::PrimaryReturn | Field::Power => true,
                    Field::SecondarySupply | Field::SecondaryReturn => has_meters,
                    _ => false,
                },
                Kind::Process => Field::TEMPERATURES.contains(&field) || (field == Field::Power && has_tagged_load()),
                Kind::Evaporator | Kind::Condenser => of_chiller(true),
                Kind::AirCooledCondenser | Kind::EvaporativeCondenser => of_chiller(has_meters),
                Kind::Probe => field == Field::Gas || Field::WALL_RINGS.contains(&field),
            }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        check_id(&self.id).map_err(|rejection| rejection.detail.replacen("exchanger_id", "id", 1))?;
        let ranges = [
            ("latitude", self.latitude, -90.0..=90.0),
            ("longitude", self.longitude, -180.0..=180.0),
            ("target_return_c", self.target_return_c, 5.0..=150.0),
            ("cleaning_cost", self.cleaning_cost, 0.0..=1e12),
        ];
        for (key, value, range) in ranges {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                return Err(format!("{key} is {value}, but must be from {} to {}", range.start(), range.end()));
            }
        }
        self.design.check(self.kind)?;
        if let Some(network) = &self.network {
            check_id(network).map_err(|rejection| rejection.detail.replacen("exchanger_id", "network", 1))?;
        }
        match self.name.as_ref().filter(|text| text.chars().any(char::is_control)) {
            Some(text) => Err(format!("{} has a control character", excerpt(text))),
            None => Ok(()),
        }
    }
}
