//! The state of all exchangers and networks, for callers that keep it in one place.

use std::collections::BTreeMap;

use super::{exchanger::state::Exchanger, network::state::Network};

/// The state under one key.
pub enum StateEntry {
    Exchanger(String, Box<Exchanger>),
    Network(String, Box<Network>),
}

/// All of it, for a caller that keeps it in one place.
#[derive(Debug, Default)]
pub struct State {
    pub exchangers: BTreeMap<String, Exchanger>,
    pub networks: BTreeMap<String, Network>,
}

impl State {
    pub fn insert(&mut self, keyed: StateEntry) {
        match keyed {
            StateEntry::Exchanger(id, exchanger) => drop(self.exchangers.insert(id, *exchanger)),
            StateEntry::Network(name, network) => drop(self.networks.insert(name, *network)),
        }
    }
}
