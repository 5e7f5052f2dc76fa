//! Scores the verdicts against what is known: the truth of simulated substations, and fouling added to measured ones.

mod added_fouling;
mod measured;
pub mod mixed;
mod simulated;
pub mod stress;
mod trials;

pub use measured::measured;
pub use simulated::simulated;

use crate::{
    engine::{Engine, EngineOutput, Exchanger},
    model::{Asset, DesignData, Event, FoulingStatus, Sample, Status, Time},
};

/// The scores as a table of text.
pub struct ScoreTable {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

/// Whose verdict is scored: the corrected estimate's, or the slope method's.
#[derive(Debug, Clone, Copy)]
enum ScoredMethod {
    Estimate,
    Slope,
}

impl ScoredMethod {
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

/// Runs one substation's samples through the engine, and returns a status for each day. Rejected samples are skipped.
fn statuses(engine: &Engine, design: DesignData, samples: impl IntoIterator<Item = Sample>) -> Vec<FoulingStatus> {
    let (asset, mut exchanger, mut out) =
        (Asset { design, ..Asset::default() }, Exchanger::default(), EngineOutput::default());
    for sample in samples {
        engine.admit_and_read(("", &asset), &mut exchanger, (sample, false), Time::MAX, &mut out).ok();
    }
    engine.finish("", &mut exchanger, &mut out);
    out.events
        .into_iter()
        .filter_map(|event| if let Event::FoulingStatus(day) = event { Some(*day) } else { None })
        .collect()
}

/// Whether the day calls for a verdict: it had load and data, and comes after the baseline.
fn is_judged(day: &FoulingStatus) -> bool {
    day.status.is_verdict() || day.status == Status::NotAssessable
}

/// The share of `hits` that are true, as text.
fn percent(hits: impl IntoIterator<Item = bool>) -> String {
    let (yes, all) = hits.into_iter().fold((0, 0), |(yes, all), hit| (yes + usize::from(hit), all + 1));
    percent_of(yes, all)
}

fn percent_of(part: usize, all: usize) -> String {
    if all == 0 { "-".to_owned() } else { format!("{:.1} %", 100.0 * part as f64 / all as f64) }
}
