//! The scores on measured substations: as they are, and with a loss added.

use rayon::prelude::*;

use super::{ScoreTable, ScoredMethod, added_fouling::MeasuredBaseline, is_judged, percent, statuses};
use crate::{
    engine::Engine,
    methods::common::statistics::median,
    model::{AlertCode, DAY, Field, FoulingStatus, Sample, Status, Time},
};

const ADDED_LOSS: f64 = 0.3;
const HEAVY_ADDED_LOSS: f64 = 0.5;
/// Days with a verdict over which the slow loss grows to `ADDED_LOSS`.
const GROWTH_DAYS: usize = 60;
/// Each loss is tried from this many starting days, in separate runs.
const TRIES: usize = 5;

const ROWS: [&str; 12] = [
    "Days to judge after the baseline",
    "December to February: days called `clean`",
    "Days flagged",
    "Flags that went away without a cleaning",
    "Lowest and highest loss",
    "Interval holds its winter's median loss, worst winter",
    "Findings, with their days",
    "Sudden 30 % added: tries flagged within 30 days",
    "Sudden 30 % added: median and most days to the flag",
    "Sudden 30 % added: median estimate after 30 days",
    "30 % grown over 60 days: tries flagged at its end",
    "50 % added to the last 60 days with a verdict: days flagged, and last estimate",
];

/// A column of scores for each exchanger. Each exchanger's samples must be in time order.
pub fn measured(engine: &Engine, exchangers: &[(String, Vec<Sample>)]) -> ScoreTable {
    let columns: Vec<_> = exchangers.par_iter().map(|(_, samples)| column(engine, samples)).collect();
    let row = |(index, name): (usize, &str)| {
        let cells = columns.iter().map(|column| column.get(index).cloned().unwrap_or_else(|| "-".to_owned()));
        [name.to_owned()].into_iter().chain(cells).collect()
    };
    ScoreTable {
        header: ["Estimate (slope)".to_owned()]
            .into_iter()
            .chain(exchangers.iter().map(|(id, _)| id.clone()))
            .collect(),
        rows: ROWS.into_iter().enumerate().map(row).collect(),
    }
}

/// The score by the estimate, with the score by the slope in brackets.
fn by_both_methods(score: impl Fn(ScoredMethod) -> String) -> String {
    format!("{} ({})", score(ScoredMethod::Estimate), score(ScoredMethod::Slope))
}

/// One exchanger's cells, in the order of `ROWS`.
fn column(engine: &Engine, samples: &[Sample]) -> Vec<String> {
    let days = statuses(engine, Default::default(), samples.iter().cloned());
    let is_learning =
        |day: &FoulingStatus| (day.diagnosis.data.baseline_days as usize) < engine.config().verdict.baseline_days;
    let after_baseline = &days[days.iter().rposition(is_learning).map_or(0, |last| last + 2).min(days.len())..];
    let zone = &engine.config().time.zone.0;
    let in_winter = |day: &&FoulingStatus| matches!(zone.to_datetime(day.header.time).month(), 12 | 1 | 2);
    let range = |method: ScoredMethod| {
        let losses = || days.iter().filter(|day| method.status(day).is_verdict()).filter_map(|day| method.loss(day));
        let ends = losses().reduce(f64::min).zip(losses().reduce(f64::max));
        ends.map_or("-".to_owned(), |(low, high)| format!("{:.0} to {:.0} %", 100.0 * low, 100.0 * high))
    };
    let days_with =
        |code: AlertCode| days.iter().filter(|day| day.diagnosis.findings.iter().any(|one| one.code == code)).count();
    let findings = AlertCode::findings()
        .filter(|code| days_with(*code) > 0)
        .map(|code| format!("`{}` {}", code.name(), days_with(code)));
    let mut cells = vec![
        after_baseline.iter().filter(|day| is_judged(day)).count().to_string(),
        by_both_methods(|method| {
            percent(after_baseline.iter().filter(in_winter).map(|day| method.status(day) == Status::Clean))
        }),
        by_both_methods(|method| days.iter().filter(|day| method.status(day).is_fouled()).count().to_string()),
        by_both_methods(|method| {
            let verdicts: Vec<_> =
                days.iter().map(|day| method.status(day)).filter(|status| status.is_verdict()).collect();
            verdicts.windows(2).filter(|pair| pair[0].is_fouled() && !pair[1].is_fouled()).count().to_string()
        }),
        by_both_methods(range),
        worst_winter_coverage(after_baseline).map_or("-".to_owned(), |share| format!("{:.1} %", 100.0 * share)),
        findings.reduce(|all, one| format!("{all}, {one}")).unwrap_or_else(|| "none".to_owned()),
    ];
    let judged: Vec<_> =
        after_baseline.iter().filter(|day| day.status.is_verdict()).map(|day| day.header.time.as_second()).collect();
    cells.extend(with_loss(engine, samples, &judged, days_with(AlertCode::SharedMeter) > 0).into_iter().flatten());
    cells
}

/// The share of a winter's verdicts whose interval holds that winter's median loss, in the winter in which it is least.
/// The truth is unknown, but an exchanger that is left alone hardly changes within a winter. `days` must
/// follow the baseline, whose own days are near no loss by definition.
fn worst_winter_coverage(days: &[FoulingStatus]) -> Option<f64> {
    let winter = |day: &FoulingStatus| {
        let time = jiff::tz::TimeZone::UTC.to_datetime(day.header.time);
        time.year() + i16::from(time.month() > 7)
    };
    let coverage = |days: &[FoulingStatus]| {
        let losses =
            Vec::from_iter(days.iter().filter(|day| day.status.is_verdict()).filter_map(|day| day.diagnosis.ua_loss));
        let middle = median(&mut Vec::from_iter(losses.iter().map(|loss| loss.estimate)))?;
        Some(losses.iter().filter(|loss| (loss.low..=loss.high).contains(&middle)).count() as f64 / losses.len() as f64)
    };
    days.chunk_by(|a, b| winter(a) == winter(b)).filter_map(coverage).reduce(f64::min)
}

/// The last five cells: the scores with a loss added. `judged` has the start of each day that had a verdict. `None` if
/// there are too few such days, or the readings lack a needed field.
fn with_loss(engine: &Engine, samples: &[Sample], judged: &[Time], is_shared: bool) -> Option<[String; 5]> {
    // The loss is worked out from the power, which some files have only from a later date.
    let has_power = samples.iter().position(|sample| sample.values.get(Field::Power).is_some())?;
    let clean_until = samples[has_power].time + 30 * DAY;
    let judged = &judged[judged.partition_point(|start| *start < clean_until)..];
    let room = judged.len().checked_sub(GROWTH_DAYS + 1)?;
    let clean = MeasuredBaseline::of(
        &samples[has_power..samples.partition_point(|sample| sample.time < judged[0])],
        is_shared.then_some(samples),
    )?;
    let tries = |days: usize, loss_after: fn(usize) -> f64| {
        let one = |number: usize| {
            let period = &judged[room * (2 * number + 1) / (2 * TRIES)..][..days];
            let known = &samples[..samples.partition_point(|sample| sample.time < period[days - 1] + DAY)];
            let mut found = statuses(
                engine,
                Default::default(),
                clean.fouled(known, |time| loss_after(period.partition_point(|start| *start <= time))),
            );
            found.retain(|day| period.contains(&day.header.time.as_second()));
            found
        };
        Vec::from_iter((0..TRIES).map(one))
    };
    let sudden = tries(30, |days| if days > 0 { ADDED_LOSS } else { 0.0 });
    let slow = tries(GROWTH_DAYS, |days| ADDED_LOSS * days as f64 / GROWTH_DAYS as f64);
    let to_flag = |method: ScoredMethod| {
        let mut days: Vec<_> =
            sudden.iter().filter_map(|days| days.iter().position(|day| method.status(day).is_fouled())).collect();
        days.sort_unstable();
        days
    };
    let final_loss = |method: ScoredMethod| {
        let mut losses: Vec<_> = sudden.iter().filter_map(|days| method.loss(days.last()?)).collect();
        losses.sort_by(f64::total_cmp);
        losses.get(losses.len() / 2).map_or("-".to_owned(), |loss| format!("{:.0} %", 100.0 * loss))
    };
    let ends_flagged = |method: ScoredMethod| {
        slow.iter().filter(|days| days.last().is_some_and(|day| method.status(day).is_fouled())).count()
    };
    let mut heavy = statuses(
        engine,
        Default::default(),
        clean.fouled(samples, |time| if time >= judged[room + 1] { HEAVY_ADDED_LOSS } else { 0.0 }),
    );
    heavy.retain(|day| judged[room + 1..].contains(&day.header.time.as_second()));
    let heavy_loss = |method: ScoredMethod| {
        let last = heavy
            .iter()
            .rev()
            .find_map(|day| method.loss(day))
            .map_or("-".to_owned(), |loss| format!("{:.0} %", 100.0 * loss));
        format!("{}, {last}", heavy.iter().filter(|day| method.status(day).is_fouled()).count())
    };
    Some([
        by_both_methods(|method| format!("{} of {TRIES}", to_flag(method).len())),
        by_both_methods(|method| {
            to_flag(method).last().map_or("-".to_owned(), |most| {
                format!("{}, {}", to_flag(method)[to_flag(method).len() / 2] + 1, most + 1)
            })
        }),
        by_both_methods(final_loss),
        by_both_methods(|method| format!("{} of {TRIES}", ends_flagged(method))),
        by_both_methods(heavy_loss),
    ])
}
