//! The signs in the steady points and their fit: a bypass, co-current piping, a shared meter and a sensor's offset.

use crate::{
    methods::{
        common::{findings::FindingSign, statistics::Line},
        substation::{corrected::LossEstimate, history::OperatingDay, point::Point, slope::SlopeSums},
    },
    model::AlertCode,
};

/// Changes of pump speed stay below the higher factor; a finding ends below the lower.
const BYPASS_FLOW_FACTORS: (f64, f64) = (1.35, 1.55);
/// A new set point moves the rise at like supply by less than this factor.
const BYPASS_SUPPLY_FACTOR: f64 = 1.9;
/// Radiators cool their water by more than this share of its excess over the room.
const LEAST_RISE_SHARE: f64 = 0.105;
const ROOM_C: f64 = 20.0;
/// The logarithm of the odds for co-current flow that opens the finding, that ends the search, and that closes it.
/// The first is low, because few counterflow exchangers keep T2 above T3 at all.
const CO_CURRENT_EVIDENCE: (f64, f64, f64) = (0.3, -6.0, -25.0);
/// A sensor's error counts from so many kelvin if it is new, if it was always there, and if it makes the returns cross.
/// Two healthy sensors can be nearly 2 K apart.
const OFFSET_K: (f64, f64, f64) = (0.7, 2.0, 1.7);

/// With one of these findings, no single counterflow exchanger lies between the four sensors.
pub const OTHER_PIPING: [AlertCode; 2] = [AlertCode::SharedMeter, AlertCode::CoCurrent];

pub const CO_CURRENT: &str = "The primary return never falls below the secondary supply, and follows it as in co-current flow; \
                              check how the exchanger is piped.";

/// Judged at the day's highest load, where T3 − T4 is largest and its sensors' errors matter least.
pub fn bypass(today: &OperatingDay, earlier: &[OperatingDay], estimate: Option<&LossEstimate>) -> FindingSign {
    let Some(point) = today.steady().max_by(|a, b| a.power_kw.total_cmp(&b.power_kw)) else {
        return FindingSign::Unknown;
    };
    let [_, e3, e4] = estimate.map_or([0.0; 3], |estimate| estimate.changed_errors_k);
    let rise_k = (point.rise_k() - e3 + e4).max(0.1);
    let line =
        Line::through(earlier.iter().flat_map(OperatingDay::steady).map(|point| (point.power_kw, point.rise_k())));
    let usual_k = line.at(point.power_kw, line.slope(line.mean.1 / line.mean.0, 0.05 * line.mean.0));
    let advice = "look for an open bypass or mixing valve, or a pump that runs too fast";
    if point.t3 >= 38.0 && rise_k < LEAST_RISE_SHARE * (point.t3 - ROOM_C) {
        return FindingSign::Present(format!(
            "The building returns its water only {rise_k:.1} K below the supply of {:.0} °C; {advice}.",
            point.t3
        ));
    }
    // Where the pump's flow stays the same, the load falls with the rise, and only the supply shows what to expect.
    let by_supply =
        Line::through(earlier.iter().flat_map(OperatingDay::steady).map(|point| (point.t3, point.rise_k())));
    let at_supply_k =
        by_supply.at(point.t3, by_supply.slope(by_supply.mean.1 / (by_supply.mean.0 - ROOM_C).max(5.0), 2.0));
    let usual_k = if at_supply_k > BYPASS_SUPPLY_FACTOR * rise_k { usual_k.max(at_supply_k) } else { usual_k };
    match usual_k / rise_k {
        _ if earlier.len() < 5 || usual_k < 3.5 => FindingSign::Unknown,
        factor if factor >= BYPASS_FLOW_FACTORS.1 => FindingSign::Present(format!(
            "The building cools its water by {rise_k:.1} K where {usual_k:.1} K was usual; {advice}."
        )),
        factor if factor < BYPASS_FLOW_FACTORS.0 => FindingSign::Absent,
        _ => FindingSign::Unknown,
    }
}

/// `evidence` is `None` where T2 does fall below T3.
pub fn co_current(evidence: Option<f64>, is_open: bool) -> FindingSign {
    let (opens, ends, closes) = CO_CURRENT_EVIDENCE;
    match evidence {
        Some(odds) if odds >= opens => FindingSign::Present(CO_CURRENT.to_owned()),
        Some(odds) if odds > if is_open { closes } else { ends } => FindingSign::Unknown,
        _ => FindingSign::Absent,
    }
}

/// Compares points within each day, so that a cleaning or a sensor's step between days has no say.
pub fn falling_approach(days: &[OperatingDay]) -> FindingSign {
    let within = |day: &'_ OperatingDay| {
        let (power_kw, approach_k) = Line::through(day.steady().map(|point| (point.power_kw, point.approach_k()))).mean;
        Vec::from_iter(
            day.steady().map(|point: Point| (point.power_kw / power_kw - 1.0, point.approach_k() - approach_k)),
        )
    };
    let line = Line::through(days.iter().filter(|day| day.points.len() > 1).flat_map(within));
    if line.count >= 20.0 && line.correlation() < -0.6 && line.slope(0.0, 0.03) < -2.0 {
        let detail = "The return comes closer to the secondary return as the load rises, which no single exchanger \
                      does: the meter seems to cover hot water too.";
        return FindingSign::Present(detail.to_owned());
    }
    FindingSign::Unknown
}

/// An error that was always there shows in the baseline, and is looked for only `from_start`.
pub fn offset(estimate: &LossEstimate, window: &SlopeSums, from_start: bool) -> FindingSign {
    let between_returns = |[t2, _, t4]: [f64; 3]| t2 - t4;
    let (was_k, moved_k) = (between_returns(estimate.baseline_errors_k), between_returns(estimate.changed_errors_k));
    let (now_k, supply_k) = (was_k + moved_k, estimate.changed_errors_k[1]);
    let surely_k = if from_start { now_k.abs() - 2.0 * estimate.baseline_t4_error_sd_k } else { 0.0 };
    let repaired = was_k.abs() >= OFFSET_K.1 && now_k.abs() < OFFSET_K.1 / 2.0;
    let side = |error_k: f64| if error_k > 0.0 { "high" } else { "low" };
    let advice = "at every load; check the two return sensors, whose error is taken out of the estimate";
    if estimate.open_step.is_some() {
        FindingSign::Unknown
    } else if moved_k.abs() >= OFFSET_K.0 && !repaired {
        FindingSign::Present(format!(
            "Since the baseline, T2 − T4 has come to read {:.1} K too {} {advice}.",
            moved_k.abs(),
            side(moved_k)
        ))
    } else if supply_k.abs() >= OFFSET_K.0 {
        let (size_k, side) = (supply_k.abs(), side(supply_k));
        FindingSign::Present(format!(
            "Since the baseline, secondary_supply_c has come to read {size_k:.1} K too {side}; check that sensor."
        ))
    } else if (surely_k >= OFFSET_K.1 && (now_k > 0.0 || window.crossed_share() > 0.3))
        || (surely_k >= OFFSET_K.2 && window.crossed_share() > 0.8)
    {
        FindingSign::Present(format!("T2 − T4 reads {:.1} K too {} {advice}.", now_k.abs(), side(now_k)))
    } else {
        FindingSign::Absent
    }
}
