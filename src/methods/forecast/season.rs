//! How much heat an exchanger delivers, and on how many days, in each twelfth of the year.

use crate::model::Day;

/// The days in 400 Gregorian years.
const GREGORIAN_CYCLE_DAYS: i64 = 146_097;
/// A month's own means are used once it has this many days.
const MIN_MONTH_DAYS: u8 = 7;
/// A month's means weigh at most this many days, so that older years fade.
const MAX_MONTH_DAYS: u8 = 60;
/// The default for months not yet seen: each month's heat relative to January's, and its share of operating days.
const NORTHERN_HEATING_SEASON: [(f64, f64); 12] = [
    (1.0, 1.0),
    (0.92, 1.0),
    (0.72, 1.0),
    (0.42, 0.7),
    (0.12, 0.2),
    (0.0, 0.0),
    (0.0, 0.0),
    (0.0, 0.0),
    (0.1, 0.2),
    (0.42, 0.7),
    (0.72, 1.0),
    (0.93, 1.0),
];

/// The running means of the days seen in one month of the year.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct MonthlyLoad {
    /// The number of days in the means.
    pub days: u8,
    /// The mean heat of a day.
    pub heat_kwh: f32,
    pub operating_share: f32,
}

/// An exchanger's observed load in each month, from January.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct SeasonalLoad(pub [MonthlyLoad; 12]);

/// The expected day of each month: its heat in kWh, and the probability that it is an operating day.
pub struct YearlyLoad(pub [(f64, f64); 12]);

fn month(day: Day) -> usize {
    (i64::from(day) * 400 * 12).div_euclid(GREGORIAN_CYCLE_DAYS).rem_euclid(12) as usize
}

impl SeasonalLoad {
    pub fn note(&mut self, day: Day, heat_kwh: f64, is_operating: bool) {
        let month = &mut self.0[month(day)];
        month.days = (month.days + 1).min(MAX_MONTH_DAYS);
        month.heat_kwh += (heat_kwh as f32 - month.heat_kwh) / f32::from(month.days);
        month.operating_share += (f32::from(is_operating) - month.operating_share) / f32::from(month.days);
    }

    /// The expected year, in which months not yet seen follow a northern heating season.
    pub fn heating_year(&self) -> YearlyLoad {
        self.year(NORTHERN_HEATING_SEASON)
    }

    /// The expected year, in which months not yet seen are like the mean of the months seen.
    pub fn uniform_year(&self) -> YearlyLoad {
        let sum = |field: fn(&MonthlyLoad) -> f32| {
            self.0.iter().map(|month| f64::from(month.days) * f64::from(field(month))).sum::<f64>()
        };
        self.year([(1.0, sum(|month| month.operating_share) / sum(|_| 1.0).max(1.0)); 12])
    }

    fn year(&self, default_profile: [(f64, f64); 12]) -> YearlyLoad {
        let seen = || {
            self.0
                .iter()
                .zip(default_profile)
                .map(|(month, default)| (f64::from(month.days), f64::from(month.heat_kwh), default.0))
        };
        let january_kwh = seen().map(|(days, kwh, _)| days * kwh).sum::<f64>()
            / seen().map(|(days, _, relative_heat)| days * relative_heat.max(0.2)).sum::<f64>().max(0.2);
        YearlyLoad(std::array::from_fn(|index| match self.0[index] {
            month if month.days >= MIN_MONTH_DAYS => (month.heat_kwh.into(), month.operating_share.into()),
            _ => (january_kwh * default_profile[index].0, default_profile[index].1),
        }))
    }
}

impl YearlyLoad {
    /// The expected heat of the whole year.
    pub fn heat_kwh(&self) -> f64 {
        self.0.iter().map(|(daily_kwh, _)| daily_kwh).sum::<f64>() * GREGORIAN_CYCLE_DAYS as f64 / (400.0 * 12.0)
    }

    /// The expected heat of `day` in kWh, and the probability that it is an operating day.
    pub fn on(&self, day: Day) -> (f64, f64) {
        self.0[month(day)]
    }
}
