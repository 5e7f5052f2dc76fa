//! What comes in: meter readings and records of maintenance.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{Reason, Rejection, Time, excerpt};

/// Room for a URN or a tag path, and short enough for a metric's label.
const MAX_ID_BYTES: usize = 256;

/// A measured quantity. The order is part of the stored state: add new ones at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    PrimarySupply,
    PrimaryReturn,
    SecondarySupply,
    SecondaryReturn,
    PrimaryMassFlow,
    PrimaryVolumeFlow,
    Power,
    Energy,
    Volume,
    SecondaryMassFlow,
    Outdoor,
    /// The heat since the reading before.
    IntervalEnergy,
}

impl Field {
    pub const ALL: [Self; 12] = [
        Self::PrimarySupply,
        Self::PrimaryReturn,
        Self::SecondarySupply,
        Self::SecondaryReturn,
        Self::PrimaryMassFlow,
        Self::PrimaryVolumeFlow,
        Self::Power,
        Self::Energy,
        Self::Volume,
        Self::SecondaryMassFlow,
        Self::Outdoor,
        Self::IntervalEnergy,
    ];
    /// T1 to T4 of Guelpa and Verda.
    pub const TEMPERATURES: [Self; 4] =
        [Self::PrimarySupply, Self::PrimaryReturn, Self::SecondarySupply, Self::SecondaryReturn];
    /// Any one of these gives the load.
    pub const LOADS: [Self; 6] =
        [Self::PrimaryMassFlow, Self::PrimaryVolumeFlow, Self::Power, Self::Energy, Self::Volume, Self::IntervalEnergy];

    /// The name in JSON, Avro and table headers.
    pub const fn name(self) -> &'static str {
        match self {
            Self::PrimarySupply => "primary_supply_c",
            Self::PrimaryReturn => "primary_return_c",
            Self::SecondarySupply => "secondary_supply_c",
            Self::SecondaryReturn => "secondary_return_c",
            Self::PrimaryMassFlow => "primary_flow_kg_s",
            Self::PrimaryVolumeFlow => "primary_flow_m3_h",
            Self::Power => "power_kw",
            Self::Energy => "energy_kwh",
            Self::Volume => "volume_m3",
            Self::SecondaryMassFlow => "secondary_flow_kg_s",
            Self::Outdoor => "outdoor_c",
            Self::IntervalEnergy => "interval_energy_kwh",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|field| field.name() == name)
    }
}

/// A value for each [`Field`] that was measured.
#[derive(Debug, Clone, Copy)]
pub struct Values([f64; Field::ALL.len()]);

impl Default for Values {
    fn default() -> Self {
        Self([f64::NAN; Field::ALL.len()])
    }
}

impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Values {
    pub fn get(&self, field: Field) -> Option<f64> {
        Some(self.0[field as usize]).filter(|value| !value.is_nan())
    }

    /// NaN stands for a missing value, as it does in many exports.
    pub fn set(&mut self, field: Field, value: f64) {
        self.0[field as usize] = value;
    }

    pub fn remove(&mut self, field: Field) {
        self.set(field, f64::NAN);
    }

    pub fn iter(&self) -> impl Iterator<Item = (Field, f64)> {
        Field::ALL.into_iter().filter_map(|field| Some((field, self.get(field)?)))
    }

    pub fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }
}

impl FromIterator<(Field, f64)> for Values {
    fn from_iter<I: IntoIterator<Item = (Field, f64)>>(pairs: I) -> Self {
        let mut values = Self::default();
        pairs.into_iter().for_each(|(field, value)| values.set(field, value));
        values
    }
}

/// What one exchanger measured at one moment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    pub time: Time,
    pub values: Values,
}

/// A time as it was written. On the night that clocks go back, a local time happens a second time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Moment {
    pub first: Time,
    pub second: Time,
}

impl Moment {
    pub const fn exact(time: Time) -> Self {
        Self { first: time, second: time }
    }

    /// The second occurrence is meant if the exchanger's readings have passed the first.
    pub fn after(self, newest: Option<Time>) -> Time {
        if newest >= Some(self.first) { self.second } else { self.first }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Reading<'a> {
    pub exchanger_id: Cow<'a, str>,
    pub moment: Moment,
    pub values: Values,
    /// It has only some of the exchanger's values, and is to be joined with the others.
    pub part: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    #[default]
    Cleaned,
    Replaced,
}

impl Action {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Cleaned => "cleaned",
            Self::Replaced => "replaced",
        }
    }

    /// Nothing at all means a cleaning.
    pub fn parse(text: &str) -> Result<Self, Rejection> {
        match text.trim().to_lowercase().as_str() {
            "" | "cleaned" => Ok(Self::Cleaned),
            "replaced" => Ok(Self::Replaced),
            _ => Err(Reason::Malformed.because(format!("action {} is neither cleaned nor replaced", excerpt(text)))),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Maintenance {
    pub exchanger_id: String,
    pub time: Time,
    pub action: Action,
}

/// Ids become keys, labels and lines of a terminal, so they are short and free of control characters.
pub fn check_id(id: &str) -> Result<(), Rejection> {
    let fault = if id.is_empty() {
        "exchanger_id is missing".to_owned()
    } else if id.len() > MAX_ID_BYTES {
        format!("exchanger_id has {} bytes; the limit is {MAX_ID_BYTES}", id.len())
    } else if id.chars().any(char::is_control) {
        format!("exchanger_id {} has a control character", excerpt(id))
    } else {
        return Ok(());
    };
    Err(Reason::BadId.because(fault))
}
