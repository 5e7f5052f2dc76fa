//! The state of all exchangers and networks, for callers that keep it in one place.

use std::collections::BTreeMap;

use super::{exchanger::state::Exchanger, network::state::Network};

/// The state of one exchanger with its id, or of one network with its name.
pub enum StateEntry {
    Exchanger(String, Box<Exchanger>),
    Network(String, Box<Network>),
}

/// Every exchanger by its id, and every network by its name.
#[derive(Debug, Default)]
pub struct EngineState {
    pub exchangers: BTreeMap<String, Exchanger>,
    pub networks: BTreeMap<String, Network>,
}

impl EngineState {
    pub fn insert(&mut self, entry: StateEntry) {
        match entry {
            StateEntry::Exchanger(id, exchanger) => drop(self.exchangers.insert(id, *exchanger)),
            StateEntry::Network(name, network) => drop(self.networks.insert(name, *network)),
        }
    }
}
