//! The scores on simulated substations.

use super::{
    ScoreTable, ScoredMethod, is_judged, percent,
    trials::{EvaluationTrial, TrialScenario},
};
use crate::{
    engine::Engine,
    model::{AlertCode, FoulingStatus, Status},
    simulate::{DayTruth, Disturbance},
};

/// The table's columns: seconds between readings, and the heading.
const INTERVALS: [(i64, &str); 3] = [(300, "5 min"), (900, "15 min"), (3600, "1 h")];

/// A row's title, its value by the estimate, and its value by the slope where that method has one.
type ScoreRow = (String, String, Option<String>);

/// Simulates and scores every scenario at each interval. `size` is the number of clean substations, and the other
/// groups are in proportion. `done` is called after each interval.
pub fn simulated(engine: &Engine, seed: u64, size: usize, done: impl Fn()) -> ScoreTable {
    let columns = INTERVALS.map(|(interval, _)| {
        let trials = |set, scenario: TrialScenario, divisor: usize| {
            scenario.trials(engine, seed, set, size.div_ceil(divisor), interval)
        };
        let (clean, fouling) = (trials(0, TrialScenario::Clean, 1), trials(1, TrialScenario::Fouling, 2));
        let mut scores = verdicts(&clean, &fouling);
        scores.extend(sudden(&trials(2, TrialScenario::Sudden, 5)));
        scores.extend(cleanings(
            &trials(3, TrialScenario::Cleaned, 10),
            &trials(4, TrialScenario::DirtyBaseline, 10),
            &clean,
        ));
        let healthy: Vec<_> = clean
            .iter()
            .chain(&fouling)
            .filter(|trial| trial.disturbance().and_then(Disturbance::code).is_none())
            .collect();
        let faulty: Vec<_> = (5..)
            .zip(AlertCode::FAULTS)
            .map(|(set, code)| (code, trials(set, TrialScenario::Fault(code), 8)))
            .collect();
        scores.extend(findings(&faulty, &healthy));
        done();
        scores
    });
    let row = |index: usize| {
        let cell = |(_, estimate, slope): &ScoreRow| {
            slope.as_ref().map_or(estimate.clone(), |slope| format!("{estimate} ({slope})"))
        };
        [columns[0][index].0.clone()].into_iter().chain(columns.iter().map(|column| cell(&column[index]))).collect()
    };
    let header = ["Estimate (slope)"].into_iter().chain(INTERVALS.map(|(_, name)| name)).map(str::to_owned).collect();
    ScoreTable { header, rows: (0..columns[0].len()).map(row).collect() }
}

impl EvaluationTrial {
    fn disturbance(&self) -> Option<Disturbance> {
        self.scenario.disturbance.map(|(_, disturbance)| disturbance)
    }

    fn judged(&self) -> impl DoubleEndedIterator<Item = &(FoulingStatus, DayTruth)> {
        self.days.iter().filter(|(day, _)| is_judged(day))
    }

    fn is_ever_flagged(&self, method: ScoredMethod) -> bool {
        self.days.iter().any(|(day, _)| method.status(day).is_fouled())
    }

    fn ever_has(&self, code: AlertCode) -> bool {
        self.days.iter().any(|(day, _)| day.diagnosis.findings.iter().any(|finding| finding.code == code))
    }

    /// The operating days from the first day with a loss to the first day with a flag, both included.
    fn days_to_flag(&self, method: ScoredMethod) -> Option<usize> {
        let mut fouled = self.days.iter().filter(|(_, truth)| truth.operating && truth.ua_loss > 0.0);
        fouled.position(|(day, _)| method.status(day).is_fouled()).map(|before| before + 1)
    }

    fn has_cleaning(&self) -> bool {
        self.days.iter().any(|(day, _)| day.diagnosis.cleaning.is_some())
    }
}

fn by_both_methods(what: &str, score: impl Fn(ScoredMethod) -> String) -> ScoreRow {
    let [estimate, slope] = ScoredMethod::BOTH.map(score);
    (what.to_owned(), estimate, Some(slope))
}

fn estimate_only(what: impl Into<String>, value: String) -> ScoreRow {
    (what.into(), value, None)
}

/// The mean absolute error, in percentage points.
fn mean_points(errors: impl Iterator<Item = f64>) -> String {
    let (sum, count) = errors.fold((0.0, 0.0), |(sum, count), error| (sum + error.abs(), count + 1.0));
    format!("{:.1}", 100.0 * sum / count)
}

fn verdicts(clean: &[EvaluationTrial], fouling: &[EvaluationTrial]) -> Vec<ScoreRow> {
    let days = |trials: &'_ [&'_ [EvaluationTrial]]| -> Vec<(FoulingStatus, DayTruth)> {
        trials.iter().copied().flatten().flat_map(EvaluationTrial::judged).cloned().collect()
    };
    let (all, mut lossy) = (days(&[clean, fouling]), days(&[fouling]));
    lossy.retain(|(_, truth)| truth.ua_loss >= 0.1);
    let error = |days: &[(FoulingStatus, DayTruth)], method: ScoredMethod| {
        mean_points(days.iter().filter_map(|(day, truth)| Some(method.loss(day)? - truth.ua_loss)))
    };
    let covered = |days: &[(FoulingStatus, DayTruth)]| {
        percent(days.iter().filter_map(|(day, truth)| {
            day.diagnosis.ua_loss.map(|loss| (loss.low..=loss.high).contains(&truth.ua_loss))
        }))
    };
    let ends_fouled =
        || fouling.iter().filter_map(|trial| trial.judged().next_back()).filter(|(_, truth)| truth.ua_loss >= 0.2);
    vec![
        by_both_methods("Clean: ever flagged", |method| {
            percent(clean.iter().map(|trial| trial.is_ever_flagged(method)))
        }),
        by_both_methods("Clean: days called `clean`", |method| {
            percent(clean.iter().flat_map(EvaluationTrial::judged).map(|(day, _)| method.status(day) == Status::Clean))
        }),
        by_both_methods("Loss of 20 % or more: flagged at the season's end", |method| {
            percent(ends_fouled().map(|(day, _)| method.status(day).is_fouled()))
        }),
        by_both_methods("Mean error in points, all days", |method| error(&all, method)),
        by_both_methods("Mean error in points, loss of 10 % or more", |method| error(&lossy, method)),
        estimate_only("Interval covers the truth, all days", covered(&all)),
        estimate_only("Interval covers the truth, loss of 10 % or more", covered(&lossy)),
    ]
}

fn sudden(trials: &[EvaluationTrial]) -> Vec<ScoreRow> {
    let median = |method| {
        let mut days: Vec<_> = trials.iter().map(|trial| trial.days_to_flag(method).unwrap_or(usize::MAX)).collect();
        days.sort_unstable();
        days.get(days.len() / 2).filter(|days| **days < usize::MAX).map_or("never".to_owned(), usize::to_string)
    };
    vec![
        by_both_methods("Sudden 30 %: flagged within 7 operating days", |method| {
            percent(trials.iter().map(|trial| trial.days_to_flag(method).is_some_and(|days| days <= 7)))
        }),
        by_both_methods("Sudden 30 %: median days to the flag", median),
    ]
}

fn cleanings(cleaned: &[EvaluationTrial], dirty: &[EvaluationTrial], clean: &[EvaluationTrial]) -> Vec<ScoreRow> {
    let error = |trial: &EvaluationTrial| {
        let removed = trial.days.iter().take_while(|(_, truth)| !truth.cleaned).last()?.1.ua_loss;
        Some(trial.days.last()?.0.diagnosis.cleaning?.ua_loss_removed? - removed)
    };
    let is_reset = |trial: &EvaluationTrial| {
        trial
            .judged()
            .next_back()
            .and_then(|(day, _)| ScoredMethod::Estimate.loss(day))
            .is_some_and(|loss| loss.abs() < 0.07)
    };
    vec![
        estimate_only(
            "Cleaning without a record: recognised",
            percent(cleaned.iter().chain(dirty).map(EvaluationTrial::has_cleaning)),
        ),
        estimate_only(
            "Cleaning without a record: seen where there was none",
            percent(clean.iter().map(EvaluationTrial::has_cleaning)),
        ),
        estimate_only(
            "Mean error of the loss that it removed, in points",
            mean_points(cleaned.iter().chain(dirty).filter_map(error)),
        ),
        estimate_only("Dirty baseline: replaced by the better one", percent(dirty.iter().map(is_reset))),
    ]
}

fn findings(faulty: &[(AlertCode, Vec<EvaluationTrial>)], healthy: &[&EvaluationTrial]) -> Vec<ScoreRow> {
    let rates = faulty.iter().map(|(code, trials)| {
        let found = percent(trials.iter().map(|trial| trial.ever_has(*code)));
        let mistaken = percent(healthy.iter().map(|trial| trial.ever_has(*code)));
        estimate_only(format!("`{}`: on its fault / on healthy ones", code.name()), format!("{found} / {mistaken}"))
    });
    let all = || faulty.iter().flat_map(|(_, trials)| trials);
    rates
        .chain([by_both_methods("Those faults: ever flagged as fouling", |method| {
            percent(all().map(|trial| trial.is_ever_flagged(method)))
        })])
        .collect()
}
