//! Scores the verdicts against what is known: the truth of simulated substations, and fouling added to measured ones.

mod added;
mod measured;
mod scores;
mod trials;

pub use measured::measured;
pub use scores::simulated;

use crate::{
    engine::{Engine, Exchanger, Output},
    model::{Event, FoulingStatus, Sample, Status, Time},
};

/// A header and rows, as text.
pub struct Scores {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

/// The two ways to a verdict.
#[derive(Debug, Clone, Copy)]
enum By {
    Estimate,
    Slope,
}

impl By {
    const BOTH: [Self; 2] = [Self::Estimate, Self::Slope];

    fn status(self, day: &FoulingStatus) -> Status {
        match self {
            Self::Estimate => day.status,
            Self::Slope => day.diagnosis.slope.map_or(day.status, |slope| slope.status),
        }
    }

    fn loss(self, day: &FoulingStatus) -> Option<f64> {
        match self {
            Self::Estimate => day.diagnosis.ua_loss.map(|loss| loss.estimate),
            Self::Slope => day.diagnosis.slope?.reduction,
        }
    }
}

/// One status a day. Samples that the engine rejects are passed over.
fn statuses(engine: &Engine, samples: impl IntoIterator<Item = Sample>) -> Vec<FoulingStatus> {
    let (asset, mut exchanger, mut out) =
        (engine.registry.get().share("").clone(), Exchanger::default(), Output::default());
    for sample in samples {
        engine.take(("", &asset), &mut exchanger, (sample, false), Time::MAX, &mut out).ok();
    }
    engine.finish("", &mut exchanger, &mut out);
    out.events
        .into_iter()
        .filter_map(|event| if let Event::FoulingStatus(day) = event { Some(*day) } else { None })
        .collect()
}

/// A day that calls for a verdict: it had load and data, and the baseline is behind it.
fn is_judged(day: &FoulingStatus) -> bool {
    day.status.is_verdict() || day.status == Status::NotAssessable
}

fn percent(hits: impl IntoIterator<Item = bool>) -> String {
    match hits.into_iter().fold((0, 0), |(yes, all), hit| (yes + u32::from(hit), all + 1)) {
        (_, 0) => "-".to_owned(),
        (yes, all) => format!("{:.1} %", 100.0 * f64::from(yes) / f64::from(all)),
    }
}
