//! The data for a substation's plots: UAF against the load, and a day's load profile.

use super::{history::OperatingDay, memory::SubstationMemory};
use crate::{
    config::VerdictSettings,
    model::{LoadProfile, UafPoints},
};

/// The number of equal bins of load, from 0 to the peak, into which the points are averaged.
const LOAD_BINS: usize = 24;

impl SubstationMemory {
    /// Figure 5 of Guelpa and Verda. Until the baseline is complete, all its points count as clean.
    pub fn uaf_points(&self, settings: &VerdictSettings) -> UafPoints {
        let current = if self.history.is_learning() { &[] } else { self.history.window(settings) };
        UafPoints { clean: mean_uaf_by_load(self.history.baseline()), current: mean_uaf_by_load(current) }
    }

    /// Figure 3 of Guelpa and Verda: the load of the last day with a steady stretch, or else of the last day of
    /// operation.
    pub fn sample_day(&self) -> Option<&LoadProfile> {
        self.sample_day.as_ref()
    }
}

/// The mean load in kW and the mean UAF in kW/K of each bin that has points, weighted by hours.
fn mean_uaf_by_load(days: &[OperatingDay]) -> Vec<[f32; 2]> {
    let points = || days.iter().flat_map(|day| &day.points).map(|packed| (packed.point(), packed.hours()));
    let (peak_kw, mut bins) = (points().map(|(point, _)| point.power_kw).fold(0.0, f64::max), [[0.0; 3]; LOAD_BINS]);
    for (point, hours) in points() {
        let Ok(lmtd_k) = point.lmtd_k() else { continue };
        let bin = &mut bins[((point.power_kw / peak_kw * LOAD_BINS as f64) as usize).min(LOAD_BINS - 1)];
        bin.iter_mut()
            .zip([1.0, point.power_kw, point.power_kw / lmtd_k])
            .for_each(|(sum, value)| *sum += hours * value);
    }
    let filled = bins.into_iter().filter(|[hours, ..]| *hours > 0.0);
    filled.map(|[hours, load, uaf]| [load, uaf].map(|sum| (sum / hours) as f32)).collect()
}
