//! Turns a closed day and the memory into a status, its reason, the day's balance and the forecast.

use super::{
    balance::{ReturnExcess, balance},
    by_slope::SlopeComparison,
    day::sums::DaySums,
    history::OperatingHistory,
    memory::{AddDayOutcome, SubstationMemory},
    reference::ReferencedLoss,
    returns::prediction::steady_mean,
    slope::SlopeSums,
    verdict::{self, UNCERTAIN_LOSS},
};
use crate::{
    config::{Config, VerdictMethod},
    methods::{
        common::{
            assessment::{AlertSignal, DayAssessment},
            verdict::{MIN_COVERED_SECONDS, NO_READINGS, NoVerdict, TOO_FEW_READINGS, ruled_out_by},
        },
        forecast::curve::{FoulingSpeed, resistance_ratio},
    },
    model::{
        Asset, CostReference, DataQuality, Day, DesignKey, Diagnosis, HOUR, MethodResults, ReferenceSource, Status,
        round_significant,
    },
};

const MISSING_TEMPERATURES: &str =
    "Fouling cannot be judged without all four temperatures; its losses are against the target return.";

/// A verdict needs a steady stretch within this many days.
const MAX_EVIDENCE_AGE_DAYS: Day = 7;
/// A day counts towards the heating season's profile only if its load is known for this long.
const MIN_SEASON_DAY_SECONDS: i64 = 20 * HOUR;

/// Adds a closed day to the memory, and returns the day's assessment.
pub fn assess(
    memory: &mut SubstationMemory,
    day: Day,
    sums: &mut DaySums,
    asset: &Asset,
    config: &Config,
) -> DayAssessment {
    let heating = memory.choose_points(day, sums, config);
    let (sums, settings, outcome) = (&*sums, &config.verdict, memory.add_day(day, sums, config));
    memory.update_rating(asset, config);
    // Hot water is heat too, however little.
    let operating = sums.is_operating(if memory.is_shared { 0.0 } else { memory.history.trickle_kw() });
    let is_heating = operating && heating.share > 0.0;
    note_heat(memory, day, sums, (heating.share, is_heating), &outcome, config);
    let slopes = SlopeComparison::of(&memory.history, settings);
    let ruled_out = outcome.set_aside.as_deref().map(ruled_out_by);
    // A held day changes nothing for an exchanger that has no verdict yet.
    let is_held_while_learning =
        memory.held_days.last().is_some_and(|held| held.day == day) && !memory.history.can_judge();
    let ruled_out =
        if is_held_while_learning { Some(verdict::still_learning(&memory.history, settings)) } else { ruled_out };
    let no_verdict = ruled_out.or_else(|| no_verdict(&memory.history, day, sums, [operating, is_heating]));
    let by_slope = no_verdict.clone().unwrap_or_else(|| slopes.verdict(&memory.history, settings));
    // The last estimate outlasts a gap and the summer, but a day of operation must bear it out.
    let is_borne_out = outcome.bears_out_estimate && no_verdict.is_none();
    let is_current = outcome.fitted.is_some() || is_borne_out || (!is_heating && memory.held_days.is_empty());
    let (slope, referenced) = (slopes.report(by_slope.0), memory.referenced_loss(settings).filter(|_| is_current));
    let ua_loss = referenced.map(|loss| loss.ua_loss);
    let ((status, mut reason), loss) = match settings.method {
        VerdictMethod::Slope => (by_slope, slope.reduction),
        VerdictMethod::Corrected => (
            no_verdict.unwrap_or_else(|| corrected_verdict(memory, &outcome, referenced, config)),
            ua_loss.map(|loss| loss.estimate),
        ),
    };
    if outcome.fitted.is_some() || ua_loss.is_none() {
        memory.trend.forecast = referenced.and_then(|loss| memory.forecast(day, &loss, asset, config));
    }
    let is_usable_day = operating && outcome.set_aside.is_none();
    if is_usable_day && (outcome.slope_sums.steady_hours > 0.0 || memory.history.days().is_empty()) {
        memory.sample_day = Some(sums.load_profile.clone());
    }
    let (method_results, warm_return) =
        if is_usable_day { check_return(memory, day, sums, status, asset, config) } else { Default::default() };
    if outcome.set_aside.is_none() && sums.operating_seconds > 0 {
        let predicted = warm_return.as_ref().zip(method_results.return_temperature);
        memory.check_return_rise(
            day,
            sums,
            predicted.map(|((signal, _), block)| (*signal, block.predictor)),
            asset,
            config,
        );
    }
    if reason == MISSING_TEMPERATURES {
        reason = format!("{reason} {}", memory.return_rise_summary(sums));
    }
    let (excess_return_k, reference) = match referenced {
        Some(loss) => (memory.excess_return(&loss, config), Some(loss.source)),
        None => {
            let excess = memory.heating_returns.excess_return_k.filter(|_| sums.complete_readings == 0);
            (excess, excess.map(|_| ReferenceSource::Baseline))
        }
    };
    let resistance = |area_m2: f64| match settings.method {
        VerdictMethod::Slope => slopes.fouling_resistance_m2_k_w(&memory.history, area_m2, settings),
        VerdictMethod::Corrected => referenced.map(|loss| {
            area_m2 * loss.fitted.clean_resistance_k_kw() / 1000.0 * resistance_ratio(loss.ua_loss.estimate)
        }),
    };
    let target_c = asset.target_return_c.unwrap_or(config.exergy.target_return_c);
    let excess = match loss.filter(|_| status.is_verdict()) {
        Some(loss) => memory
            .excess_over_clean(referenced.map(|loss| loss.fitted), sums, &heating, loss, config)
            .map(|excess| (excess.of_share(heating.share), CostReference::CleanExchanger)),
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
        excess_return_k,
        reference,
        hot_water: memory.hot_water_returns.report,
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
        window: memory.window_temperatures(settings),
    }
}

/// Adds the heating's share of the day's heat to the seasonal load, and an operating day to the growth of the fouling.
fn note_heat(
    memory: &mut SubstationMemory,
    day: Day,
    sums: &DaySums,
    (heating_share, is_heating): (f64, bool),
    outcome: &AddDayOutcome,
    config: &Config,
) {
    let heat_kwh = heating_share * sums.heat_kwh;
    if sums.covered_seconds >= MIN_SEASON_DAY_SECONDS && outcome.set_aside.is_none() {
        memory.trend.season.note(day, heat_kwh, is_heating);
    }
    let last_day = memory.held_days.last().or(memory.history.days().last()).map(|last| last.day);
    if last_day == Some(day) && memory.piping_fault().is_none() {
        let against_baseline =
            memory.estimate.filter(|estimate| estimate.is_believable()).map(|estimate| estimate.ua_loss);
        let loss = memory.referenced_loss(&config.verdict).map(|loss| loss.ua_loss).or(against_baseline);
        let fouling = loss.filter(|_| outcome.fitted.is_some()).map(|loss| resistance_ratio(loss.estimate));
        memory.trend.growth.note(heat_kwh, fouling, FoulingSpeed::Months);
    }
}

/// The corrected method's verdict, against the baseline or the plate. A loss that is too uncertain still has a bound on
/// its cost.
fn corrected_verdict(
    memory: &SubstationMemory,
    outcome: &AddDayOutcome,
    loss: Option<ReferencedLoss>,
    config: &Config,
) -> (Status, String) {
    let (status, reason) =
        memory.with_rating(verdict::corrected_verdict(memory, outcome, &config.verdict), loss, &config.verdict);
    match loss.filter(|_| reason.starts_with(UNCERTAIN_LOSS)).and_then(|loss| memory.cost_bound(&loss, config)) {
        Some(bound) => (status, format!("{reason} {bound}")),
        None => (status, reason),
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
fn no_verdict(
    history: &OperatingHistory,
    day: Day,
    sums: &DaySums,
    [operating, is_heating]: [bool; 2],
) -> Option<NoVerdict> {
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
    } else if !is_heating {
        (Status::NotOperating, "Its heating ran little or not at all on this day; the heat went to hot water.")
    } else if sums.complete_readings == 0 {
        (Status::NotAssessable, MISSING_TEMPERATURES)
    } else if !has_recent_points {
        (Status::InsufficientData, "The load has not been steady for long enough to compare on any recent day.")
    } else {
        return None;
    };
    Some((status, reason.to_owned()))
}

fn data_quality(sums: &DaySums, steady: &SlopeSums, history: &OperatingHistory) -> DataQuality {
    let rounded = |hours: f64| (hours * 100.0).round() / 100.0;
    DataQuality {
        readings: sums.measured_readings(),
        covered_hours: rounded(sums.covered_seconds as f64 / HOUR as f64),
        steady_hours: rounded(steady.steady_hours.into()),
        crossed_hours: rounded(steady.crossed_hours.into()),
        baseline_days: history.baseline().len() as u32,
    }
}
