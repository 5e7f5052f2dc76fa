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
const START: Time = 1_728_950_400;
const DAYS: u32 = 183;
/// The loss that a sudden fouling of the trial has.
const SUDDEN_LOSS: f64 = 0.3;

/// What is done to a substation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TrialScenario {
    /// Half of them get a decoy.
    Clean,
    /// A third of them get a decoy too.
    Fouling,
    Sudden,
    /// It fouls, and is cleaned without a record.
    Cleaned,
    /// It is dirty from the start, and is cleaned without a record.
    DirtyBaseline,
    Fault(AlertCode),
}

pub struct Trial {
    pub plan: SubstationScenario,
    pub days: Vec<(FoulingStatus, DayTruth)>,
}

impl TrialScenario {
    fn befall(self, plan: &mut SubstationScenario, random: &mut SeededRng) {
        let (day, decoy) = (random.random_range(30.0..150.0), Disturbance::decoy(random));
        let late = random.random_range(65.0..140.0);
        match self {
            Self::Clean => plan.upset = random.random_bool(0.5).then_some((day, decoy)),
            Self::Fouling => {
                (plan.fouling, plan.upset) =
                    (FoulingCurve::draw(random), random.random_bool(1.0 / 3.0).then_some((day, decoy)))
            }
            Self::Sudden => {
                plan.fouling = FoulingCurve::Sudden { start: late, share: SUDDEN_LOSS / (1.0 - SUDDEN_LOSS) }
            }
            Self::Cleaned => {
                plan.fouling = FoulingCurve::Linear { start: 60.0, days: 70.0, share: random.random_range(0.25..0.6) };
                plan.cleaned = Some(random.random_range(130.0..150.0));
            }
            Self::DirtyBaseline => {
                plan.fouling = FoulingCurve::Sudden { start: 0.0, share: random.random_range(0.25..0.6) };
                plan.cleaned = Some(late);
            }
            Self::Fault(code) => plan.break_down(code, late, random),
        }
    }

    /// `set` keeps the substations of different fates apart.
    pub fn trials(self, engine: &Engine, seed: u64, set: u64, count: usize, interval: i64) -> Vec<Trial> {
        let trial = |index: usize| {
            let city = SimulatedCity::new((seed << 32) ^ (set << 24) ^ index as u64, START, DAYS, interval);
            let (mut substation, mut samples) =
                (city.substation_with(index, |plan, random| self.befall(plan, random)), Vec::new());
            (0..DAYS).for_each(|_| substation.next_day(&mut |sample| samples.push(sample)));
            let truth = substation.truth();
            let with_truth = |day: FoulingStatus| {
                let known = *truth.get(usize::try_from((day.header.time.as_second() - START) / DAY).ok()?)?;
                Some((day, known))
            };
            Trial {
                days: statuses(engine, samples).into_iter().filter_map(with_truth).collect(),
                plan: substation.plan,
            }
        };
        (0..count).into_par_iter().map(trial).collect()
    }
}
