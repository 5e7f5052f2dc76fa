//! Compares the years ahead with a cleaning now and without a cleaning.

use super::{
    curve::{FoulingSpeed, resistance_ratio},
    growth::FoulingGrowth,
    season::YearlyLoad,
};
use crate::model::Day;

const MONTH_DAYS: f64 = 365.25 / 12.0;

/// The forecast loss, and the saving that a cleaning now would bring.
#[derive(Debug, Clone, PartialEq)]
pub struct CleaningPayback {
    /// The loss without a cleaning: today, and after each month of a year.
    pub losses: Vec<(Day, f32)>,
    /// The cumulative saving of a cleaning now after each month, in multiples of the coming year's cost without a
    /// cleaning.
    pub savings: Vec<f64>,
}

impl CleaningPayback {
    pub const YEARS: usize = 5;
}

impl FoulingGrowth {
    /// Assumes that a cleaned exchanger fouls again along the same curve, unless the fouling was sudden.
    pub fn payback(&self, today: Day, loss: f64, year: &YearlyLoad, speed: FoulingSpeed) -> Option<CleaningPayback> {
        let (curve, now) = (self.curve?, f64::from(self.operating_days));
        let ratio_if_left =
            |operating_days: f64| (curve.at(now + operating_days) + resistance_ratio(loss) - curve.at(now)).max(0.0);
        let ratio_if_cleaned = |operating_days: f64| {
            if curve.is_sudden(speed) { 0.0 } else { curve.at(operating_days).min(ratio_if_left(operating_days)) }
        };
        let (mut losses, mut savings) = (vec![(today, loss as f32)], Vec::new());
        let (mut operating_days, mut saved, mut first_year_loss) = (0.0, 0.0, 0.0);
        for month in 1..=12 * CleaningPayback::YEARS {
            let (daily_kwh, operating_share) = year.on(today + ((month as f64 - 0.5) * MONTH_DAYS) as Day);
            let mid_month = operating_days + operating_share * MONTH_DAYS / 2.0;
            operating_days += operating_share * MONTH_DAYS;
            saved += daily_kwh * (ratio_if_left(mid_month) - ratio_if_cleaned(mid_month));
            savings.push(saved);
            if month <= 12 {
                first_year_loss += daily_kwh * ratio_if_left(mid_month);
                losses.push((
                    today + (month as f64 * MONTH_DAYS) as Day,
                    (ratio_if_left(operating_days) / (1.0 + ratio_if_left(operating_days))) as f32,
                ));
            }
        }
        savings
            .iter_mut()
            .for_each(|saved| *saved = if first_year_loss > 0.0 { *saved / first_year_loss } else { 0.0 });
        Some(CleaningPayback { losses, savings })
    }
}

#[cfg(test)]
mod tests {
    use super::{super::growth::ForecastInputs, *};

    /// The payback after 100 days of `curve`, with the same heat all year.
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
        // Linear growth: a cleaning lowers r by 0.1 for good, and the year ahead has a mean r of 0.1 + 0.1826.
        let linear = payback(|day| 0.001 * day);
        assert!((linear.savings[23] - 2.0 * 0.1 / 0.2826).abs() < 0.005, "{linear:?}");
        assert!((linear.losses[12].1 - 0.465 / 1.465).abs() < 0.002);
        // Asymptotic growth: the total saving is r·τ, and the year ahead has 0.3·365.25 − (0.3 − r)·τ, with r = 0.2675
        // now.
        let asymptotic = payback(|day| 0.3 * (1.0 - (-day / 45.0).exp()));
        assert!((asymptotic.savings[59] - 0.2675 * 45.0 / 108.1).abs() < 0.003, "{asymptotic:?}");
        assert!((payback(|day| if day > 50.0 { 0.3 } else { 0.0 }).savings[35] - 3.0).abs() < 0.01);
    }
}
