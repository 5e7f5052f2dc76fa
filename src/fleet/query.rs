//! Filters, sorts and pages the fleet's exchangers.

use serde::{Deserialize, Serialize, de::value::StrDeserializer};

use super::{Fleet, FleetExchanger};
use crate::model::{AlertCode, Kind, Status};

/// Which exchangers to list, and in what order. The fields are query parameters.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExchangerQuery {
    /// Text that the id or the name must contain, ignoring case.
    pub q: Option<String>,
    pub network: Option<String>,
    pub kind: Option<Kind>,
    /// Filters by the status of the last closed day.
    pub status: Option<StatusFilter>,
    /// Filters by the status on the map.
    pub standing: Option<StatusFilter>,
    pub finding: Option<AlertCode>,
    pub silent: Option<bool>,
    pub area: Option<BoundingBox>,
    pub sort: Option<SortColumn>,
    pub reverse: Option<bool>,
    pub offset: Option<usize>,
    pub limit: Option<usize>,
}

/// The statuses to admit, written with commas between them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct StatusFilter(pub Vec<Status>);

impl TryFrom<String> for StatusFilter {
    type Error = serde::de::value::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.split(',').map(|name| Status::deserialize(StrDeserializer::new(name))).collect::<Result<_, _>>().map(Self)
    }
}

impl From<Vec<Status>> for StatusFilter {
    fn from(statuses: Vec<Status>) -> Self {
        Self(statuses)
    }
}

impl From<StatusFilter> for String {
    fn from(statuses: StatusFilter) -> Self {
        Vec::from_iter(statuses.0.into_iter().map(Status::name)).join(",")
    }
}

/// West, south, east and north, in degrees.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct BoundingBox(pub [f64; 4]);

impl TryFrom<String> for BoundingBox {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let degrees = |number: &str| number.trim().parse().ok().filter(|degrees: &f64| degrees.abs() <= 360.0);
        match text.split(',').map(degrees).collect::<Option<Vec<_>>>().as_deref() {
            Some(&[west, south, east, north]) if west <= east && south <= north => Ok(Self([west, south, east, north])),
            _ => Err("expected west,south,east,north in degrees"),
        }
    }
}

impl From<BoundingBox> for String {
    fn from(area: BoundingBox) -> Self {
        area.0.map(|degrees| format!("{degrees:.6}")).join(",")
    }
}

/// What to sort exchangers by. Numbers sort descending and texts ascending. Ties go by id.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SortColumn {
    /// By standing, and then by loss.
    #[default]
    Worst,
    Loss,
    Cost,
    Time,
    Id,
    Name,
    Network,
}

impl SortColumn {
    /// The key starts with `true` if the value is unknown, which puts the exchanger last in either direction.
    fn key(self, member: &FleetExchanger) -> (bool, (usize, f64, &str)) {
        let (latest, falling) = (&member.summary.latest, |figure: Option<f64>| figure.map(|figure| (0, -figure, "")));
        let key = match self {
            Self::Worst => {
                let rank = Status::ALL.iter().position(|status| *status == member.standing).unwrap_or_default();
                Some((rank, -latest.loss.unwrap_or(f64::MIN), ""))
            }
            Self::Loss => falling(latest.loss),
            Self::Cost => falling(member.yearly().map(|yearly| yearly.cost)),
            Self::Time => falling(Some(latest.last.start as f64)),
            Self::Id => Some((0, 0.0, &*member.id)),
            Self::Name => member.asset.name.as_deref().map(|name| (0, 0.0, name)),
            Self::Network => member.asset.network.as_deref().map(|name| (0, 0.0, name)),
        };
        (key.is_none(), key.unwrap_or_default())
    }
}

impl ExchangerQuery {
    pub const MAX_LIMIT: usize = 1000;

    /// The exchangers that pass the filters, in the order of their ids.
    pub fn select<'a>(&self, fleet: &'a Fleet) -> Vec<&'a FleetExchanger> {
        let wanted = self.q.as_ref().map(|text| text.trim().to_lowercase());
        let is_named = |member: &FleetExchanger, wanted: &str| {
            [&*member.id]
                .into_iter()
                .chain(member.asset.name.as_deref())
                .any(|text| text.to_lowercase().contains(wanted))
        };
        let found = fleet.members().filter(|member| self.admits(member));
        found.filter(|member| wanted.as_ref().is_none_or(|wanted| is_named(member, wanted))).collect()
    }

    fn admits(&self, member: &FleetExchanger) -> bool {
        let (summary, is_in) = (&member.summary, |list: &Option<StatusFilter>, status| {
            list.as_ref().is_none_or(|list| list.0.contains(&status))
        });
        let is_inside = |BoundingBox([west, south, east, north])| {
            member.position().is_some_and(|(x, y)| (west..=east).contains(&x) && (south..=north).contains(&y))
        };
        is_in(&self.standing, member.standing)
            && is_in(&self.status, summary.latest.last.status)
            && self.network.as_ref().is_none_or(|network| network == member.network())
            && self.kind.is_none_or(|kind| kind == member.asset.kind)
            && self.silent.is_none_or(|silent| silent == summary.silent_since.is_some())
            && self.finding.is_none_or(|code| summary.faults().any(|fault| fault == code))
            && self.area.is_none_or(is_inside)
    }

    /// Up to `limit` of the `selected` exchangers, from the query's offset on. Only that page is fully sorted.
    pub fn page<'a>(&self, selected: &[&'a FleetExchanger], limit: usize) -> Vec<&'a FleetExchanger> {
        let (sort, offset) = (self.sort.unwrap_or_default(), self.offset.unwrap_or(0));
        let mut keyed = Vec::from_iter(selected.iter().enumerate().map(|(index, member)| (sort.key(member), index)));
        type KeyAndIndex<'a> = ((bool, (usize, f64, &'a str)), usize);
        let order = |((a_unknown, a), a_index): &KeyAndIndex<'_>, ((b_unknown, b), b_index): &KeyAndIndex<'_>| {
            let by_key = a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then_with(|| a.2.cmp(b.2));
            let by_key = if self.reverse == Some(true) { by_key.reverse() } else { by_key };
            a_unknown.cmp(b_unknown).then(by_key).then(a_index.cmp(b_index))
        };
        if offset >= keyed.len() {
            return Vec::new();
        }
        keyed.select_nth_unstable_by(offset, order);
        let rest = &mut keyed[offset..];
        let count = limit.min(rest.len());
        if count < rest.len() {
            rest.select_nth_unstable_by(count, order);
        }
        rest[..count].sort_unstable_by(order);
        rest[..count].iter().map(|(_, index)| selected[*index]).collect()
    }
}
