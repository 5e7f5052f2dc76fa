//! The growth of the fouling since the last cleaning, and the forecast that follows from it.
//!
//! The mean cost since the last cleaning, that cleaning included, is lowest when the current rate of loss has reached
//! it. So a cleaning pays from that moment. Rates are per unit of heat, which weighs them by the seasonal load.

use super::{
    curve::{FoulingSpeed, GrowthCurve, fouling},
    season::YearlyLoad,
};
use crate::model::{CleaningAdvice, Day, Forecast, GrowthLaw, Status, UaLoss, date, tidy};

const MAX_SAMPLES: usize = 48;
const HORIZON_DAYS: Day = 3653;
/// Removing a sudden fouling pays if it does so within this time.
const SUDDEN_PAYBACK_YEARS: f64 = 2.0;

/// A smaller loss, or one that may be none, has no forecast.
pub fn is_worth_a_forecast(loss: UaLoss) -> bool {
    loss.estimate >= 0.05 && loss.low > 0.0
}

/// What a forecast needs beside the growth so far.
pub struct ForecastInputs {
    pub year: YearlyLoad,
    /// Without them there is no advice on cleaning.
    pub prices: Option<CleaningPrices>,
    /// The losses at which both bands begin.
    pub bands: [f64; 2],
    pub speed: FoulingSpeed,
}

/// The fouling since the last cleaning.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct FoulingGrowth {
    pub operating_days: u32,
    pub heat_kwh: f64,
    /// The sum of each day's heat times its r.
    pub fouled_kwh: f64,
    pub samples: Vec<(u32, f32)>,
    pub thinned: u8,
    pub curve: Option<GrowthCurve>,
}

pub struct CleaningPrices {
    /// Of a kWh of heat, for each unit of r.
    pub per_kwh: f64,
    pub cleaning: f64,
}

impl FoulingGrowth {
    /// For each operating day, with r where it is known.
    pub fn note(&mut self, heat_kwh: f64, fouling: Option<f64>, speed: FoulingSpeed) {
        self.operating_days += 1;
        self.heat_kwh += heat_kwh;
        let Some(fouling) = fouling else { return };
        self.fouled_kwh += heat_kwh * fouling.max(0.0);
        if self.samples.last().is_none_or(|(day, _)| self.operating_days - day >= speed.spacing() << self.thinned) {
            self.samples.push((self.operating_days, fouling as f32));
            self.curve = None;
        }
        if self.samples.len() > MAX_SAMPLES {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            self.thinned += 1;
        }
    }

    /// `loss` is today's.
    pub fn forecast(&mut self, today: Day, loss: f64, inputs: &ForecastInputs) -> Option<Forecast> {
        let ForecastInputs { year, prices, bands, speed } = inputs;
        if self.curve.is_none() {
            let samples = self.samples.iter().map(|(day, r)| (f64::from(*day), f64::from(*r)));
            self.curve =
                GrowthCurve::fit(&Vec::from_iter(samples.chain([(self.operating_days.into(), fouling(loss))])), *speed);
        }
        let (curve, now) = (self.curve?, f64::from(self.operating_days));
        let next =
            [Status::PartiallyFouled, Status::HighlyFouled].into_iter().zip(*bands).find(|(_, band)| loss < *band);
        let paid = prices.as_ref().unwrap_or(&CleaningPrices { per_kwh: 0.0, cleaning: 0.0 });
        // The law gives the growth, and today's estimate the level.
        let lift = fouling(loss) - curve.at(now);
        let mut ahead = self.walk(today, year, |time| curve.at(time) + lift, next.map(|(_, loss)| fouling(loss)), paid);
        if curve.is_sudden(*speed) && SUDDEN_PAYBACK_YEARS * ahead.yearly_cost > paid.cleaning {
            ahead.pays = Some(today);
        }
        let limit = curve.time_constant.map(|_| curve.scale + lift);
        Some(Forecast {
            law: if limit.is_some() { GrowthLaw::Asymptotic } else { GrowthLaw::Linear },
            limit: limit.and_then(|r| tidy(r / (1.0 + r))),
            time_constant_days: curve.time_constant,
            next_status: next.map(|(status, _)| status),
            next_status_on: ahead.reached.map(date),
            yearly_cost: prices.as_ref().and_then(|_| tidy(ahead.yearly_cost)),
            cleaning: prices.as_ref().map(|prices| match ahead.pays {
                Some(day) if day == today => CleaningAdvice::Now,
                None if limit.is_some() || prices.per_kwh == 0.0 => CleaningAdvice::Never,
                _ => CleaningAdvice::Later,
            }),
            cleaning_pays_on: ahead.pays.map(date),
        })
    }

    /// Day by day through the first year, and then by weeks.
    fn walk(
        &self,
        today: Day,
        year: &YearlyLoad,
        fouling_at: impl Fn(f64) -> f64,
        band: Option<f64>,
        prices: &CleaningPrices,
    ) -> ProjectedDates {
        let (mut day, mut time, mut heat_kwh, mut fouled_kwh) =
            (today, f64::from(self.operating_days), self.heat_kwh, self.fouled_kwh);
        let mut ahead = ProjectedDates { reached: None, pays: None, yearly_cost: 0.0 };
        let mut fouling = fouling_at(time);
        while day - today <= HORIZON_DAYS {
            let first_year = day - today < 365;
            if band.is_some_and(|band| fouling >= band) {
                ahead.reached.get_or_insert(day);
            }
            if prices.per_kwh * (fouling * heat_kwh - fouled_kwh) > prices.cleaning {
                ahead.pays.get_or_insert(day);
            }
            if !first_year && ahead.pays.is_some() && ahead.reached.is_some() == band.is_some() {
                break;
            }
            let (days, (daily_kwh, operating)) = (if first_year { 1 } else { 7 }, year.on(day + 1));
            ahead.yearly_cost += if first_year { prices.per_kwh * fouling * daily_kwh } else { 0.0 };
            day += days;
            time += f64::from(days) * operating;
            heat_kwh += f64::from(days) * daily_kwh;
            let next = if operating > 0.0 { fouling_at(time) } else { fouling };
            fouled_kwh += f64::from(days) * daily_kwh * (std::mem::replace(&mut fouling, next) + next) / 2.0;
        }
        ahead
    }
}

struct ProjectedDates {
    reached: Option<Day>,
    pays: Option<Day>,
    yearly_cost: f64,
}

#[cfg(test)]
mod tests {
    use super::{super::season::SeasonalLoad, *};

    /// After 100 days under `curve`, at 1000 kWh a day all year and a price that makes r = 1 cost 20 a day.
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
        // It costs 20 · 0.3 · 365 = 2190 a year.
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
        let dear = forecast(curve, 280.0, 1000.0);
        assert_eq!(
            (dear.cleaning, dear.cleaning_pays_on, dear.next_status_on),
            (Some(CleaningAdvice::Never), None, None)
        );
        assert!((dear.limit.unwrap() - 0.3 / 1.3).abs() < 1e-3);
        assert_eq!(forecast(curve, 255.0, 1000.0).cleaning, Some(CleaningAdvice::Later));
    }
}
