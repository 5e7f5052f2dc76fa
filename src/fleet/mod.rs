//! The view over all exchangers and networks: their summaries, joined with the current registry.

mod plan;
mod query;
#[cfg(test)]
mod tests;
mod totals;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard},
};

pub use self::{
    plan::{CleaningJob, CleaningPlan, CleaningRecommendation, PlanParameters},
    query::{BoundingBox, ExchangerQuery, SortColumn},
    totals::FleetTotals,
};
use crate::{
    engine::{Engine, EngineState, Exchanger, ExchangerSummary, NetworkSummary, YearlyLoss},
    model::{Asset, Registry, Status, WideApproach},
};

/// The Kafka partition that a summary was read from, and the checksum of its bytes. The default outside Kafka.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct SummaryOrigin {
    pub partition: i32,
    pub checksum: u32,
}

/// One exchanger as the API, the pages and the metrics see it.
#[derive(Debug)]
pub struct FleetExchanger {
    pub id: Arc<str>,
    pub asset: Arc<Asset>,
    /// The status on the map: see [`ExchangerSummary::standing`].
    pub standing: Status,
    pub summary: ExchangerSummary,
    pub origin: SummaryOrigin,
}

impl FleetExchanger {
    /// The exchanger is flagged as fouled, and no cleaning has been recorded since.
    pub fn needs_cleaning(&self) -> bool {
        self.standing.is_fouled() && self.summary.waiting_cleaning.is_none()
    }

    /// The forecast loss of a year, if the exchanger needs cleaning. Any other loss is too uncertain to be summed.
    pub fn yearly(&self) -> Option<YearlyLoss> {
        self.summary.yearly.filter(|_| self.needs_cleaning())
    }

    /// Longitude and latitude, in degrees.
    pub fn position(&self) -> Option<(f64, f64)> {
        self.asset.longitude.zip(self.asset.latitude)
    }

    /// The network's name, or "" for none.
    pub fn network(&self) -> &str {
        self.asset.network.as_deref().unwrap_or_default()
    }
}

/// The latest summary of every exchanger and network.
#[derive(Debug, Default)]
pub struct Fleet {
    registry: Arc<Registry>,
    members: BTreeMap<Arc<str>, Box<FleetExchanger>>,
    networks: BTreeMap<String, (NetworkSummary, SummaryOrigin)>,
    /// Every summary that existed when loading began has been read.
    pub is_loaded: bool,
    /// Counts the calls of [`Self::clear`], after each of which the fleet is loaded anew.
    pub generation: u32,
    /// The partitions whose exchangers and networks this process reports in its metrics. `None` is all.
    pub owned: Option<Vec<i32>>,
}

impl Fleet {
    pub fn new(registry: Arc<Registry>) -> Self {
        Self { registry, ..Self::default() }
    }

    /// The fleet of a state that is all in memory.
    pub fn of(engine: &Engine, state: &EngineState) -> Self {
        let mut fleet = Self { is_loaded: true, ..Self::new(engine.registry.get()) };
        state.exchangers.iter().for_each(|(id, exchanger)| fleet.update(engine, id, exchanger));
        for (name, network) in &state.networks {
            fleet.put_network(name, network.summary().cloned(), SummaryOrigin::default());
        }
        fleet
    }

    pub fn set_registry(&mut self, registry: Arc<Registry>) {
        self.members.values_mut().for_each(|member| member.asset = registry.share(&member.id).clone());
        self.registry = registry;
    }

    pub fn update(&mut self, engine: &Engine, id: &str, exchanger: &Exchanger) {
        self.put(id, engine.summary(exchanger), SummaryOrigin::default());
    }

    /// Sets an exchanger's summary. `None` removes the exchanger.
    pub fn put(&mut self, id: &str, summary: Option<ExchangerSummary>, origin: SummaryOrigin) {
        let known = self.members.remove_entry(id);
        let Some(summary) = summary else { return };
        let (id, asset) = (known.map_or_else(|| id.into(), |(id, _)| id), self.registry.share(id).clone());
        self.members
            .insert(id.clone(), Box::new(FleetExchanger { id, asset, standing: summary.standing(), summary, origin }));
    }

    /// Sets a network's summary. `None` removes the network.
    pub fn put_network(&mut self, name: &str, summary: Option<NetworkSummary>, origin: SummaryOrigin) {
        self.networks.remove(name);
        self.networks.extend(summary.map(|summary| (name.to_owned(), (summary, origin))));
    }

    pub fn clear(&mut self) {
        (self.members, self.networks, self.is_loaded) = Default::default();
        self.generation = self.generation.wrapping_add(1);
    }

    pub fn get(&self, id: &str) -> Option<&FleetExchanger> {
        self.members.get(id).map(Box::as_ref)
    }

    /// The exchangers, in the order of their ids.
    pub fn members(&self) -> impl Iterator<Item = &FleetExchanger> {
        self.members.values().map(Box::as_ref)
    }

    /// How many registered exchangers have no summary yet, because no day has closed and they have not fallen silent.
    pub fn registered_without_summary(&self) -> usize {
        self.registry.len() - self.members().filter(|member| !member.asset.id.is_empty()).count()
    }

    /// Every network's summary, even if the registry no longer has the network.
    pub fn stored_networks(&self) -> &BTreeMap<String, (NetworkSummary, SummaryOrigin)> {
        &self.networks
    }

    /// The summaries of the networks that still have exchangers in the registry.
    pub fn networks(&self) -> impl Iterator<Item = &(NetworkSummary, SummaryOrigin)> {
        self.networks.iter().filter(|(name, _)| self.registry.members(name).next().is_some()).map(|(_, known)| known)
    }

    pub fn network_names(&self) -> BTreeSet<&str> {
        self.registry.networks().collect()
    }

    pub fn network(&self, name: &str) -> Option<&NetworkSummary> {
        self.networks.get(name).map(|(summary, _)| summary)
    }

    /// What the exchanger's network says of it, if it seems undersized or fouled beside the others.
    pub fn wide_approach(&self, member: &FleetExchanger) -> Option<&WideApproach> {
        self.network(member.network())?.latest.undersized_or_fouled.iter().find(|wide| wide.exchanger_id == *member.id)
    }

    /// Whether this process reports the metrics of a summary with this origin.
    pub fn owns(&self, origin: SummaryOrigin) -> bool {
        self.owned.as_ref().is_none_or(|owned| owned.contains(&origin.partition))
    }
}

/// The fleet as one thread writes it and the HTTP server reads it.
#[derive(Debug, Clone)]
pub struct SharedFleet(Arc<RwLock<Fleet>>);

impl SharedFleet {
    pub fn new(fleet: Fleet) -> Self {
        Self(Arc::new(RwLock::new(fleet)))
    }

    pub fn read(&self) -> RwLockReadGuard<'_, Fleet> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write(&self) -> RwLockWriteGuard<'_, Fleet> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}
