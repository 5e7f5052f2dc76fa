//! Turns a closed day and the memory into a status, its reason, the day's balance and the forecast.

use super::{
    balance::{ReturnExcess, balance, measured_returns_c},
    by_slope::{self, SlopeComparison},
    corrected::FittedExchanger,
    day::sums::DaySums,
    history::{OperatingDay, OperatingHistory},
    memory::{DayOutcome, SubstationMemory},
    returns::prediction::steady_mean,
    slope::SlopeSums,
    verdict,
};
use crate::{
    config::{Config, VerdictMethod},
    methods::{
        common::{
            assessment::{AlertSignal, Assessment},
            verdict::{MIN_COVERED_SECONDS, NO_READINGS, NoVerdict, TOO_FEW_READINGS, ruled_out_by},
        },
        forecast::{
            curve::{FoulingSpeed, fouling},
            growth::{CleaningPrices, ForecastInputs, is_worth_a_forecast},
        },
    },
    model::{
        Asset, DataQuality, Day, DesignKey, Diagnosis, Forecast, HOUR, LossBasis, MethodResults, Status, UaLoss,
        tidy_small,
    },
};

/// For so many days in operation without a steady stretch, the last verdict stands.
const MAX_EVIDENCE_AGE_DAYS: Day = 7;
/// The price of fouling is taken from so many days of the baseline, and as many of the window.
const PRICED_DAYS: usize = 3;

pub fn assess(memory: &mut SubstationMemory, day: Day, sums: &DaySums, asset: &Asset, config: &Config) -> Assessment {
    let (settings, outcome) = (&config.verdict, memory.take(day, sums, config));
    let operating = sums.is_operating(memory.history.trickle_kw());
    if sums.covered_seconds >= 20 * HOUR && outcome.distrust.is_none() {
        memory.trend.season.note(day, sums.heat_kwh, operating);
    }
    let slopes = SlopeComparison::of(&memory.history, settings);
    let distrust = outcome.distrust.as_deref().map(ruled_out_by);
    let obstacle = distrust.or_else(|| obstacle(&memory.history, day, sums, operating));
    let by_slope = obstacle.clone().unwrap_or_else(|| slopes.verdict(&memory.history, settings));
    let (slope, estimate) = (slopes.block(by_slope.0), verdict::shown(memory).copied());
    let ua_loss = estimate.map(|estimate| estimate.ua_loss);
    let ((status, reason), loss) = match settings.method {
        VerdictMethod::Slope => (by_slope, slope.reduction),
        VerdictMethod::Corrected => {
            (obstacle.unwrap_or_else(|| verdict::corrected(memory, settings)), ua_loss.map(|loss| loss.estimate))
        }
    };
    if outcome.fitted.is_some() || ua_loss.is_none() {
        memory.trend.forecast =
            ua_loss.zip(outcome.fitted).and_then(|(loss, fitted)| forecast(memory, day, loss, &fitted, asset, config));
    }
    let is_believed = operating && outcome.distrust.is_none();
    if is_believed && (outcome.steady.steady_hours > 0.0 || memory.history.days().is_empty()) {
        memory.sample_day = Some(sums.trace.clone());
    }
    let (blocks, warm_return) =
        if is_believed { check_return(memory, day, sums, status, asset, config) } else { Default::default() };
    let resistance = |area_m2: f64| match settings.method {
        VerdictMethod::Slope => slopes.resistance(&memory.history, area_m2, settings),
        VerdictMethod::Corrected => {
            estimate.map(|found| area_m2 * found.clean_resistance_k_kw / 1000.0 * fouling(found.ua_loss.estimate))
        }
    };
    let target_c = asset.target_return_c.unwrap_or(config.exergy.target_return_c);
    let excess = match loss.filter(|_| status.is_verdict()) {
        Some(loss) => excess(memory, &outcome, sums, loss, config).zip(Some(LossBasis::CleanExchanger)),
        None if sums.complete_readings == 0 && outcome.distrust.is_none() => {
            ReturnExcess::over_target(sums, target_c).zip(Some(LossBasis::TargetReturn))
        }
        None => None,
    };
    let diagnosis = Diagnosis {
        ua_loss,
        slope: Some(slope),
        blocks,
        fouling_resistance_m2_k_w: asset.design.number(DesignKey::Area).and_then(resistance).and_then(tidy_small),
        findings: memory.findings.list(),
        forecast: memory.trend.forecast,
        cleaning: memory.cleaning.as_ref().map(|cleaning| cleaning.report),
        data: quality(sums, &outcome.steady, &memory.history),
    };
    let balance = operating.then(|| balance(sums, excess, target_c, config));
    Assessment {
        status,
        reason,
        loss,
        diagnosis,
        balance,
        cleaned: outcome.cleaned,
        bands: settings.bands(),
        warm_return,
    }
}

fn check_return(
    memory: &mut SubstationMemory,
    day: Day,
    sums: &DaySums,
    status: Status,
    asset: &Asset,
    config: &Config,
) -> (MethodResults, Option<(AlertSignal, String)>) {
    let today = memory.history.since_cleaning().last().filter(|last| last.day == day);
    let compared = memory.returns.compare(memory.has_single_exchanger(), today, sums, asset, config);
    let steady = today.and_then(steady_mean);
    memory.returns.learn(day, sums, steady, config);
    // An excess that could raise an alert is never explained away.
    let is_quiet = compared.as_ref().is_some_and(|compared| compared.excess_k() < config.return_temperature.excess_k);
    if let Some(estimate) =
        memory.estimate.filter(|estimate| is_quiet && estimate.fits() && !memory.tracker.has_unsettled_step())
    {
        memory.returns.note_sensors(estimate.changed_errors_k);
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
    let blocks = MethodResults {
        return_temperature: compared.as_ref().and_then(|compared| memory.returns.block(compared)),
        graph: sums.by_heat.means().and_then(against_graph).map(Box::new),
        ..MethodResults::default()
    };
    let cause = status.is_fouled().then_some("fouling").or_else(|| Some(memory.findings.list().first()?.code.name()));
    (blocks, compared.map(|compared| compared.signal(cause, config)))
}

/// What keeps any method from a verdict on this day.
fn obstacle(history: &OperatingHistory, day: Day, sums: &DaySums, operating: bool) -> Option<NoVerdict> {
    let fresh = history.since_cleaning().last().is_some_and(|last| day - last.day <= MAX_EVIDENCE_AGE_DAYS);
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
    } else if !fresh {
        (Status::InsufficientData, "The load has not been steady for long enough to compare on any recent day.")
    } else {
        return None;
    };
    Some((status, reason.to_owned()))
}

/// Over the steady points of the last day that had any.
fn excess(
    memory: &SubstationMemory,
    outcome: &DayOutcome,
    sums: &DaySums,
    loss: f64,
    config: &Config,
) -> Option<ReturnExcess> {
    let (points, (.., ambient_c)) = (&memory.history.since_cleaning().last()?.points, sums.by_heat.means()?);
    let fitted = outcome.fitted.or_else(|| memory.tracker.last_fitted());
    let clean_c = |points: &[_]| match (config.verdict.method, fitted) {
        (VerdictMethod::Slope, _) => {
            points.iter().map(|point| by_slope::clean_return_c(point, loss).unwrap_or(f64::NAN)).collect()
        }
        (VerdictMethod::Corrected, Some(fitted)) => fitted.returns_c(points, fouling(loss.max(0.0)), 0.0),
        (VerdictMethod::Corrected, None) => vec![f64::NAN; points.len()],
    };
    ReturnExcess::over(points, ambient_c, |points| [measured_returns_c(points), clean_c(points)])
}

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
    // A kWh costs more at a high load, so the price is a mean over days far apart.
    let (fouling, history) = (fouling(loss.estimate), &memory.history);
    let price = |days: &[OperatingDay], then: f64| {
        let points = days.iter().rev().step_by(days.len().div_ceil(PRICED_DAYS)).flat_map(|day| &day.points);
        let returns = |points: &[_]| [fouling, 0.0].map(|to| fitted.returns_c(points, then, to));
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

fn quality(sums: &DaySums, steady: &SlopeSums, history: &OperatingHistory) -> DataQuality {
    let rounded = |hours: f64| (hours * 100.0).round() / 100.0;
    DataQuality {
        readings: sums.readings,
        covered_hours: rounded(sums.covered_seconds as f64 / HOUR as f64),
        steady_hours: rounded(steady.steady_hours.into()),
        crossed_hours: rounded(steady.crossed_hours.into()),
        baseline_days: history.baseline().len() as u32,
    }
}
