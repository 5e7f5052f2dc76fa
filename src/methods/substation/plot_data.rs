//! What a substation's memory can show an operator.

use super::{history::OperatingDay, memory::SubstationMemory};
use crate::{
    config::VerdictSettings,
    model::{LoadProfile, UafPoints},
};

const BINS: usize = 24;

impl SubstationMemory {
    /// Figure 5 of Guelpa and Verda. Until the baseline is complete, all its points count as clean.
    pub fn uaf_points(&self, settings: &VerdictSettings) -> UafPoints {
        let current = if self.history.is_learning() { &[] } else { self.history.window(settings) };
        UafPoints { clean: binned(self.history.baseline()), current: binned(current) }
    }

    /// Their Figure 3: the last day with a steady stretch, or else the last of operation.
    pub fn sample_day(&self) -> Option<&LoadProfile> {
        self.sample_day.as_ref()
    }
}

fn binned(days: &[OperatingDay]) -> Vec<[f32; 2]> {
    let points = || days.iter().flat_map(|day| &day.points).map(|kept| (kept.point(), kept.hours()));
    let (peak_kw, mut bins) = (points().map(|(point, _)| point.power_kw).fold(0.0, f64::max), [[0.0; 3]; BINS]);
    for (point, hours) in points() {
        let Ok(lmtd_k) = point.lmtd_k() else { continue };
        let bin = &mut bins[((point.power_kw / peak_kw * BINS as f64) as usize).min(BINS - 1)];
        bin.iter_mut().zip([1.0, point.power_kw, point.power_kw / lmtd_k]).for_each(|(sum, one)| *sum += hours * one);
    }
    let filled = bins.into_iter().filter(|[hours, ..]| *hours > 0.0);
    filled.map(|[hours, load, uaf]| [load, uaf].map(|sum| (sum / hours) as f32)).collect()
}
