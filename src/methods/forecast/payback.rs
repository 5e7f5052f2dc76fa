//! The years ahead, with a cleaning now and without one.

use super::{
    curve::{FoulingSpeed, fouling},
    growth::FoulingGrowth,
    season::YearlyLoad,
};
use crate::model::Day;

const MONTH_DAYS: f64 = 365.25 / 12.0;

#[derive(Debug, Clone, PartialEq)]
pub struct CleaningPayback {
    /// Without a cleaning: today, and after each month of a year.
    pub losses: Vec<(Day, f32)>,
    /// What a cleaning now has saved after each month, in multiples of the coming year's cost without one.
    pub savings: Vec<f64>,
}

impl CleaningPayback {
    pub const YEARS: usize = 5;
}

impl FoulingGrowth {
    /// Once cleaned it fouls again as it has since the last time, unless that was sudden.
    pub fn payback(&self, today: Day, loss: f64, year: &YearlyLoad, speed: FoulingSpeed) -> Option<CleaningPayback> {
        let (curve, now) = (self.curve?, f64::from(self.operating_days));
        let left = |ahead: f64| (curve.at(now + ahead) + fouling(loss) - curve.at(now)).max(0.0);
        let cleaned = |ahead: f64| if curve.is_sudden(speed) { 0.0 } else { curve.at(ahead).min(left(ahead)) };
        let (mut losses, mut savings) = (vec![(today, loss as f32)], Vec::new());
        let (mut ahead, mut saved, mut first_year) = (0.0, 0.0, 0.0);
        for month in 1..=12 * CleaningPayback::YEARS {
            let (daily_kwh, operating) = year.on(today + ((month as f64 - 0.5) * MONTH_DAYS) as Day);
            let middle = ahead + operating * MONTH_DAYS / 2.0;
            ahead += operating * MONTH_DAYS;
            saved += daily_kwh * (left(middle) - cleaned(middle));
            savings.push(saved);
            if month <= 12 {
                first_year += daily_kwh * left(middle);
                losses.push((today + (month as f64 * MONTH_DAYS) as Day, (left(ahead) / (1.0 + left(ahead))) as f32));
            }
        }
        savings.iter_mut().for_each(|saved| *saved = if first_year > 0.0 { *saved / first_year } else { 0.0 });
        Some(CleaningPayback { losses, savings })
    }
}

#[cfg(test)]
mod tests {
    use super::{super::growth::ForecastInputs, *};

    /// After 100 days under `curve`, with the same heat all year.
    fn payback(curve: impl Fn(f64) -> f64) -> CleaningPayback {
        let (mut growth, loss) = (FoulingGrowth::default(), curve(100.0) / (1.0 + curve(100.0)));
        (1..=100).for_each(|day| growth.note(1000.0, Some(curve(day.into())), FoulingSpeed::Months));
        let inputs = ForecastInputs {
            year: YearlyLoad([(1000.0, 1.0); 12]),
            prices: None,
            bands: [0.15, 0.25],
            speed: FoulingSpeed::Months,
        };
        growth.forecast(0, loss, &inputs);
        growth.payback(0, loss, &inputs.year, FoulingSpeed::Months).unwrap()
    }

    #[test]
    fn a_cleaning_saves_only_what_does_not_grow_back() {
        // Linear: it stays 0.1 cleaner for good, and the year ahead has a mean r of 0.1 + 0.1826.
        let linear = payback(|day| 0.001 * day);
        assert!((linear.savings[23] - 2.0 * 0.1 / 0.2826).abs() < 0.005, "{linear:?}");
        assert!((linear.losses[12].1 - 0.465 / 1.465).abs() < 0.002);
        // Levelling off: r·τ in all, against 0.3·365.25 less (0.3 − r)·τ, where r = 0.2675 now.
        let limited = payback(|day| 0.3 * (1.0 - (-day / 45.0).exp()));
        assert!((limited.savings[59] - 0.2675 * 45.0 / 108.1).abs() < 0.003, "{limited:?}");
        assert!((payback(|day| if day > 50.0 { 0.3 } else { 0.0 }).savings[35] - 3.0).abs() < 0.01);
    }
}
