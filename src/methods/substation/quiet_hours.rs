//! Picks the hours of a day in which the heating ran steadily and the least hot water was drawn. On a shared meter they
//! stand in for the steady stretches.

use super::{
    day::clusters::PointClusters,
    point::{MIN_COOLING_K, OperatingPoint},
};

/// Below this secondary supply the heating is off.
pub const MIN_HEATING_SUPPLY_C: f64 = 27.0;
/// Below this T3 − T4, the heating takes too little to be seen beside the hot water.
const MIN_HEATING_RISE_K: f64 = 1.5;
/// In a steady hour, T3 is within this of the hours before and after it.
const MAX_SUPPLY_CHANGE_K: f64 = 2.5;
/// An hour whose T3 − T4 is below this share of the day's upper quartile is left out: the heating may be stopping.
const MIN_SHARE_OF_USUAL_RISE: f64 = 0.45;
/// An hour whose load per kelvin is below this share of the day's lower quartile had no heating, whatever its sensors say.
const MIN_SHARE_OF_USUAL_FLOW: f64 = 0.65;
/// A day gives at least the first and at most the second number of quiet hours.
const QUIET_HOURS: [usize; 2] = [3, 10];
/// Beyond the fewest, an hour is quiet if its load per kelvin is within this factor of theirs.
const QUIET_TOLERANCE: f64 = 1.03;

/// The heating may be off if T3 is below this.
const MAX_IDLE_SUPPLY_C: f64 = 32.0;
/// A return cannot come from the heating's exchanger, however fouled, if it is further above T3 than the first of these,
/// plus the second for each kelvin of T3 − T4.
const MIN_FOREIGN_RETURN_K: f64 = 12.0;
const FOREIGN_RETURN_PER_RISE: f64 = 3.0;
/// Water that only leaks through is cooled by less than this.
pub const MIN_USED_COOLING_K: f64 = 8.0;

/// A day's quiet hours, and what they say of its other hours.
#[derive(Default)]
pub struct QuietHours {
    pub points: PointClusters,
    pub heating: HeatingPart,
    /// The hours in which the heating ran.
    pub heating_hours: u8,
}

/// What the heating and the circulation took of a day's heat.
#[derive(Default)]
pub struct HeatingPart {
    /// Their share of it, which is 0 if the heating did not run.
    pub share: f64,
    /// The hours of heating, with the draws taken out of their load but not out of their return. Empty unless the day is
    /// judged by its quiet hours.
    pub points: PointClusters,
}

/// Whether the heating takes heat at this point.
pub fn is_heating(point: &OperatingPoint) -> bool {
    point.t3 >= MIN_HEATING_SUPPLY_C
        && point.t4 > 0.0
        && point.rise_k() >= MIN_HEATING_RISE_K
        && point.cooling_k() >= MIN_COOLING_K
        && point.power_kw > 0.0
}

/// The `hours` whose secondary supply is that of the hours before and after them.
pub fn with_steady_supply(hours: &[OperatingPoint]) -> impl Iterator<Item = OperatingPoint> {
    let is_steady = |(index, hour): &(usize, &OperatingPoint)| {
        let around = &hours[index.saturating_sub(1)..hours.len().min(index + 2)];
        around.iter().all(|other| (other.t3 - hour.t3).abs() <= MAX_SUPPLY_CHANGE_K)
    };
    hours.iter().enumerate().filter(is_steady).map(|(_, hour)| *hour)
}

impl QuietHours {
    /// The quiet ones of a day's `hours`. `None` if the heating did not run steadily for long enough. `circulation_kw` is the load of the
    /// circulation, as far as it is known.
    pub fn of(hours: &[OperatingPoint], circulation_kw: f64) -> Option<Self> {
        let mut steady = Vec::from_iter(with_steady_supply(hours).filter(is_heating));
        steady.sort_by(|a, b| a.rise_k().total_cmp(&b.rise_k()));
        let usual_rise_k = steady.get(3 * steady.len() / 4)?.rise_k();
        steady.retain(|hour| hour.rise_k() >= MIN_SHARE_OF_USUAL_RISE * usual_rise_k);
        // A draw raises the load, and leaves the heating's temperatures alone.
        let least_kw = steady.iter().map(|hour| hour.power_kw).fold(f64::MAX, f64::min);
        let circulation_kw = circulation_kw.clamp(0.0, least_kw / 2.0);
        let per_kelvin = |hour: &OperatingPoint| (hour.power_kw - circulation_kw) / hour.rise_k();
        steady.sort_by(|a, b| per_kelvin(a).total_cmp(&per_kelvin(b)));
        let usual_kw_k = per_kelvin(steady.get(steady.len() / 4)?);
        steady.retain(|hour| per_kelvin(hour) >= MIN_SHARE_OF_USUAL_FLOW * usual_kw_k);
        let quiet_kw_k = per_kelvin(steady.get(QUIET_HOURS[0] - 1)?);
        let heating_hours = hours
            .iter()
            .filter(|hour| is_heating(hour) && hour.rise_k() >= MIN_SHARE_OF_USUAL_RISE * usual_rise_k)
            .count() as u8;
        let mut points = PointClusters::default();
        for hour in steady.iter().take(QUIET_HOURS[1]).filter(|hour| per_kelvin(hour) <= QUIET_TOLERANCE * quiet_kw_k) {
            points.add(hour, 1.0);
        }
        // The same errors are in all of them, and what differs between them is mostly draws.
        points.reduce_to(1);
        let without_draws_kw = |hour: &OperatingPoint| hour.power_kw.min(circulation_kw + quiet_kw_k * hour.rise_k());
        let (mut heating, heat_kwh) = (HeatingPart::default(), hours.iter().map(|hour| hour.power_kw).sum::<f64>());
        for hour in hours.iter().filter(|hour| is_heating(hour)) {
            let power_kw = without_draws_kw(hour);
            heating.share += power_kw / heat_kwh;
            heating.points.add(&OperatingPoint { power_kw, ..*hour }, 1.0);
        }
        Some(Self { points, heating, heating_hours })
    }
}

/// The mean load and return of the circulation alone: of the hours of least load among those in which only hot water took
/// heat. `None` with too few such hours.
pub fn circulation_alone(hours: &[OperatingPoint]) -> Option<(f64, f64)> {
    let mut idle = Vec::from_iter(hours.iter().filter(|hour| is_hot_water_alone(hour)));
    idle.sort_by(|a, b| a.power_kw.total_cmp(&b.power_kw));
    let quiet = idle.get(..QUIET_HOURS[0]).filter(|_| idle.len() >= 2 * QUIET_HOURS[0])?;
    let mean = |quantity: fn(&OperatingPoint) -> f64| {
        quiet.iter().map(|hour| quantity(hour)).sum::<f64>() / quiet.len() as f64
    };
    Some((mean(|hour| hour.power_kw), mean(|hour| hour.t2)))
}

/// Whether heat is taken at this point while the heating is off.
pub fn is_hot_water_alone(point: &OperatingPoint) -> bool {
    point.power_kw > 0.0
        && point.cooling_k() >= MIN_USED_COOLING_K
        && point.t4 > 0.0
        && point.t3 < MAX_IDLE_SUPPLY_C
        && point.t2 > point.t3 + MIN_FOREIGN_RETURN_K + FOREIGN_RETURN_PER_RISE * point.rise_k().abs()
}
