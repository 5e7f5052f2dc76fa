//! Adds fouling to measured readings. It works through the LMTD, and so shares no model with the estimator under test.

use crate::{
    model::{Field, Sample, Time, Values},
    physics::exchange::{lmtd_k, other_end_k},
};

/// The primary film's share of the clean resistance.
const PRIMARY_FILM_SHARE: f64 = 0.65;
/// The primary film's resistance goes with the flow to the power of minus this.
const FLOW_EXPONENT: f64 = 0.7;

/// A measured substation in its clean state, as the readings of its baseline show it.
pub struct MeasuredBaseline {
    /// Subtracted from T2 − T4, so that nearly all readings have an LMTD despite sensor offsets. At most 0.
    offset_k: f64,
    /// The median of LMTD over load, which is 1/UA.
    resistance_k_kw: f64,
}

/// The load in kW and T1 to T4 in °C, if the reading has them all and the exchanger is in operation.
fn operating_point(values: &Values) -> Option<(f64, [f64; 4])> {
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
    /// `None` if no reading in operation has the power and all four temperatures.
    pub fn of(baseline: &[Sample]) -> Option<Self> {
        let all = || baseline.iter().filter_map(|sample| operating_point(&sample.values));
        let high_kw = percentile(all().map(|(power_kw, _)| power_kw), 90)?;
        let loaded = || all().filter(|(power_kw, _)| *power_kw > 0.3 * high_kw);
        let offset_k = (percentile(loaded().map(|(_, [_, t2, _, t4])| t2 - t4), 5)? - 0.2).min(0.0);
        let resistances = loaded()
            .filter_map(|(power_kw, [t1, t2, t3, t4])| Some(lmtd_k(t1 - t3, t2 - t4 - offset_k).ok()? / power_kw));
        Some(Self { offset_k, resistance_k_kw: percentile(resistances, 50)? })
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
            if let Some(return_c) = (loss > 0.0).then(|| self.return_c(&sample.values, loss / (1.0 - loss))).flatten() {
                sample.values.set(Field::PrimaryReturn, return_c);
            }
            sample
        })
    }

    /// The primary return with a fouling resistance of `fouling` times the clean resistance, by damped fixed-point
    /// iteration.
    fn return_c(&self, values: &Values, fouling: f64) -> Option<f64> {
        let (power_kw, [t1, t2, t3, t4]) = operating_point(values)?;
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
