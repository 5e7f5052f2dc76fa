//! Hot water that is made beside the heating, and metered with it.

use rand::Rng;

use super::SeededRng;

/// The primary return of the hot-water heater while a tap runs.
const TAP_RETURN_C: f64 = 22.0;
/// The primary return for the hot-water circulation.
const CIRCULATION_RETURN_C: f64 = 48.0;
/// The circulation's steady load, as a share of the peak hot-water load.
const CIRCULATION_SHARE: f64 = 0.04;

/// The capacity rate in kW/K and the return in °C at the meter: those of the `heating`, mixed with the hot water's.
pub fn mix(heating: (f64, f64), supply_c: f64, peak_kw: f64, hour: f64, random: &mut SeededRng) -> (f64, f64) {
    let tapping = random.random_bool(if (6.0..23.0).contains(&hour) { 0.45 } else { 0.05 });
    let tap_kw = if tapping { peak_kw * random.random::<f64>().powi(2) } else { 0.0 };
    let branch = |kw: f64, return_c: f64| (kw / (supply_c - return_c).max(5.0), return_c);
    let branches = [heating, branch(tap_kw, TAP_RETURN_C), branch(CIRCULATION_SHARE * peak_kw, CIRCULATION_RETURN_C)];
    let total_kw_k: f64 = branches.iter().map(|(kw_k, _)| kw_k).sum();
    (total_kw_k, branches.iter().map(|(kw_k, return_c)| kw_k * return_c).sum::<f64>() / total_kw_k)
}
