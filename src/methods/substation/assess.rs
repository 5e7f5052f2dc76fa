//! Turns a closed day and the memory into a status, its reason, the day's balance and the forecast.

use super::{
    balance::{ReturnExcess, balance, measured_returns_c},
    by_slope::{self, SlopeComparison},
    corrected::FittedExchanger,
    day::sums::DaySums,
    history::{OperatingDay, OperatingHistory},
    memory::{AddDayOutcome, SubstationMemory},
    returns::prediction::steady_mean,
    slope::SlopeSums,
    verdict,
};
use crate::{
    config::{Config, VerdictMethod},
    methods::{
        common::{
            assessment::{AlertSignal, DayAssessment},
            verdict::{MIN_COVERED_SECONDS, NO_READINGS, NoVerdict, TOO_FEW_READINGS, ruled_out_by},
        },
        forecast::{
            curve::{FoulingSpeed, resistance_ratio},
            growth::{CleaningPrices, ForecastInputs, is_worth_a_forecast},
        },
    },
    model::{
        Asset, CostReference, DataQuality, Day, DesignKey, Diagnosis, Forecast, HOUR, MethodResults, Status, UaLoss,
        round_significant,
    },
};

/// A verdict needs a steady stretch within this many days.
const MAX_EVIDENCE_AGE_DAYS: Day = 7;
/// The cost of fouling is averaged over this many days of the baseline, and as many days of the window.
const PRICED_DAYS: usize = 3;
/// A day counts towards the heating season's profile only if its load is known for this long.
const MIN_SEASON_DAY_SECONDS: i64 = 20 * HOUR;

/// Adds a closed day to the memory, and returns the day's assessment.
pub fn assess(
    memory: &mut SubstationMemory,
    day: Day,
    sums: &DaySums,
    asset: &Asset,
    config: &Config,
) -> DayAssessment {
    let (settings, outcome) = (&config.verdict, memory.add_day(day, sums, config));
    let operating = sums.is_operating(memory.history.trickle_kw());
    if sums.covered_seconds >= MIN_SEASON_DAY_SECONDS && outcome.set_aside.is_none() {
        memory.trend.season.note(day, sums.heat_kwh, operating);
    }
    let slopes = SlopeComparison::of(&memory.history, settings);
    let ruled_out = outcome.set_aside.as_deref().map(ruled_out_by);
    // A held day changes nothing for an exchanger that has no verdict yet.
    let is_held_while_learning =
        memory.held_days.last().is_some_and(|held| held.day == day) && !memory.history.can_compare();
    let ruled_out =
        if is_held_while_learning { Some(verdict::still_learning(&memory.history, settings)) } else { ruled_out };
    let no_verdict = ruled_out.or_else(|| no_verdict(&memory.history, day, sums, operating));
    let by_slope = no_verdict.clone().unwrap_or_else(|| slopes.verdict(&memory.history, settings));
    // The last estimate outlasts a gap and the summer, but a day of operation must bear it out.
    let is_borne_out = outcome.bears_out_estimate && no_verdict.is_none();
    let is_current = outcome.fitted.is_some() || is_borne_out || (!operating && memory.held_days.is_empty());
    let (slope, estimate) =
        (slopes.report(by_slope.0), verdict::reportable_estimate(memory).copied().filter(|_| is_current));
    let ua_loss = estimate.map(|estimate| estimate.ua_loss);
    let ((status, reason), loss) = match settings.method {
        VerdictMethod::Slope => (by_slope, slope.reduction),
        VerdictMethod::Corrected => (
            no_verdict.unwrap_or_else(|| verdict::corrected_verdict(memory, &outcome, settings)),
            ua_loss.map(|loss| loss.estimate),
        ),
    };
    if outcome.fitted.is_some() || ua_loss.is_none() {
        memory.trend.forecast =
            ua_loss.zip(outcome.fitted).and_then(|(loss, fitted)| forecast(memory, day, loss, &fitted, asset, config));
    }
    let is_usable_day = operating && outcome.set_aside.is_none();
    if is_usable_day && (outcome.slope_sums.steady_hours > 0.0 || memory.history.days().is_empty()) {
        memory.sample_day = Some(sums.load_profile.clone());
    }
    let (method_results, warm_return) =
        if is_usable_day { check_return(memory, day, sums, status, asset, config) } else { Default::default() };
    let resistance = |area_m2: f64| match settings.method {
        VerdictMethod::Slope => slopes.fouling_resistance_m2_k_w(&memory.history, area_m2, settings),
        VerdictMethod::Corrected => estimate.map(|estimate| {
            area_m2 * estimate.clean_resistance_k_kw / 1000.0 * resistance_ratio(estimate.ua_loss.estimate)
        }),
    };
    let target_c = asset.target_return_c.unwrap_or(config.exergy.target_return_c);
    let excess = match loss.filter(|_| status.is_verdict()) {
        Some(loss) => excess_over_clean(memory, &outcome, sums, loss, config).zip(Some(CostReference::CleanExchanger)),
        None if sums.complete_readings == 0 && outcome.set_aside.is_none() => {
            ReturnExcess::over_target(sums, target_c).zip(Some(CostReference::TargetReturn))
        }
        None => None,
    };
    let diagnosis = Diagnosis {
        ua_loss,
        slope: Some(slope),
        method_results,
        fouling_resistance_m2_k_w: asset
            .design
            .number(DesignKey::Area)
            .and_then(resistance)
            .and_then(round_significant),
        findings: memory.findings.list(),
        forecast: memory.trend.forecast,
        cleaning: memory.cleaning.as_ref().map(|cleaning| cleaning.report),
        data: data_quality(sums, &outcome.slope_sums, &memory.history),
    };
    let balance = operating.then(|| balance(sums, excess, target_c, config));
    DayAssessment {
        status,
        reason,
        loss,
        diagnosis,
        balance,
        cleaned: outcome.cleaned,
        bands: settings.bands(),
        warm_return,
        fit_failure: outcome.fit_failure,
    }
}

/// Compares the day's return with its prediction and with the graph, and lets the predictor learn from the day. Returns
/// the event's method results and the signal for the warm-return alert.
fn check_return(
    memory: &mut SubstationMemory,
    day: Day,
    sums: &DaySums,
    status: Status,
    asset: &Asset,
    config: &Config,
) -> (MethodResults, Option<(AlertSignal, String)>) {
    let today = memory.history.since_cleaning().last().filter(|last| last.day == day);
    let comparison = memory.returns.compare(memory.has_single_exchanger(), today, sums, asset, config);
    let steady = today.and_then(steady_mean);
    memory.returns.learn(day, sums, steady, config);
    // Sensor errors are taken over only on a day without an excess that could raise an alert, lest they hide it.
    let is_below_alert_limit =
        comparison.as_ref().is_some_and(|comparison| comparison.excess_k() < config.return_temperature.excess_k);
    if let Some(estimate) = memory
        .estimate
        .filter(|estimate| is_below_alert_limit && estimate.is_believable() && !memory.tracker.has_unsettled_step())
    {
        memory.returns.apply_sensor_errors(estimate.changed_errors_k);
    }
    let against_graph = |(supply_c, return_c, _)| {
        let hours = sums.covered_seconds as f64 / HOUR as f64;
        sums.outdoors.compliance(
            &config.graph_of(asset)?.graph,
            [supply_c, return_c],
            hours,
            &config.return_temperature,
        )
    };
    let method_results = MethodResults {
        return_temperature: comparison.as_ref().and_then(|comparison| memory.returns.record_comparison(comparison)),
        graph: sums.heat_weighted.means().and_then(against_graph).map(Box::new),
        ..MethodResults::default()
    };
    let cause = status.is_fouled().then_some("fouling").or_else(|| Some(memory.findings.list().first()?.code.name()));
    (method_results, comparison.map(|comparison| comparison.signal(cause, config)))
}

/// The status and the reason, if the day's data allows no verdict by either method.
fn no_verdict(history: &OperatingHistory, day: Day, sums: &DaySums, operating: bool) -> Option<NoVerdict> {
    let has_recent_points = history.since_cleaning().last().is_some_and(|last| day - last.day <= MAX_EVIDENCE_AGE_DAYS);
    let (status, reason) = if sums.readings == 0 {
        (Status::InsufficientData, NO_READINGS)
    } else if sums.covered_seconds == 0 {
        (
            Status::InsufficientData,
            "The load is unknown: the readings are too far apart, or lack power, flow and counters.",
        )
    } else if !operating && sums.covered_seconds < MIN_COVERED_SECONDS {
        (Status::InsufficientData, TOO_FEW_READINGS)
    } else if !operating {
        (Status::NotOperating, "It delivered little or no heat on this day.")
    } else if sums.complete_readings == 0 {
        (
            Status::NotAssessable,
            "Fouling cannot be judged without all four temperatures; its losses are against the target return.",
        )
    } else if !has_recent_points {
        (Status::InsufficientData, "The load has not been steady for long enough to compare on any recent day.")
    } else {
        return None;
    };
    Some((status, reason.to_owned()))
}

/// The excess of the measured return over a clean exchanger's, at the steady points of the last day that had any.
fn excess_over_clean(
    memory: &SubstationMemory,
    outcome: &AddDayOutcome,
    sums: &DaySums,
    loss: f64,
    config: &Config,
) -> Option<ReturnExcess> {
    let (points, (.., ambient_c)) = (&memory.history.since_cleaning().last()?.points, sums.heat_weighted.means()?);
    let fitted = outcome.fitted.or_else(|| memory.tracker.last_fitted());
    let clean_c = |points: &[_]| match (config.verdict.method, fitted) {
        (VerdictMethod::Slope, _) => {
            points.iter().map(|point| by_slope::clean_return_c(point, loss).unwrap_or(f64::NAN)).collect()
        }
        (VerdictMethod::Corrected, Some(fitted)) => fitted.returns_c(points, resistance_ratio(loss.max(0.0)), 0.0),
        (VerdictMethod::Corrected, None) => vec![f64::NAN; points.len()],
    };
    ReturnExcess::over(points, ambient_c, |points| [measured_returns_c(points), clean_c(points)])
}

/// The forecast of the loss and of the best day to clean, with fouling priced at this exchanger's operating points.
fn forecast(
    memory: &mut SubstationMemory,
    day: Day,
    loss: UaLoss,
    fitted: &FittedExchanger,
    asset: &Asset,
    config: &Config,
) -> Option<Forecast> {
    if !is_worth_a_forecast(loss) {
        return None;
    }
    // Fouling costs more per kWh at a high load, so the price is a mean over days far apart.
    let (fouling, history) = (resistance_ratio(loss.estimate), &memory.history);
    let price = |days: &[OperatingDay], fouling_then: f64| {
        let points = days.iter().rev().step_by(days.len().div_ceil(PRICED_DAYS)).flat_map(|day| &day.points);
        let returns = |points: &[_]| [fouling, 0.0].map(|to| fitted.returns_c(points, fouling_then, to));
        ReturnExcess::over(points, config.exergy.ambient_c, returns)?.cost_per_kwh(config)
    };
    let per_kwh = (price(history.baseline(), 0.0)? + price(history.window(&config.verdict), fouling)?) / 2.0 / fouling;
    let prices = Some(CleaningPrices { per_kwh, cleaning: asset.cleaning_cost.unwrap_or(config.costs.cleaning) });
    let inputs = ForecastInputs {
        year: memory.trend.season.heating_year(),
        prices,
        bands: config.verdict.bands(),
        speed: FoulingSpeed::Months,
    };
    memory.trend.growth.forecast(day, loss.estimate, &inputs)
}

fn data_quality(sums: &DaySums, steady: &SlopeSums, history: &OperatingHistory) -> DataQuality {
    let rounded = |hours: f64| (hours * 100.0).round() / 100.0;
    DataQuality {
        readings: sums.readings,
        covered_hours: rounded(sums.covered_seconds as f64 / HOUR as f64),
        steady_hours: rounded(steady.steady_hours.into()),
        crossed_hours: rounded(steady.crossed_hours.into()),
        baseline_days: history.baseline().len() as u32,
    }
}
