//! The stress test: substations far outside the usual designs, over several years, with glitches and shutdowns. It
//! lists the worst of them, since a wrong verdict hides in a mean.

use rayon::prelude::*;

use super::{
    ScoreTable, percent_of,
    trials::{EvaluationTrial, START},
};
use crate::{
    engine::Engine,
    model::{AlertCode, FoulingStatus, Status},
    simulate::{DayTruth, Disturbance, FoulingCurve, Glitch, GlitchError, SimulatedCity, SubstationScenario},
};

/// From mid-October to the end of the second winter, and of the third.
const TWO_WINTERS_DAYS: u32 = 548;
const THREE_WINTERS_DAYS: u32 = 913;
/// An exchanger that has lost this much must not be `clean` once it has been so for [`GRACE_DAYS`] operating days.
const HEAVY_LOSS: f64 = 0.35;
const GRACE_DAYS: usize = 10;
/// A flag is false if the loss has been below this for [`GRACE_DAYS`] operating days.
const NO_LOSS: f64 = 0.05;
/// The loss from which a day counts as fouled, for the interval's coverage.
const FOULED_LOSS: f64 = 0.1;
const WORST_COUNT: usize = 20;

/// A count of days, and how many of them had some property.
#[derive(Debug, Clone, Copy, Default)]
pub struct DayShare {
    pub hits: usize,
    pub all: usize,
}

impl DayShare {
    pub(super) fn of(hits: impl Iterator<Item = bool>) -> Self {
        hits.map(|hit| Self { hits: hit.into(), all: 1 }).sum()
    }
}

impl std::iter::Sum for DayShare {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self { hits: sum.hits + part.hits, all: sum.all + part.all })
    }
}

/// What went wrong with one substation.
#[derive(Debug)]
pub struct StressOutcome {
    pub index: usize,
    pub description: String,
    pub fouls: bool,
    /// Of the days with a heavy loss past the grace, those that were called `clean`.
    pub missed: DayShare,
    /// Of the same days, those that were flagged.
    pub flagged: DayShare,
    pub false_flag_days: usize,
    pub false_findings: Vec<AlertCode>,
    /// Of the operating days after the baseline, those with a verdict.
    pub verdicts: DayShare,
    /// Of the days with a verdict, those whose interval holds the true loss: all such days, and the fouled ones.
    pub covered: [DayShare; 2],
}

/// Every other substation fouls. One in eight runs for three winters, and one in three is read every 15 minutes.
fn trial(engine: &Engine, seed: u64, index: usize) -> EvaluationTrial {
    let days = if index / 2 % 8 == 7 { THREE_WINTERS_DAYS } else { TWO_WINTERS_DAYS };
    let interval = if index % 3 == 2 { 900 } else { 3600 };
    let city = SimulatedCity::new((seed << 32) ^ (0xff << 24) ^ index as u64, START, days, interval);
    EvaluationTrial::run(engine, &city, index, |scenario, random| scenario.widen(index % 2 == 1, days.into(), random))
}

/// Simulates and judges `count` substations.
pub fn outcomes(engine: &Engine, seed: u64, count: usize) -> Vec<StressOutcome> {
    (0..count).into_par_iter().map(|index| StressOutcome::of(index, &trial(engine, seed, index))).collect()
}

impl StressOutcome {
    fn of(index: usize, EvaluationTrial { scenario, days }: &EvaluationTrial) -> Self {
        let operating = Vec::from_iter(days.iter().filter(|(_, truth)| truth.operating));
        let lasting = |holds: fn(f64) -> bool| {
            let runs = operating.windows(GRACE_DAYS + 1);
            runs.filter(move |run| run.iter().all(|(_, truth)| holds(truth.ua_loss)))
                .map(|run| run[GRACE_DAYS].0.status)
        };
        let heavy = || lasting(|loss| loss >= HEAVY_LOSS);
        let first_verdict = operating.iter().position(|(day, _)| day.status.is_verdict());
        let last_learning = operating.iter().rposition(|(day, _)| day.status == Status::Learning);
        let after_baseline = &operating[first_verdict.or(last_learning).unwrap_or(0)..];
        let covered = |least_loss: f64| {
            let judged = days.iter().filter(|(day, truth)| day.status.is_verdict() && truth.ua_loss >= least_loss);
            DayShare::of(judged.map(|(day, truth)| {
                day.diagnosis.ua_loss.is_some_and(|loss| (loss.low..=loss.high).contains(&truth.ua_loss))
            }))
        };
        let is_reported =
            |code: &AlertCode| days.iter().any(|(day, _)| day.diagnosis.findings.iter().any(|one| one.code == *code));
        let is_running = |status: &Status| *status != Status::NotOperating;
        Self {
            index,
            description: describe(scenario),
            fouls: scenario.fouling != FoulingCurve::None,
            missed: DayShare::of(heavy().map(|status| status == Status::Clean)),
            flagged: DayShare::of(heavy().filter(is_running).map(Status::is_fouled)),
            false_flag_days: lasting(|loss| loss < NO_LOSS).filter(|status| status.is_fouled()).count(),
            false_findings: AlertCode::findings()
                .filter(|code| !has_fault(scenario, *code))
                .filter(is_reported)
                .collect(),
            verdicts: DayShare::of(
                (after_baseline.iter().filter(|(day, _)| day.diagnosis.data.readings > 0).map(|(day, _)| day.status))
                    .filter(is_running)
                    .map(Status::is_verdict),
            ),
            covered: [0.0, FOULED_LOSS].map(covered),
        }
    }

    /// A wrong verdict weighs most, then a false finding, then each day without a verdict or outside the interval.
    fn badness(&self) -> usize {
        let wrong_days = self.missed.hits + self.false_flag_days;
        let lacking = |share: DayShare| share.all - share.hits;
        1000 * usize::from(wrong_days > 0)
            + 10 * wrong_days
            + 500 * self.false_findings.len()
            + lacking(self.verdicts)
            + lacking(self.covered[0]) / 2
    }
}

/// Whether the finding is true of the scenario at some time.
fn has_fault(scenario: &SubstationScenario, code: AlertCode) -> bool {
    let shows_as_code = |glitch: &Glitch| match (code, glitch.error) {
        (AlertCode::SensorStuck, error) => error == GlitchError::Frozen || error == GlitchError::Factor(0.0),
        (AlertCode::SensorOffset, error) => matches!(error, GlitchError::Offset(_) | GlitchError::Factor(_)),
        _ => code == AlertCode::SensorFault,
    };
    let disturbance = scenario.disturbance.and_then(|(_, disturbance)| Disturbance::code(disturbance));
    disturbance == Some(code) || scenario.glitches.iter().any(shows_as_code)
}

pub(super) fn describe(scenario: &SubstationScenario) -> String {
    let SubstationScenario { design_rise_k, design_approach_k, fouling, disturbance, cleaned, glitches, .. } = scenario;
    let mut parts = vec![format!("rise {design_rise_k:.1} K, approach {design_approach_k:.1} K")];
    parts.extend((*fouling != FoulingCurve::None).then(|| format!("{fouling:.1?}")));
    parts.extend(cleaned.map(|day| format!("cleaned on day {day:.0}")));
    parts.extend(disturbance.map(|(day, disturbance)| format!("{disturbance:.1?} from day {day:.0}")));
    parts.extend(glitches.iter().map(Glitch::to_string));
    parts.join("; ")
}

pub(super) fn text_row<const N: usize>(cells: [&dyn ToString; N]) -> Vec<String> {
    cells.iter().map(|cell| cell.to_string()).collect()
}

/// The scores of all `outcomes` together, and the worst substations.
pub fn tables(mut outcomes: Vec<StressOutcome>) -> [ScoreTable; 2] {
    let count = |is_in_group: fn(&StressOutcome) -> bool, is_wrong: fn(&StressOutcome) -> bool| {
        let DayShare { hits, all } = DayShare::of(outcomes.iter().filter(|one| is_in_group(one)).map(is_wrong));
        format!("{} ({hits} of {all})", percent_of(hits, all))
    };
    let as_percent = |DayShare { hits, all }| percent_of(hits, all);
    let days = |share: fn(&StressOutcome) -> DayShare| as_percent(outcomes.iter().map(share).sum());
    let scores = [
        (
            "Loss of 35 % or more: ever `clean` ten operating days on",
            count(|one| one.missed.all > 0, |one| one.missed.hits > 0),
        ),
        ("Loss of 35 % or more: days flagged from then on", days(|one| one.flagged)),
        ("Clean: ever flagged", count(|one| !one.fouls, |one| one.false_flag_days > 0)),
        ("Fouling: ever flagged while clean", count(|one| one.fouls, |one| one.false_flag_days > 0)),
        ("A finding that it does not have", count(|_| true, |one| !one.false_findings.is_empty())),
        ("Operating days after the baseline with a verdict", days(|one| one.verdicts)),
        ("Interval covers the truth, all days", days(|one| one.covered[0])),
        ("Interval covers the truth, loss of 10 % or more", days(|one| one.covered[1])),
    ];
    let scores = ScoreTable {
        header: text_row([&"Stress test", &format!("{} substations", outcomes.len())]),
        rows: scores.iter().map(|(name, score)| text_row([name, score])).collect(),
    };
    outcomes.sort_by_key(|one| std::cmp::Reverse(one.badness()));
    let row = |one: &StressOutcome| {
        let findings = Vec::from_iter(one.false_findings.iter().map(|code| code.name())).join(", ");
        let [verdicts, covered] = [one.verdicts, one.covered[0]].map(as_percent);
        text_row([&one.index, &one.missed.hits, &one.false_flag_days, &findings, &verdicts, &covered, &one.description])
    };
    let header =
        text_row([&"Worst", &"Days missed", &"False flags", &"False findings", &"Verdicts", &"Covered", &"Scenario"]);
    [scores, ScoreTable { header, rows: outcomes.iter().take(WORST_COUNT).map(row).collect() }]
}

/// Each operating day of one substation, beside the truth.
pub fn trace(engine: &Engine, seed: u64, index: usize) -> ScoreTable {
    trace_of(&trial(engine, seed, index), |truth| truth.operating)
}

/// Those days of a trial that `is_shown`, beside the truth.
pub(super) fn trace_of(
    EvaluationTrial { scenario, days }: &EvaluationTrial,
    is_shown: fn(&DayTruth) -> bool,
) -> ScoreTable {
    let row = |(number, (day, truth)): (usize, &(FoulingStatus, DayTruth))| {
        let loss =
            day.diagnosis.ua_loss.map(|loss| format!("{:.3} ({:.3} to {:.3})", loss.estimate, loss.low, loss.high));
        let excess = day.diagnosis.excess_return_k.or(day.diagnosis.hot_water.map(|heater| heater.excess_return_k));
        let excess = excess.map(|excess| format!("{:.1} ({:.1} to {:.1})", excess.estimate, excess.low, excess.high));
        let findings = Vec::from_iter(day.diagnosis.findings.iter().map(|finding| finding.code.name())).join(", ");
        text_row([
            &number,
            &format!("{:.3}", truth.ua_loss),
            &loss.unwrap_or_default(),
            &excess.unwrap_or_default(),
            &day.status.name(),
            &findings,
            &Vec::from_iter(
                [day.reason.as_str()]
                    .into_iter()
                    .chain(day.diagnosis.findings.iter().map(|finding| finding.detail.as_str())),
            )
            .join(" "),
        ])
    };
    ScoreTable {
        header: text_row([
            &"Day",
            &"True loss",
            &"Estimate",
            &"Excess, K",
            &"Status",
            &"Findings",
            &describe(scenario),
        ]),
        rows: days.iter().enumerate().filter(|(_, (_, truth))| is_shown(truth)).map(row).collect(),
    }
}
