//! The growth of the fouling since the last cleaning, and the forecast that follows from it.
//!
//! The mean cost since the last cleaning, that cleaning included, is lowest when the current rate of loss has risen to
//! that mean. So a cleaning pays from that moment. Rates are per unit of heat, which weighs them by the seasonal load.

use super::{
    curve::{FoulingSpeed, GrowthCurve, resistance_ratio},
    season::YearlyLoad,
};
use crate::model::{CleaningAdvice, Day, Forecast, GrowthLaw, Status, UaLoss, date, round_for_event};

/// With more samples of r than this, every second sample is dropped.
const MAX_SAMPLES: usize = 48;
/// A projection ends after ten years.
const HORIZON_DAYS: Day = 3653;
/// Removing sudden fouling is advised if the saving covers the cleaning within this many years.
const SUDDEN_PAYBACK_YEARS: f64 = 2.0;

/// A loss gets a forecast only if it is at least 5 % and its interval excludes zero.
pub fn is_worth_a_forecast(loss: UaLoss) -> bool {
    loss.estimate >= 0.05 && loss.low > 0.0
}

/// What a forecast needs beside the growth so far.
pub struct ForecastInputs {
    pub year: YearlyLoad,
    /// Without prices the forecast has no cost and no advice on cleaning.
    pub prices: Option<CleaningPrices>,
    /// The losses at which the partially and the highly fouled band begin.
    pub bands: [f64; 2],
    pub speed: FoulingSpeed,
}

/// The fouling since the last cleaning.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct FoulingGrowth {
    pub operating_days: u32,
    /// The heat delivered since the last cleaning.
    pub heat_kwh: f64,
    /// The sum of each day's heat times its r.
    pub fouled_kwh: f64,
    /// `(operating day, r)` pairs, in time order.
    pub samples: Vec<(u32, f32)>,
    /// How often `samples` has been halved.
    pub thinnings: u8,
    /// The curve fitted to `samples`. A new sample clears it.
    pub curve: Option<GrowthCurve>,
}

/// The prices that decide when a cleaning pays.
pub struct CleaningPrices {
    /// The cost of fouling for each kWh of heat and each unit of r.
    pub per_kwh: f64,
    /// The cost of one cleaning.
    pub cleaning: f64,
}

impl FoulingGrowth {
    /// Adds one operating day. `ratio` is that day's r, if known.
    pub fn note(&mut self, heat_kwh: f64, ratio: Option<f64>, speed: FoulingSpeed) {
        self.operating_days += 1;
        self.heat_kwh += heat_kwh;
        let Some(ratio) = ratio else { return };
        self.fouled_kwh += heat_kwh * ratio.max(0.0);
        if self
            .samples
            .last()
            .is_none_or(|(day, _)| self.operating_days - day >= speed.sample_spacing() << self.thinnings)
        {
            self.samples.push((self.operating_days, ratio as f32));
            self.curve = None;
        }
        if self.samples.len() > MAX_SAMPLES {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            self.thinnings += 1;
        }
    }

    /// Forgets how r has grown so far.
    pub fn forget_samples(&mut self) {
        (self.samples, self.curve) = (Vec::new(), None);
    }

    /// The forecast from today's `loss` of UA. `None` if no growth curve fits.
    pub fn forecast(&mut self, today: Day, loss: f64, inputs: &ForecastInputs) -> Option<Forecast> {
        let ForecastInputs { year, prices, bands, speed } = inputs;
        if self.curve.is_none() {
            let samples = self.samples.iter().map(|(day, r)| (f64::from(*day), f64::from(*r)));
            self.curve = GrowthCurve::fit(
                &Vec::from_iter(samples.chain([(self.operating_days.into(), resistance_ratio(loss))])),
                *speed,
            );
        }
        let (curve, now) = (self.curve?, f64::from(self.operating_days));
        let next_band =
            [Status::PartiallyFouled, Status::HighlyFouled].into_iter().zip(*bands).find(|(_, band)| loss < *band);
        let prices_or_zero = prices.as_ref().unwrap_or(&CleaningPrices { per_kwh: 0.0, cleaning: 0.0 });
        // The curve gives the growth, and today's estimate gives the level.
        let offset = resistance_ratio(loss) - curve.at(now);
        let mut projection = self.project(
            today,
            year,
            |time| curve.at(time) + offset,
            next_band.map(|(_, loss)| resistance_ratio(loss)),
            prices_or_zero,
        );
        if curve.is_sudden(*speed) && SUDDEN_PAYBACK_YEARS * projection.yearly_cost > prices_or_zero.cleaning {
            projection.cleaning_pays_on = Some(today);
        }
        let limit = curve.time_constant.map(|_| curve.scale + offset);
        Some(Forecast {
            law: if limit.is_some() { GrowthLaw::Asymptotic } else { GrowthLaw::Linear },
            limit: limit.and_then(|r| round_for_event(r / (1.0 + r))),
            time_constant_days: curve.time_constant,
            next_status: next_band.map(|(status, _)| status),
            next_status_on: projection.band_reached_on.map(date),
            yearly_cost: prices.as_ref().and_then(|_| round_for_event(projection.yearly_cost)),
            cleaning: prices.as_ref().map(|prices| match projection.cleaning_pays_on {
                Some(day) if day == today => CleaningAdvice::Now,
                None if limit.is_some() || prices.per_kwh == 0.0 => CleaningAdvice::Never,
                _ => CleaningAdvice::Later,
            }),
            cleaning_pays_on: projection.cleaning_pays_on.map(date),
        })
    }

    /// Steps into the future, by days through the first year and then by weeks. `ratio_at` gives r for a count of
    /// operating days, and `band_ratio` is the r at which the next band begins.
    fn project(
        &self,
        today: Day,
        year: &YearlyLoad,
        ratio_at: impl Fn(f64) -> f64,
        band_ratio: Option<f64>,
        prices: &CleaningPrices,
    ) -> FoulingProjection {
        let (mut day, mut time, mut heat_kwh, mut fouled_kwh) =
            (today, f64::from(self.operating_days), self.heat_kwh, self.fouled_kwh);
        let mut projection = FoulingProjection { band_reached_on: None, cleaning_pays_on: None, yearly_cost: 0.0 };
        let mut ratio = ratio_at(time);
        while day - today <= HORIZON_DAYS {
            let first_year = day - today < 365;
            if band_ratio.is_some_and(|band| ratio >= band) {
                projection.band_reached_on.get_or_insert(day);
            }
            if prices.per_kwh * (ratio * heat_kwh - fouled_kwh) > prices.cleaning {
                projection.cleaning_pays_on.get_or_insert(day);
            }
            if !first_year
                && projection.cleaning_pays_on.is_some()
                && projection.band_reached_on.is_some() == band_ratio.is_some()
            {
                break;
            }
            let (days, (daily_kwh, operating_share)) = (if first_year { 1 } else { 7 }, year.on(day + 1));
            projection.yearly_cost += if first_year { prices.per_kwh * ratio * daily_kwh } else { 0.0 };
            day += days;
            time += f64::from(days) * operating_share;
            heat_kwh += f64::from(days) * daily_kwh;
            let next_ratio = if operating_share > 0.0 { ratio_at(time) } else { ratio };
            fouled_kwh += f64::from(days) * daily_kwh * (std::mem::replace(&mut ratio, next_ratio) + next_ratio) / 2.0;
        }
        projection
    }
}

/// The dates and the yearly cost that a projection of the fouling without a cleaning gives.
struct FoulingProjection {
    band_reached_on: Option<Day>,
    cleaning_pays_on: Option<Day>,
    /// The cost of fouling over the next 365 days.
    yearly_cost: f64,
}

#[cfg(test)]
mod tests {
    use super::{super::season::SeasonalLoad, *};

    /// The forecast after 100 days of `curve` at 1000 kWh a day, with a price that makes r = 1 cost 20 a day.
    fn forecast(curve: impl Fn(f64) -> f64, cleaning: f64, summer_kwh: f64) -> Forecast {
        let (mut growth, mut season) = (FoulingGrowth::default(), SeasonalLoad::default());
        for day in -730..0 {
            let is_summer = (91..274).contains(&i32::rem_euclid(day, 365));
            let heat_kwh = if is_summer { summer_kwh } else { 1000.0 };
            season.note(day, heat_kwh, heat_kwh > 0.0);
        }
        (1..=100).for_each(|day| growth.note(1000.0, Some(curve(day.into())), FoulingSpeed::Months));
        let loss = curve(100.0) / (1.0 + curve(100.0));
        let prices = Some(CleaningPrices { per_kwh: 0.02, cleaning });
        growth
            .forecast(
                0,
                loss,
                &ForecastInputs {
                    year: season.heating_year(),
                    prices,
                    bands: [0.15, 0.25],
                    speed: FoulingSpeed::Months,
                },
            )
            .unwrap()
    }

    #[track_caller]
    fn assert_days_ahead(found: Option<jiff::civil::Date>, expected: Day, tolerance: Day) {
        assert!((date(expected - tolerance)..=date(expected + tolerance)).contains(&found.unwrap()), "{found:?}");
    }

    #[test]
    fn linear_growth_pays_at_the_root_of_twice_the_cost_over_the_rate() {
        // The loss rate is k·t with k = 0.02, so t = √(2·900/0.02) = 300. A loss of 15 % is r = 0.1765, at t = 176.5.
        let found = forecast(|day| 0.001 * day, 900.0, 1000.0);
        assert_eq!(
            (found.law, found.next_status, found.cleaning),
            (GrowthLaw::Linear, Some(Status::PartiallyFouled), Some(CleaningAdvice::Later))
        );
        assert_days_ahead(found.cleaning_pays_on, 200, 1);
        assert_days_ahead(found.next_status_on, 77, 0);
        assert!((found.yearly_cost.unwrap() / (0.01 * (465.0_f64.powi(2) - 100.0_f64.powi(2))) - 1.0).abs() < 0.005);
        assert_eq!(forecast(|day| 0.001 * day, 90.0, 1000.0).cleaning, Some(CleaningAdvice::Now));
    }

    #[test]
    fn a_sudden_fouling_is_not_expected_back() {
        // The fouling costs 20 · 0.3 · 365 = 2190 a year.
        let advice = |cleaning| forecast(|day| if day > 50.0 { 0.3 } else { 0.0 }, cleaning, 1000.0).cleaning;
        assert_eq!([advice(4300.0), advice(4500.0)], [Some(CleaningAdvice::Now), Some(CleaningAdvice::Never)]);
    }

    #[test]
    fn a_summer_without_heat_puts_the_date_off_by_its_length() {
        assert_days_ahead(forecast(|day| 0.001 * day, 900.0, 0.0).cleaning_pays_on, 200 + 183, 7);
    }

    #[test]
    fn a_loss_that_levels_off_never_pays_for_more_than_its_limit_times_its_time_constant() {
        // L·τ = 20 · 0.3 · 45 = 270.
        let curve = |day: f64| 0.3 * (1.0 - (-day / 45.0).exp());
        let expensive = forecast(curve, 280.0, 1000.0);
        assert_eq!(
            (expensive.cleaning, expensive.cleaning_pays_on, expensive.next_status_on),
            (Some(CleaningAdvice::Never), None, None)
        );
        assert!((expensive.limit.unwrap() - 0.3 / 1.3).abs() < 1e-3);
        assert_eq!(forecast(curve, 255.0, 1000.0).cleaning, Some(CleaningAdvice::Later));
    }
}
