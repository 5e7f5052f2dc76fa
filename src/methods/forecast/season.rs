//! How much heat an exchanger delivers, and on how many days, in each twelfth of the year.

use crate::model::Day;

/// In 400 years.
const CYCLE_DAYS: i64 = 146_097;
/// A month's own figures serve from so many days, and are a mean over at most so many.
const DAYS: (u8, u8) = (7, 60);
/// For months not yet seen, a northern heating season: the heat against January's, and the share of days in operation.
const USUAL: [(f64, f64); 12] = [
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

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct MonthlyLoad {
    pub days: u8,
    pub heat_kwh: f32,
    pub operating: f32,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct SeasonalLoad(pub [MonthlyLoad; 12]);

/// For a day of each month: its heat in kWh, and the chance that it is an operating day.
pub struct YearlyLoad(pub [(f64, f64); 12]);

fn month(day: Day) -> usize {
    (i64::from(day) * 400 * 12).div_euclid(CYCLE_DAYS).rem_euclid(12) as usize
}

impl SeasonalLoad {
    pub fn note(&mut self, day: Day, heat_kwh: f64, operating: bool) {
        let month = &mut self.0[month(day)];
        month.days = (month.days + 1).min(DAYS.1);
        month.heat_kwh += (heat_kwh as f32 - month.heat_kwh) / f32::from(month.days);
        month.operating += (f32::from(operating) - month.operating) / f32::from(month.days);
    }

    pub fn heating_year(&self) -> YearlyLoad {
        self.year(USUAL)
    }

    /// Months that it has not seen are like the mean of those that it has.
    pub fn even_year(&self) -> YearlyLoad {
        let sum = |of: fn(&MonthlyLoad) -> f32| {
            self.0.iter().map(|month| f64::from(month.days) * f64::from(of(month))).sum::<f64>()
        };
        self.year([(1.0, sum(|month| month.operating) / sum(|_| 1.0).max(1.0)); 12])
    }

    fn year(&self, usual: [(f64, f64); 12]) -> YearlyLoad {
        let seen = || {
            self.0.iter().zip(usual).map(|(month, usual)| (f64::from(month.days), f64::from(month.heat_kwh), usual.0))
        };
        let january_kwh = seen().map(|(days, kwh, _)| days * kwh).sum::<f64>()
            / seen().map(|(days, _, usual)| days * usual.max(0.2)).sum::<f64>().max(0.2);
        YearlyLoad(std::array::from_fn(|index| match self.0[index] {
            month if month.days >= DAYS.0 => (month.heat_kwh.into(), month.operating.into()),
            _ => (january_kwh * usual[index].0, usual[index].1),
        }))
    }
}

impl YearlyLoad {
    pub fn on(&self, day: Day) -> (f64, f64) {
        self.0[month(day)]
    }
}
