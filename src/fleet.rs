//! The view over many exchangers: what each one's last closed day said.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard},
};

use crate::{
    engine::{Exchanger, Latest},
    model::{Asset, NetworkStatus, Registry, Status},
};

#[derive(Debug, Default)]
pub struct Fleet {
    pub registry: Arc<Registry>,
    latest: BTreeMap<String, Latest>,
    silent: BTreeSet<String>,
    networks: BTreeMap<String, NetworkStatus>,
}

#[derive(Debug, Clone, Copy)]
pub struct Member<'a> {
    pub id: &'a str,
    pub asset: &'a Asset,
    pub latest: &'a Latest,
}

impl Member<'_> {
    /// A fouled exchanger stays at the top through the summer, which is when it gets cleaned.
    fn rank(&self) -> Option<usize> {
        let status = self.latest.verdict.filter(|verdict| verdict.is_fouled()).unwrap_or(self.latest.telling().status);
        Status::ALL.iter().position(|listed| *listed == status)
    }
}

impl Fleet {
    pub fn new(registry: Arc<Registry>) -> Self {
        Self { registry, ..Self::default() }
    }

    /// An exchanger joins with its first closed day.
    pub fn update(&mut self, id: &str, exchanger: &Exchanger) {
        self.remove(id);
        self.latest.extend(exchanger.latest().map(|latest| (id.to_owned(), latest.clone())));
        self.silent.extend((exchanger.is_silent() && exchanger.newest().is_some()).then(|| id.to_owned()));
    }

    pub fn update_network(&mut self, status: &NetworkStatus) {
        self.networks.insert(status.network.clone(), status.clone());
    }

    /// The last closed day of each that still has members.
    pub fn networks(&self) -> impl Iterator<Item = &NetworkStatus> {
        self.networks.values().filter(|status| self.registry.members(&status.network).next().is_some())
    }

    pub fn remove(&mut self, id: &str) {
        self.latest.remove(id);
        self.silent.remove(id);
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.registry.clone());
    }

    /// With those that fell silent before their first day closed.
    pub fn silent(&self) -> impl Iterator<Item = (&str, &Asset)> {
        self.silent.iter().map(|id| (id.as_str(), self.registry.get(id)))
    }

    pub fn members(&self) -> impl Iterator<Item = Member<'_>> {
        self.latest.iter().map(|(id, latest)| Member { id, asset: self.registry.get(id), latest })
    }

    pub fn worst_first(&self) -> Vec<Member<'_>> {
        let loss = |member: &Member<'_>| member.latest.loss.unwrap_or(f64::NEG_INFINITY);
        let mut members: Vec<_> = self.members().collect();
        members.sort_by(|a, b| a.rank().cmp(&b.rank()).then(loss(b).total_cmp(&loss(a))));
        members
    }

    /// For each network, with "" for none, the count of each status in the order of [`Status::ALL`].
    pub fn counts(&self, status_of: impl Fn(&Latest) -> Status) -> BTreeMap<&str, [u64; Status::ALL.len()]> {
        let mut counts = BTreeMap::<_, [u64; Status::ALL.len()]>::new();
        for member in self.members() {
            let row = counts.entry(member.asset.network.as_deref().unwrap_or_default()).or_default();
            row.iter_mut()
                .zip(Status::ALL)
                .for_each(|(count, status)| *count += u64::from(status == status_of(member.latest)));
        }
        counts
    }
}

/// The fleet as the processor writes it and the HTTP server reads it.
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
