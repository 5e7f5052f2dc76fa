//! Adds fouling to measured readings. It works through the LMTD, and so shares no model with the estimator under test.

use crate::{
    model::{Field, Sample, Time, Values},
    physics::exchange::{lmtd_k, other_end_k},
};

/// The primary film's share of the clean resistance.
const PRIMARY_FILM_SHARE: f64 = 0.65;
/// The primary film's resistance goes with the flow to the power of minus this.
const FLOW_EXPONENT: f64 = 0.7;

/// From this secondary supply up the heating runs.
const HEATING_SUPPLY_C: f64 = 30.0;
/// A return that is this far above a colder secondary supply is the hot water's.
const IDLE_RETURN_K: f64 = 15.0;

/// A measured substation in its clean state, as the readings of its baseline show it.
pub struct MeasuredBaseline {
    /// Subtracted from T2 − T4, so that nearly all readings have an LMTD despite sensor offsets. At most 0.
    offset_k: f64,
    /// The median of LMTD over load, which is 1/UA.
    resistance_k_kw: f64,
    hot_water: Option<MeasuredHotWater>,
}

/// What a shared meter's readings show of the hot water, and of the heating beside it.
#[derive(Clone, Copy)]
struct MeasuredHotWater {
    /// The circulation's load and return, from the readings without heating.
    load_kw: f64,
    return_c: f64,
    /// The heating's load for each kelvin of T3 − T4, from the readings with the fewest draws.
    heating_kw_k: f64,
}

impl MeasuredHotWater {
    /// `None` if hardly any of `samples` has heat without heating.
    fn of(samples: &[Sample]) -> Option<Self> {
        let all = || samples.iter().filter_map(|sample| operating_point(&sample.values));
        let idle = || all().filter(|(_, [_, t2, t3, _])| *t3 < HEATING_SUPPLY_C && *t2 > t3 + IDLE_RETURN_K);
        let load_kw =
            percentile(idle().map(|(power_kw, _)| power_kw), 25).filter(|_| 20 * idle().count() > all().count())?;
        let heating = all().filter(|(_, [.., t3, _])| *t3 >= HEATING_SUPPLY_C);
        Some(Self {
            load_kw,
            return_c: percentile(idle().map(|(_, celsius)| celsius[1]), 75)?,
            heating_kw_k: percentile(heating.map(|(power_kw, [.., t3, t4])| (power_kw - load_kw) / (t3 - t4)), 25)?,
        })
    }

    /// The heating's own load and temperatures, in a reading without a draw. `None` in any other.
    fn quiet_point(self, (power_kw, [t1, t2, t3, t4]): Point) -> Option<Point> {
        let (heating_kw, flow_kw_k) =
            (power_kw - self.load_kw, power_kw / (t1 - t2) - self.load_kw / (t1 - self.return_c));
        let is_quiet =
            t3 >= HEATING_SUPPLY_C && heating_kw <= self.heating_kw_k * (t3 - t4) && heating_kw.min(flow_kw_k) > 0.0;
        is_quiet.then(|| (heating_kw, [t1, t1 - heating_kw / flow_kw_k, t3, t4]))
    }
}

/// The load in kW, and T1 to T4 in °C.
type Point = (f64, [f64; 4]);

/// `None` unless the reading has every value, and the exchanger is in operation.
fn operating_point(values: &Values) -> Option<Point> {
    let [t1, t2, t3, t4] = Field::TEMPERATURES.map(|field| values.get(field));
    let (power_kw, celsius) = (values.get(Field::Power)?, [t1?, t2?, t3?, t4?]);
    (power_kw > 0.0 && celsius[0] - celsius[1] > 5.0 && celsius[2] > celsius[3]).then_some((power_kw, celsius))
}

fn percentile(values: impl Iterator<Item = f64>, percent: usize) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() * percent / 100).copied()
}

impl MeasuredBaseline {
    /// `None` if no reading in operation has the power and all four temperatures. `shared` are all the samples of a
    /// meter that covers hot water too.
    pub fn of(baseline: &[Sample], shared: Option<&[Sample]>) -> Option<Self> {
        let hot_water = shared.and_then(MeasuredHotWater::of);
        let points = || baseline.iter().filter_map(|sample| operating_point(&sample.values));
        let all =
            || points().filter_map(|point| hot_water.map_or(Some(point), |hot_water| hot_water.quiet_point(point)));
        let high_kw = percentile(all().map(|(power_kw, _)| power_kw), 90)?;
        let loaded = || all().filter(|(power_kw, _)| *power_kw > 0.3 * high_kw);
        let offset_k = (percentile(loaded().map(|(_, [_, t2, _, t4])| t2 - t4), 5)? - 0.2).min(0.0);
        let resistances = loaded()
            .filter_map(|(power_kw, [t1, t2, t3, t4])| Some(lmtd_k(t1 - t3, t2 - t4 - offset_k).ok()? / power_kw));
        Some(Self { offset_k, resistance_k_kw: percentile(resistances, 50)?, hot_water })
    }

    /// The samples with a warmer primary return: the return that the same load and other temperatures need once the
    /// share `loss_at(time)` of the UA is lost.
    pub fn fouled<'a>(
        &'a self,
        samples: &'a [Sample],
        loss_at: impl Fn(Time) -> f64 + 'a,
    ) -> impl Iterator<Item = Sample> + 'a {
        samples.iter().cloned().map(move |mut sample| {
            let loss = loss_at(sample.time);
            if let Some(return_c) =
                (loss > 0.0).then(|| self.metered_return_c(&sample.values, loss / (1.0 - loss))).flatten()
            {
                sample.values.set(Field::PrimaryReturn, return_c);
            }
            sample
        })
    }

    /// As [`Self::return_c`], at the meter. On a shared one the heating takes more water, and the hot water the same.
    fn metered_return_c(&self, values: &Values, fouling: f64) -> Option<f64> {
        let point @ (power_kw, [t1, t2, t3, t4]) = operating_point(values)?;
        let Some(hot_water) = self.hot_water else { return self.return_c(point, fouling) };
        let heating_kw = Some((power_kw - hot_water.load_kw).min(hot_water.heating_kw_k * (t3 - t4)))
            .filter(|kw| *kw > 0.0 && t3 >= HEATING_SUPPLY_C)?;
        let clean_c = t4 + self.offset_k + other_end_k(self.resistance_k_kw * heating_kw, t1 - t3).ok()?;
        let fouled_c = self.return_c((heating_kw, [t1, clean_c, t3, t4]), fouling)?;
        Some(t1 - power_kw / (power_kw / (t1 - t2) + heating_kw / (t1 - fouled_c) - heating_kw / (t1 - clean_c)))
    }

    /// The primary return with a fouling resistance of `fouling` times the clean resistance, by damped fixed-point
    /// iteration.
    fn return_c(&self, (power_kw, [t1, t2, t3, t4]): Point, fouling: f64) -> Option<f64> {
        let approach_k = (t2 - t4 - self.offset_k).max(0.05);
        let (clean_lmtd_k, mut fouled_c) = (lmtd_k(t1 - t3, approach_k).ok()?, t2);
        // The warmer return takes more flow, which thins the primary film.
        for _ in 0..6 {
            let film = 1.0 - PRIMARY_FILM_SHARE
                + PRIMARY_FILM_SHARE * ((t1 - fouled_c).max(0.5) / (t1 - t2)).powf(FLOW_EXPONENT);
            let lmtd_k = clean_lmtd_k * film + fouling * self.resistance_k_kw * power_kw;
            fouled_c = (fouled_c + t2 + other_end_k(lmtd_k, t1 - t3).ok()? - approach_k) / 2.0;
        }
        Some(fouled_c.min(t1 - 1.0))
    }
}
