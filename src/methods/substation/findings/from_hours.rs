//! The signs of hot water on the meter in a day's hourly means.

use crate::methods::{
    common::{findings::FindingSign, statistics::LineFit},
    substation::{
        point::OperatingPoint,
        quiet_hours::{MIN_USED_COOLING_K, is_heating, is_hot_water_alone, with_steady_supply},
    },
};

/// The hours of heat without heating that show hot water.
const MIN_IDLE_HOURS: usize = 4;
/// Sparse readings need more, since a mean over a stop can look the same.
const MIN_SPARSE_IDLE_HOURS: usize = 22;
/// In a stop of the heating the load is below this share of the usual.
const MAX_STOP_LOAD_SHARE: f64 = 0.5;
/// T3 is then this much colder than usual, and with hot water T2 − T4 is this much wider.
const MIN_STOP_CHANGE_K: f64 = 5.0;
/// A draw moves the load and the flow by this share from one hour to the next.
const MIN_DRAW_SHARE: f64 = 0.05;
/// It moves T3 − T4 by less than this share of that.
const MAX_FOLLOWING_SHARE: f64 = 0.4;
/// It moves T2 and T2 − T4 the other way, by at least this.
const MIN_RETURN_CHANGE_K: f64 = 0.2;
/// A day needs this many such changes, and this many times as many as go with the load.
const MIN_DRAWS: usize = 3;
/// Or, over this many hours of steady heating, T2 − T4 must go against the load per kelvin with this correlation.
const MIN_STEADY_HOURS: usize = 10;
const DRAW_CORRELATION: f64 = 0.75;
/// The least standard deviation of T2 − T4 over those hours. The sensors' lags give less.
const MIN_APPROACH_SPREAD_K: f64 = 0.45;

/// The day's sign of hot water: heat is taken while the heating is off, or the return falls whenever the load rises by
/// itself. The sign is never `Absent`, since a day may have too few draws to show it.
pub fn hot_water_sign(hours: &[OperatingPoint], is_sparse: bool, min_power_kw: f64) -> FindingSign {
    if hours.iter().filter(|hour| hour.power_kw >= min_power_kw && is_hot_water_alone(hour)).count()
        >= if is_sparse { MIN_SPARSE_IDLE_HOURS } else { MIN_IDLE_HOURS }
        || (!is_sparse && has_heat_in_stops(hours, min_power_kw))
    {
        return FindingSign::Present(
            "Heat is taken while the heating is off: the meter seems to cover hot water too.".to_owned(),
        );
    }
    let (mut opposed, mut aligned) = (0, 0);
    for pair in hours.windows(2).filter(|pair| pair.iter().all(is_heating)) {
        let change = |quantity: fn(&OperatingPoint) -> f64| (quantity(&pair[1]) / quantity(&pair[0])).ln();
        let [load, flow, rise] =
            [|point: &OperatingPoint| point.power_kw, OperatingPoint::primary_kw_k, OperatingPoint::rise_k].map(change);
        if load.abs().min(load.signum() * flow) > MIN_DRAW_SHARE && rise.abs() < MAX_FOLLOWING_SHARE * load.abs() {
            let falls = |quantity: fn(&OperatingPoint) -> f64| {
                load.signum() * (quantity(&pair[1]) - quantity(&pair[0])) < -MIN_RETURN_CHANGE_K
            };
            *(if falls(OperatingPoint::approach_k) && falls(|point| point.t2) {
                &mut opposed
            } else {
                &mut aligned
            }) += 1;
        }
    }
    if !is_sparse && (opposed >= MIN_DRAWS * aligned.max(1) || follows_daily_draws(hours)) {
        return FindingSign::Present(HOT_WATER_DRAWS.to_owned());
    }
    FindingSign::Unknown
}

/// Whether heat is taken in hours in which the secondary side is cooling down, and comes back far warmer than that. One
/// exchanger's T2 − T4 would shrink with its load.
fn has_heat_in_stops(hours: &[OperatingPoint], min_power_kw: f64) -> bool {
    let mut heating = Vec::from_iter(hours.iter().filter(|hour| is_heating(hour)));
    heating.sort_by(|a, b| a.power_kw.total_cmp(&b.power_kw));
    let Some(usual) = heating.get(2 * heating.len() / 3) else { return false };
    let is_stop = |hour: &&OperatingPoint| {
        (min_power_kw..MAX_STOP_LOAD_SHARE * usual.power_kw).contains(&hour.power_kw)
            && hour.t4 > 0.0
            && hour.cooling_k() >= MIN_USED_COOLING_K
            && hour.t3 < usual.t3 - MIN_STOP_CHANGE_K
            && hour.approach_k() > usual.approach_k() + MIN_STOP_CHANGE_K
    };
    hours.iter().filter(is_stop).count() >= MIN_IDLE_HOURS
}

/// Whether the return falls through the day as the load grows beyond the heating's. In a large building the draws are too
/// many to show as jumps.
fn follows_daily_draws(hours: &[OperatingPoint]) -> bool {
    let steady = Vec::from_iter(with_steady_supply(hours).filter(is_heating));
    let against_draws = |quantity: fn(&OperatingPoint) -> f64| {
        LineFit::through(steady.iter().map(|hour| (hour.secondary_kw_k().ln(), quantity(hour))))
    };
    let (approach, flow) = (against_draws(OperatingPoint::approach_k), against_draws(|hour| hour.primary_kw_k().ln()));
    steady.len() >= MIN_STEADY_HOURS
        && flow.varies(MIN_DRAW_SHARE / 2.0)
        && approach.yy > approach.count * MIN_APPROACH_SPREAD_K.powi(2)
        && approach.correlation() < -DRAW_CORRELATION
        && flow.correlation() > DRAW_CORRELATION / 2.0
}

/// The detail of a shared meter that its draws have shown.
pub const HOT_WATER_DRAWS: &str = "The load jumps while the secondary side does not, and the return falls with it: \
                                   the meter seems to cover hot water too.";
