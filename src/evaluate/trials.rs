//! The simulated substations of the evaluation. Each has its own weather, and one heating season.

use rand::Rng;
use rayon::prelude::*;

use super::statuses;
use crate::{
    engine::Engine,
    model::{AlertCode, DAY, FoulingStatus, Time},
    simulate::{DayTruth, Disturbance, ExchangerSimulator, FoulingCurve, SeededRng, SimulatedCity, SubstationScenario},
};

/// 2024-10-15.
pub const START: Time = 1_728_950_400;
const DAYS: u32 = 183;
/// The share of UA that is lost in [`TrialScenario::Sudden`].
const SUDDEN_LOSS: f64 = 0.3;

/// What happens to the substations of one group of trials.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TrialScenario {
    /// No fouling. Half of the substations get a decoy: see [`Disturbance::decoy`].
    Clean,
    /// Fouling by a random law. A third of the substations get a decoy too.
    Fouling,
    Sudden,
    /// The substation fouls, and is cleaned without a record.
    Cleaned,
    /// The substation is fouled from the start, and is cleaned without a record.
    DirtyBaseline,
    /// No fouling, but the fault that should raise this finding.
    Fault(AlertCode),
}

/// One simulated substation's scenario, and for each day the engine's status beside the truth.
pub struct EvaluationTrial {
    pub scenario: SubstationScenario,
    pub days: Vec<(FoulingStatus, DayTruth)>,
}

impl TrialScenario {
    fn apply_to(self, scenario: &mut SubstationScenario, random: &mut SeededRng) {
        let (day, decoy) = (random.random_range(30.0..150.0), Disturbance::decoy(random));
        let late = random.random_range(65.0..140.0);
        match self {
            Self::Clean => scenario.disturbance = random.random_bool(0.5).then_some((day, decoy)),
            Self::Fouling => {
                (scenario.fouling, scenario.disturbance) =
                    (FoulingCurve::draw(random), random.random_bool(1.0 / 3.0).then_some((day, decoy)))
            }
            Self::Sudden => {
                scenario.fouling = FoulingCurve::Sudden { start: late, share: SUDDEN_LOSS / (1.0 - SUDDEN_LOSS) }
            }
            Self::Cleaned => {
                scenario.fouling =
                    FoulingCurve::Linear { start: 60.0, days: 70.0, share: random.random_range(0.25..0.6) };
                scenario.cleaned = Some(random.random_range(130.0..150.0));
            }
            Self::DirtyBaseline => {
                scenario.fouling = FoulingCurve::Sudden { start: 0.0, share: random.random_range(0.25..0.6) };
                scenario.cleaned = Some(late);
            }
            Self::Fault(code) => scenario.add_fault(code, late, random),
        }
    }

    /// Runs `count` trials with readings `interval` seconds apart. `set` enters the seed, so that each group has
    /// substations of its own.
    pub fn trials(self, engine: &Engine, seed: u64, set: u64, count: usize, interval: i64) -> Vec<EvaluationTrial> {
        let trial = |index: usize| {
            let city = SimulatedCity::new((seed << 32) ^ (set << 24) ^ index as u64, START, DAYS, interval);
            EvaluationTrial::run(engine, &city, index, |scenario, random| self.apply_to(scenario, random))
        };
        (0..count).into_par_iter().map(trial).collect()
    }
}

impl EvaluationTrial {
    /// Simulates the substation `index` of a `city` that starts at [`START`], and runs the engine on its readings.
    pub fn run(
        engine: &Engine,
        city: &SimulatedCity,
        index: usize,
        customise: impl FnOnce(&mut SubstationScenario, &mut SeededRng),
    ) -> Self {
        let (mut substation, mut samples) = (city.substation_with(index, customise), Vec::new());
        (0..city.days).for_each(|_| substation.next_day(&mut |sample| samples.push(sample)));
        let truth = substation.truth();
        let with_truth = |day: FoulingStatus| {
            let known = *truth.get(usize::try_from((day.header.time.as_second() - START) / DAY).ok()?)?;
            Some((day, known))
        };
        Self {
            days: statuses(engine, substation.scenario.design_data(), samples)
                .into_iter()
                .filter_map(with_truth)
                .collect(),
            scenario: substation.scenario,
        }
    }
}
