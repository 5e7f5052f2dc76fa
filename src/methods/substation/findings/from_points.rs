//! The signs in the steady points and their fit: a bypass, co-current piping, a shared meter, a sensor's offset,
//! and a stuck sensor among sparse readings.

use crate::{
    methods::{
        common::{
            findings::FindingSign,
            statistics::{LineFit, median},
        },
        substation::{
            corrected::LossEstimate, day::clusters::PointClusters, history::OperatingDay, point::OperatingPoint,
            slope::SlopeSums,
        },
    },
    model::Field,
};

/// A new set point changes T3 − T4 at a given secondary supply by less than this factor.
const BYPASS_SUPPLY_FACTOR: f64 = 1.9;
const ROOM_C: f64 = 20.0;
/// A circuit that has ever cooled its water by this much may be designed for a small T3 − T4.
const MIN_DESIGNED_RISE_K: f64 = 1.5;
/// [`MIN_DESIGNED_RISE_K`] is tested only at a secondary supply of at least this.
const MIN_RADIATOR_SUPPLY_C: f64 = 55.0;
/// A secondary flow of at least this many times the usual flow shows a bypass. Changes of pump speed stay below it.
const BYPASS_PRESENT_FLOW_FACTOR: f64 = 1.65;
/// A secondary flow below this many times the usual flow shows that there is no bypass.
const BYPASS_ABSENT_FLOW_FACTOR: f64 = 1.35;
/// With a larger loss of UA the building may get too little heat.
const STARVING_LOSS: f64 = 0.5;
/// The earlier days that are needed to know the usual T3 − T4.
const MIN_EARLIER_DAYS: usize = 10;
/// A usual T3 − T4 below this is too small to compare with.
const MIN_USUAL_RISE_K: f64 = 3.5;

/// ln of the Bayes factor for co-current flow that shows it. Few exchangers are piped so, and many small ones look alike.
const CO_CURRENT_PRESENT_LN_ODDS: f64 = 8.0;
/// At a smaller T3 − T4 the sensors' errors can make either piping look like the other, and co-current flow costs little.
const MIN_CO_CURRENT_RISE_K: f64 = 3.5;
/// The log odds that end the search for co-current flow while the finding is not open.
const CO_CURRENT_ABSENT_LN_ODDS: f64 = -6.0;
/// The log odds that count towards closing an open co-current finding.
const CO_CURRENT_CLOSING_LN_ODDS: f64 = -25.0;

/// The points that are needed to tell that T2 − T4 falls with the load.
const MIN_APPROACH_POINTS: f64 = 20.0;
/// T2 − T4 falls with the load only if their correlation is below this.
const FALLING_APPROACH_CORRELATION: f64 = -0.6;
/// T2 − T4 falls with the load only if its slope, in K per mean load of the day, is below this.
const FALLING_APPROACH_SLOPE_K: f64 = -2.0;

/// The smallest sensor error that is reported if it arose after the baseline.
pub const MIN_NEW_OFFSET_K: f64 = 0.7;
/// The same for a return that may have hot water in it.
const MIN_MIXED_OFFSET_K: f64 = 3.0;
/// What each kelvin adds to that, by which fouling or the load has moved T2 − T4 too.
const OFFSET_PER_OTHER_CHANGE: f64 = 0.8;
/// The smallest error of T2 − T4 that is reported if it was always there. Two healthy sensors can be nearly 2 K apart.
const MIN_STANDING_OFFSET_K: f64 = 2.0;
/// The smallest error of T2 − T4 that is reported if it was always there and makes the returns cross in most hours.
const MIN_CROSSING_OFFSET_K: f64 = 1.7;

/// A temperature that moves by no more than this over days stands still.
const MAX_STILL_RANGE_K: f64 = 0.01;
/// It is stuck if the other two of T2, T3 and T4 have each moved by this much meanwhile.
const MIN_MOVING_RANGE_K: f64 = 1.5;

/// The detail of the co-current finding.
pub const CO_CURRENT_DETAIL: &str = "The primary return never falls below the secondary supply, and follows it as in co-current flow; \
                              check how the exchanger is piped.";

/// Whether the exchanger is so fouled that the building may get too little heat. Its pump then speeds up, which looks
/// like a bypass, and with the valve wide open T2 − T4 can fall as the load rises, as on a shared meter.
pub fn may_starve_building(estimate: Option<&LossEstimate>) -> bool {
    estimate.is_some_and(|estimate| estimate.is_believable() && estimate.ua_loss.low > STARVING_LOSS)
}

/// The sign of a secondary bypass: T3 − T4 is too small for radiators, or much smaller than on the `earlier` days. It
/// is judged at the day's highest load, where T3 − T4 is largest and the sensors' errors matter least.
pub fn bypass(today: &OperatingDay, earlier: &[OperatingDay], estimate: Option<&LossEstimate>) -> FindingSign {
    let Some(point) = today.operating_points().max_by(|a, b| a.power_kw.total_cmp(&b.power_kw)) else {
        return FindingSign::Unknown;
    };
    if may_starve_building(estimate) {
        return FindingSign::Unknown;
    }
    let [_, t3_error_k, t4_error_k] = estimate.map_or([0.0; 3], |estimate| estimate.changed_errors_k);
    let rise_k = (point.rise_k() - t3_error_k + t4_error_k).max(0.1);
    let line = LineFit::through(
        earlier.iter().flat_map(OperatingDay::operating_points).map(|point| (point.power_kw, point.rise_k())),
    );
    let usual_k = line.at(point.power_kw, line.slope(line.mean.1 / line.mean.0, 0.05 * line.mean.0));
    let advice = "look for an open bypass or mixing valve, or a pump that runs too fast";
    let highest_k = earlier
        .iter()
        .flat_map(OperatingDay::operating_points)
        .map(|point| point.rise_k())
        .fold(point.rise_k(), f64::max);
    if highest_k.max(rise_k) < MIN_DESIGNED_RISE_K
        && earlier.len() >= MIN_EARLIER_DAYS
        && point.t3 >= MIN_RADIATOR_SUPPLY_C
    {
        return FindingSign::Present(format!(
            "The building returns its water only {rise_k:.1} K below the supply of {:.0} °C; {advice}.",
            point.t3
        ));
    }
    // Where the pump's flow stays the same, the load falls with the rise, and only the supply shows what to expect.
    let by_supply = LineFit::through(
        earlier.iter().flat_map(OperatingDay::operating_points).map(|point| (point.t3, point.rise_k())),
    );
    let at_supply_k =
        by_supply.at(point.t3, by_supply.slope(by_supply.mean.1 / (by_supply.mean.0 - ROOM_C).max(5.0), 2.0));
    let usual_k = if at_supply_k > BYPASS_SUPPLY_FACTOR * rise_k { usual_k.max(at_supply_k) } else { usual_k };
    // A pump that follows the load holds T3 − T4 level, so the lines say nothing beyond the values that were seen.
    let usual_k = usual_k.min(highest_k);
    match usual_k / rise_k {
        _ if earlier.len() < MIN_EARLIER_DAYS => FindingSign::Unknown,
        factor if factor >= BYPASS_PRESENT_FLOW_FACTOR && usual_k >= MIN_USUAL_RISE_K => FindingSign::Present(format!(
            "The building cools its water by {rise_k:.1} K where {usual_k:.1} K was usual; {advice}."
        )),
        factor if factor < BYPASS_ABSENT_FLOW_FACTOR => FindingSign::Absent,
        _ => FindingSign::Unknown,
    }
}

/// The sign of co-current piping. `evidence` is its log odds, or `None` where T2 does fall below T3. `is_open` says
/// whether the finding is open, and `days` are the recent ones.
pub fn co_current(evidence: Option<f64>, is_open: bool, days: &[OperatingDay]) -> FindingSign {
    let mut rises_k = Vec::from_iter(days.iter().flat_map(OperatingDay::operating_points).map(|point| point.rise_k()));
    let can_tell = median(&mut rises_k).is_some_and(|rise_k| rise_k >= MIN_CO_CURRENT_RISE_K);
    match evidence {
        Some(ln_odds) if ln_odds >= CO_CURRENT_PRESENT_LN_ODDS && can_tell => {
            FindingSign::Present(CO_CURRENT_DETAIL.to_owned())
        }
        Some(ln_odds) if is_open && ln_odds > CO_CURRENT_CLOSING_LN_ODDS => FindingSign::Unknown,
        _ => FindingSign::Absent,
    }
}

/// Whether these log odds leave co-current piping possible.
pub fn may_be_co_current(ln_odds: f64) -> bool {
    ln_odds > CO_CURRENT_ABSENT_LN_ODDS
}

/// The sign of a shared meter: T2 − T4 falls as the load rises. Points are compared within each day, so that a cleaning
/// or a sensor's step between days has no effect.
pub fn falling_approach(days: &[OperatingDay]) -> FindingSign {
    let deviations_from_day_mean = |day: &'_ OperatingDay| {
        let (power_kw, approach_k) =
            LineFit::through(day.operating_points().map(|point| (point.power_kw, point.approach_k()))).mean;
        Vec::from_iter(
            day.operating_points()
                .map(|point: OperatingPoint| (point.power_kw / power_kw - 1.0, point.approach_k() - approach_k)),
        )
    };
    let line = LineFit::through(days.iter().filter(|day| day.points.len() > 1).flat_map(deviations_from_day_mean));
    if line.count >= MIN_APPROACH_POINTS
        && line.correlation() < FALLING_APPROACH_CORRELATION
        && line.slope(0.0, 0.03) < FALLING_APPROACH_SLOPE_K
    {
        let detail = "The return comes closer to the secondary return as the load rises, which no single exchanger \
                      does: the meter seems to cover hot water too.";
        return FindingSign::Present(detail.to_owned());
    }
    FindingSign::Unknown
}

/// The sign of a sensor's offset. An error that was always there shows in the baseline, and is looked for only if
/// `include_baseline_error` is set. `other_change_k` is the change of T2 − T4 since the baseline that the fit puts down to
/// other causes, as far as it could have mistaken those for a new offset.
pub fn offset(
    estimate: &LossEstimate,
    window: &SlopeSums,
    include_baseline_error: bool,
    other_change_k: f64,
) -> FindingSign {
    let min_new_k = if estimate.is_mixed { MIN_MIXED_OFFSET_K } else { MIN_NEW_OFFSET_K }
        + OFFSET_PER_OTHER_CHANGE * other_change_k.abs();
    let between_returns = |[t2, _, t4]: [f64; 3]| t2 - t4;
    let (baseline_error_k, new_error_k) =
        (between_returns(estimate.baseline_errors_k), between_returns(estimate.changed_errors_k));
    let (total_error_k, t3_error_k) = (baseline_error_k + new_error_k, estimate.changed_errors_k[1]);
    let error_lower_bound_k =
        if include_baseline_error { total_error_k.abs() - 2.0 * estimate.baseline_t4_error_sd_k } else { 0.0 };
    let repaired = baseline_error_k.abs() >= MIN_STANDING_OFFSET_K && total_error_k.abs() < MIN_STANDING_OFFSET_K / 2.0;
    let side = |error_k: f64| if error_k > 0.0 { "high" } else { "low" };
    let advice = "at every load; check the two return sensors, whose error is taken out of the estimate";
    if estimate.open_step.is_some() {
        FindingSign::Unknown
    } else if new_error_k.abs() >= min_new_k && !repaired {
        FindingSign::Present(format!(
            "Since the baseline, T2 − T4 has come to read {:.1} K too {} {advice}.",
            new_error_k.abs(),
            side(new_error_k)
        ))
    } else if t3_error_k.abs() >= min_new_k {
        let (size_k, side) = (t3_error_k.abs(), side(t3_error_k));
        FindingSign::Present(format!(
            "Since the baseline, secondary_supply_c has come to read {size_k:.1} K too {side}; check that sensor."
        ))
    } else if (error_lower_bound_k >= MIN_STANDING_OFFSET_K && (total_error_k > 0.0 || window.crossed_share() > 0.3))
        || (error_lower_bound_k >= MIN_CROSSING_OFFSET_K && window.crossed_share() > 0.8)
    {
        FindingSign::Present(format!(
            "T2 − T4 reads {:.1} K too {} {advice}.",
            total_error_k.abs(),
            side(total_error_k)
        ))
    } else {
        FindingSign::Absent
    }
}

/// The sign of a stuck sensor where a day has too few readings to show one: a return has had one value on the `earlier`
/// days and `today`, while the other temperatures have moved. A controller may hold either supply constant.
pub fn stuck_over_days(earlier: &[&OperatingDay], today: &PointClusters) -> FindingSign {
    if earlier.is_empty() || today.0.is_empty() {
        return FindingSign::Unknown;
    }
    let today = today.0.iter().map(|cluster| cluster.mean.point());
    let points = Vec::from_iter(earlier.iter().flat_map(|day| day.operating_points()).chain(today));
    let [t2, t3, t4] = [0, 1, 2].map(|sensor| {
        let values = || points.iter().map(|point| [point.t2, point.t3, point.t4][sensor]);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    });
    let stuck = [(Field::PrimaryReturn, t2, t4), (Field::SecondaryReturn, t4, t2)]
        .into_iter()
        .find(|(_, own_k, other_k)| *own_k <= MAX_STILL_RANGE_K && other_k.min(t3) >= MIN_MOVING_RANGE_K);
    match stuck {
        Some((field, ..)) => FindingSign::Present(format!(
            "{} has had one value for days while the other readings move; check that sensor and its input.",
            field.name()
        )),
        None => FindingSign::Absent,
    }
}
