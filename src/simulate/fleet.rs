//! Simulated exchangers side by side, advanced one day at a time.

use anyhow::Result;

use super::ExchangerSimulator;
use crate::model::{Asset, MaintenanceAction, MaintenanceRecord, Sample};

/// Simulators with their registry entries.
pub struct SimulatedFleet {
    /// The length of the simulation.
    pub days: u32,
    pub members: Vec<(Asset, Box<dyn ExchangerSimulator>)>,
}

impl SimulatedFleet {
    /// The cleanings that were recorded. Unrecorded cleanings show only in the readings.
    pub fn cleanings(&self) -> Vec<MaintenanceRecord> {
        let recorded = |(asset, simulated): &(Asset, Box<dyn ExchangerSimulator>)| {
            Some(MaintenanceRecord {
                exchanger_id: asset.id.clone(),
                time: simulated.recorded_cleaning()?,
                action: MaintenanceAction::Cleaned,
            })
        };
        self.members.iter().filter_map(recorded).collect()
    }

    /// Simulates the next day, and hands each reading to `each` with its exchanger's id, one exchanger after the other.
    pub fn next_day(&mut self, mut each: impl FnMut(&str, &Sample) -> Result<()>) -> Result<()> {
        let mut samples = Vec::new();
        for (asset, simulated) in &mut self.members {
            simulated.next_day(&mut |sample| samples.push(sample));
            samples.drain(..).try_for_each(|sample| each(&asset.id, &sample))?;
        }
        Ok(())
    }
}
