//! What a loss of UA does to the return, and what that costs: on one day, in the window, and over a year.

use super::{
    balance::{ReturnExcess, measured_returns_c},
    by_slope,
    corrected::FittedExchanger,
    day::sums::DaySums,
    history::{OperatingDay, last_days},
    memory::SubstationMemory,
    point::{OperatingPoint, PackedOperatingPoint},
    quiet_hours::HeatingPart,
    reference::ReferencedLoss,
};
use crate::{
    config::{Config, VerdictMethod},
    methods::forecast::{
        curve::{FoulingSpeed, resistance_ratio},
        growth::{CleaningPrices, ForecastInputs, is_worth_a_forecast},
    },
    model::{Asset, Day, ExcessReturn, Forecast, ReferenceSource},
};

/// The cost of fouling is averaged over this many days of the baseline, and as many days of the window.
const PRICED_DAYS: usize = 3;
/// The excess return is the mean over this many days, spread over the window.
const EXCESS_DAYS: usize = 8;
/// Either end of its interval is at least this far from it, since the sensors creep.
const MIN_EXCESS_ERROR_K: f64 = 0.15;
/// What each kelvin of the window's misfit adds to that, in quadrature.
const EXCESS_ERROR_PER_MISFIT: f64 = 0.8;
/// The change of the fouling level over which the return's slope is taken.
const LEVEL_STEP: f64 = 0.05;

impl SubstationMemory {
    /// The excess of the measured return over a clean exchanger's, at the steady points of the last day that had any.
    /// Quiet hours have other loads than the rest of a day, so a shared meter's is the model's, at all hours of `heating`.
    pub(super) fn excess_over_clean(
        &self,
        fitted: Option<FittedExchanger>,
        sums: &DaySums,
        heating: &HeatingPart,
        loss: f64,
        config: &Config,
    ) -> Option<ReturnExcess> {
        let (points, (.., ambient_c)) = (&self.history.since_cleaning().last()?.points, sums.heat_weighted.means()?);
        let by_model =
            fitted.filter(|_| config.verdict.method == VerdictMethod::Corrected && !heating.points.0.is_empty());
        if let Some(fitted) = by_model {
            let points = Vec::from_iter(heating.points.0.iter().map(|cluster| PackedOperatingPoint::of(&cluster.mean)));
            return ReturnExcess::over(&points, ambient_c, |points| {
                let clean_c = fitted.predicted_returns_c(points);
                let clean =
                    Vec::from_iter(points.iter().zip(&clean_c).map(|(point, &t2)| OperatingPoint { t2, ..*point }));
                [fitted.returns_c(&clean, 0.0, resistance_ratio(loss.max(0.0))), clean_c]
            });
        }
        let clean_c = |points: &[_]| match (config.verdict.method, fitted) {
            (VerdictMethod::Slope, _) => {
                points.iter().map(|point| by_slope::clean_return_c(point, loss).unwrap_or(f64::NAN)).collect()
            }
            (VerdictMethod::Corrected, Some(fitted)) => fitted.returns_c(points, resistance_ratio(loss.max(0.0)), 0.0),
            (VerdictMethod::Corrected, None) => vec![f64::NAN; points.len()],
        };
        ReturnExcess::over(points, ambient_c, |points| [measured_returns_c(points), clean_c(points)])
    }

    /// How much `loss` warms the metered return, at the loads of the window since any step.
    pub(super) fn excess_return(
        &self,
        ReferencedLoss { ua_loss, fitted, .. }: &ReferencedLoss,
        config: &Config,
    ) -> Option<ExcessReturn> {
        let window = self.history.window(&config.verdict);
        let days =
            last_days(window, window.iter().filter(|day| Some(day.day) >= self.tracker.last_step()).count().max(1));
        let points = Vec::from_iter(
            days.iter().rev().step_by(days.len().div_ceil(EXCESS_DAYS).max(1)).filter_map(OperatingDay::main_point),
        );
        let [low, level, high] =
            [ua_loss.low, ua_loss.estimate, ua_loss.high].map(|loss| resistance_ratio(loss.min(0.9999)).ln_1p());
        let [clean_c, low_c, above_c] = [0.0, low, level + LEVEL_STEP].map(|to| {
            let returns_c = fitted.returns_c(&points, level.exp_m1(), to.exp_m1());
            returns_c.iter().zip(&points).map(|(celsius, point)| (celsius - point.t2) * point.power_kw).sum::<f64>()
                / points.iter().map(|point| point.power_kw).sum::<f64>()
        });
        // The fit's error is normal in kelvin. Where the return hardly follows the level, that is a wide range of levels,
        // so the upper end is taken along the tangent.
        let (excess_k, high_c) = (-clean_c, above_c / LEVEL_STEP * (high - level));
        let least_error_k = MIN_EXCESS_ERROR_K.hypot(EXCESS_ERROR_PER_MISFIT * self.estimate?.misfit_k[1]);
        ExcessReturn::rounded(excess_k + low_c.min(-least_error_k), excess_k, excess_k + high_c.max(least_error_k))
    }

    /// What the share `priced_loss` would cost for each kWh. Fouling costs more at a high load, so this is a mean over days
    /// far apart.
    fn price_per_kwh(&self, loss: &ReferencedLoss, priced_loss: f64, config: &Config) -> Option<f64> {
        let price = |days: &[OperatingDay], fouling_then: f64| {
            let points = days.iter().rev().step_by(days.len().div_ceil(PRICED_DAYS).max(1)).flat_map(|day| &day.points);
            let returns = |points: &[_]| {
                [resistance_ratio(priced_loss), 0.0].map(|to| loss.fitted.returns_c(points, fouling_then, to))
            };
            ReturnExcess::over(points, config.exergy.ambient_c, returns)?.cost_per_kwh(config)
        };
        let rated =
            self.rating.as_ref().and_then(|rating| rating.loss).filter(|_| loss.source == ReferenceSource::Rating);
        let in_baseline =
            price(self.history.baseline(), rated.map_or(0.0, |rated| resistance_ratio(rated.ua_loss.estimate)))?;
        Some(
            (in_baseline + price(self.history.window(&config.verdict), resistance_ratio(loss.ua_loss.estimate))?) / 2.0,
        )
    }

    /// A sentence on what the upper end of the loss's interval would cost in a year.
    pub(super) fn cost_bound(&self, loss: &ReferencedLoss, config: &Config) -> Option<String> {
        let cost = self.price_per_kwh(loss, loss.ua_loss.high.clamp(0.0, 0.99), config)?
            * self.trend.season.heating_year().heat_kwh();
        let rounded = 10.0 * ((cost / 10.0).floor() + 1.0);
        rounded
            .is_finite()
            .then(|| format!("Whatever it has lost costs under {rounded} {} a year.", config.costs.currency))
    }

    /// The forecast of the loss and of the best day to clean, with fouling priced at this exchanger's operating points.
    pub(super) fn forecast(
        &mut self,
        day: Day,
        loss: &ReferencedLoss,
        asset: &Asset,
        config: &Config,
    ) -> Option<Forecast> {
        let lost = Some(loss.ua_loss.estimate).filter(|_| is_worth_a_forecast(loss.ua_loss))?;
        let per_kwh = self.price_per_kwh(loss, lost, config)? / resistance_ratio(lost);
        let inputs = ForecastInputs {
            year: self.trend.season.heating_year(),
            prices: Some(CleaningPrices { per_kwh, cleaning: asset.cleaning_cost.unwrap_or(config.costs.cleaning) }),
            bands: config.verdict.bands(),
            speed: FoulingSpeed::Months,
        };
        self.trend.growth.forecast(day, lost, &inputs)
    }
}
