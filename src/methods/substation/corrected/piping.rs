//! Tells an exchanger that is piped co-current from one that is merely small. In both, T2 stays above T3.

use super::{
    super::{history::OperatingDay, point::Point},
    cold_fit,
    data::{self, Data},
    fit::Fitter,
    sensors::SensorCorrections,
    story::{CoCurrent, Story},
    unknowns::Unknown::{Bend, Level, Trend},
};

/// What the sensors' errors can put T2 below T3.
const TOLERANCE_K: f64 = 2.0;

pub fn could_be_co_current<'a>(points: impl Iterator<Item = &'a Point>) -> bool {
    let (all, below) =
        points.fold((0, 0), |(all, below), point| (all + 1, below + u32::from(point.t2 < point.t3 - TOLERANCE_K)));
    below * 20 <= all
}

/// The logarithm of how much better co-current flow explains these days. `None` where it is ruled out.
pub fn co_current_evidence(days: &[OperatingDay], corrections: &SensorCorrections) -> Option<f64> {
    let points: Vec<_> = days.iter().flat_map(|day| &day.points).map(|kept| kept.point()).collect();
    if !could_be_co_current(points.iter()) {
        return None;
    }
    // All days are the window, so that fouling may grow in them under either piping.
    let data = Data::new(&[], days, data::reference(days)?, corrections);
    let counterflow = Story::plain(0.0).with(Level, 0.0, 0.01).with(Trend, 0.0, 0.04).with(Bend, 0.0, 0.006);
    let stories = [counterflow, Story { co_current: CoCurrent::Always, ..counterflow }];
    let mut fitter = Fitter { data, noise: Default::default() };
    let mut fits = Vec::new();
    for story in &stories {
        fitter.noise = Default::default();
        fits.push((cold_fit(&mut fitter, story)?.0.parameters, fitter.noise[1].total_k()));
    }
    // The noise and the outliers are those of the closer fit.
    let closer = usize::from(fits[1].1 < fits[0].1);
    fitter.fit_robustly(&stories[closer], fits[closer].0)?;
    Some(fitter.fit(&stories[1], fits[1].0)?.evidence - fitter.fit(&stories[0], fits[0].0)?.evidence)
}
