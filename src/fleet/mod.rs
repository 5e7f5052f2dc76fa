//! The view over all exchangers and networks: their dossiers, with the registry as it is now.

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
    plan::{CleaningDecision, CleaningJob, CleaningPlan, PlanParameters},
    query::{BoundingBox, ExchangerQuery, SortColumn},
    totals::FleetTotals,
};
use crate::{
    engine::{Engine, Exchanger, ExchangerSummary, NetworkSummary, State, YearlyLoss},
    model::{Asset, Registry, Status},
};

/// Where on Kafka a dossier was read, and the checksum of its bytes.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct SummaryOrigin {
    pub partition: i32,
    pub checksum: u32,
}

#[derive(Debug)]
pub struct FleetExchanger {
    pub id: Arc<str>,
    pub asset: Arc<Asset>,
    pub standing: Status,
    pub summary: ExchangerSummary,
    pub origin: SummaryOrigin,
}

impl FleetExchanger {
    /// Flagged, and nobody has said that it was cleaned.
    pub fn needs_cleaning(&self) -> bool {
        self.standing.is_fouled() && self.summary.waiting_cleaning.is_none()
    }

    /// Only a flagged exchanger's loss is sure enough to be summed.
    pub fn yearly(&self) -> Option<YearlyLoss> {
        self.summary.yearly.filter(|_| self.needs_cleaning())
    }

    /// The longitude and the latitude.
    pub fn position(&self) -> Option<(f64, f64)> {
        self.asset.longitude.zip(self.asset.latitude)
    }

    pub fn network(&self) -> &str {
        self.asset.network.as_deref().unwrap_or_default()
    }
}

#[derive(Debug, Default)]
pub struct Fleet {
    registry: Arc<Registry>,
    members: BTreeMap<Arc<str>, Box<FleetExchanger>>,
    networks: BTreeMap<String, (NetworkSummary, SummaryOrigin)>,
    /// It has all that there was when the process started.
    pub is_loaded: bool,
    /// How often it has been emptied, to be loaded anew.
    pub generation: u32,
    /// The partitions whose metrics this process gives. `None` is all.
    pub owned: Option<Vec<i32>>,
}

impl Fleet {
    pub fn new(registry: Arc<Registry>) -> Self {
        Self { registry, ..Self::default() }
    }

    pub fn of(engine: &Engine, state: &State) -> Self {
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

    /// Without a dossier it is removed.
    pub fn put(&mut self, id: &str, summary: Option<ExchangerSummary>, origin: SummaryOrigin) {
        let known = self.members.remove_entry(id);
        let Some(summary) = summary else { return };
        let (id, asset) = (known.map_or_else(|| id.into(), |(id, _)| id), self.registry.share(id).clone());
        self.members
            .insert(id.clone(), Box::new(FleetExchanger { id, asset, standing: summary.standing(), summary, origin }));
    }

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

    /// In the order of their ids.
    pub fn members(&self) -> impl Iterator<Item = &FleetExchanger> {
        self.members.values().map(Box::as_ref)
    }

    /// Those in the registry that have neither a closed day nor a silence yet.
    pub fn awaited(&self) -> usize {
        self.registry.len() - self.members().filter(|member| !member.asset.id.is_empty()).count()
    }

    pub fn stored_networks(&self) -> &BTreeMap<String, (NetworkSummary, SummaryOrigin)> {
        &self.networks
    }

    /// Those that still have members.
    pub fn networks(&self) -> impl Iterator<Item = &(NetworkSummary, SummaryOrigin)> {
        self.networks.iter().filter(|(name, _)| self.registry.members(name).next().is_some()).map(|(_, known)| known)
    }

    pub fn network_names(&self) -> BTreeSet<&str> {
        self.registry.networks().collect()
    }

    pub fn network(&self, name: &str) -> Option<&NetworkSummary> {
        self.networks.get(name).map(|(summary, _)| summary)
    }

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
