//! The return that a substation should give, compared with the measured return (Rafalskaya).
//!
//! The prediction never sees the day's own return. From the days after the baseline it takes only the estimated errors
//! of the two secondary sensors, which are among its inputs.

use super::{outdoor_bins::OutdoorBins, regression::ReturnRegression, scheme};
use crate::{
    config::Config,
    methods::{
        common::{assessment::AlertSignal, statistics::LineFit},
        substation::{
            balance::measured_returns_c,
            corrected::FittedExchanger,
            day::sums::DaySums,
            history::OperatingDay,
            point::{MeanOperatingPoint, OperatingPoint},
        },
    },
    model::{Asset, Day, HOUR, ReturnPredictionBasis, ReturnTemperature, Severity, round_for_event},
};

/// The days that are needed before the correlation of the measured and the predicted return is reported.
const MIN_CORRELATION_DAYS: f64 = 5.0;
/// The most days of weight that the correlation holds, so that older days fade.
const CORRELATION_MEMORY_DAYS: f64 = 120.0;
/// The correlation is reported only if both returns have a larger standard deviation than this.
const MIN_CORRELATION_SPREAD_K: f64 = 0.05;
/// An excess of less than this many standard errors of the prediction raises no alert.
const MIN_EXCESS_IN_ERRORS: f64 = 3.0;

/// Predicts a day's primary return from the fitted exchanger, the design data or a regression on the baseline's days.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ReturnPredictor {
    /// The exchanger as fitted on the baseline's last day.
    pub baseline: Option<FittedExchanger>,
    pub regression: ReturnRegression,
    /// The predictor last used, and the line of the measured return against its predictions.
    pub measured_vs_predicted: Option<(ReturnPredictionBasis, LineFit)>,
    pub bins: OutdoorBins,
}

/// A day's measured primary return and its prediction.
pub struct ReturnComparison {
    measured_c: f64,
    predicted_c: f64,
    /// The standard error of the prediction. 0 unless the prediction is the regression's.
    error_k: f64,
    predictor: ReturnPredictionBasis,
}

impl ReturnPredictor {
    /// Drops the fitted exchanger and the correlation, when a new baseline starts.
    pub fn forget_exchanger(&mut self) {
        (self.baseline, self.measured_vs_predicted) = (None, None);
    }

    /// Restarts the regression if it holds days from before the cleaning.
    pub fn cleaned(&mut self, first_day: Day) {
        if self.regression.first_day.is_some_and(|first| first < first_day) {
            self.regression = ReturnRegression::default();
        }
    }

    /// Keeps `fitted` as the baseline's exchanger while the baseline is being learnt, or if there is none yet. The
    /// caller passes only a fit whose misfit is acceptable.
    pub fn update_baseline(&mut self, fitted: FittedExchanger, is_learning: bool) {
        if is_learning || self.baseline.is_none() {
            self.baseline = Some(fitted);
        }
    }

    fn usable_exchanger(&self, is_single: bool) -> Option<&FittedExchanger> {
        self.baseline.as_ref().filter(|_| is_single)
    }

    /// The return at `point` in °C and its standard error in K, from the fitted exchanger or else the regression.
    pub fn predict_return(&self, point: &OperatingPoint, is_single: bool, config: &Config) -> Option<(f64, f64)> {
        match self.usable_exchanger(is_single) {
            Some(fitted) => (point.t3 > 0.0).then(|| (fitted.predicted_returns_c(&[*point])[0], 0.0)),
            None if usize::from(self.regression.days) < config.verdict.baseline_days => None,
            None => self
                .regression
                .predict(point.t1, point.power_kw)
                .map(|predicted| (predicted.return_c, predicted.error_k)),
        }
    }

    /// Predicts the return of an operating day without a sensor fault. `is_single` says that the fitted exchanger may
    /// be used, and `today` has the steady points of the day.
    pub fn compare(
        &self,
        is_single: bool,
        today: Option<&OperatingDay>,
        sums: &DaySums,
        asset: &Asset,
        config: &Config,
    ) -> Option<ReturnComparison> {
        if let Some(fitted) =
            self.usable_exchanger(is_single).filter(|_| !scheme::has_two_stages(asset) && sums.complete_readings > 0)
        {
            let day = today?;
            let points = Vec::from_iter(day.operating_points());
            let [measured_c, predicted_c] = [measured_returns_c(&points), fitted.predicted_returns_c(&points)]
                .map(|returns_c| day.heat_weighted_mean(returns_c));
            return Some(ReturnComparison {
                measured_c,
                predicted_c,
                error_k: 0.0,
                predictor: ReturnPredictionBasis::Exchanger,
            });
        }
        let point = primary_day_mean(sums)?;
        let by_design = || {
            scheme::expected_outflow(
                asset,
                config.graph_of(asset)?,
                sums.outdoors.mean_c()?,
                point.t1,
                Some(point.power_kw),
            )
        };
        let ((predicted_c, error_k), predictor) = match by_design() {
            Some(outflow) => ((outflow.celsius, 0.0), ReturnPredictionBasis::Design),
            None => (self.predict_return(&point, is_single, config)?, ReturnPredictionBasis::Regression),
        };
        Some(ReturnComparison { measured_c: point.t2, predicted_c, error_k, predictor })
    }

    /// Applies the changes of the T3 and T4 sensors' errors since the baseline to the predictions of later days.
    pub fn apply_sensor_errors(&mut self, [_, t3_k, t4_k]: [f64; 3]) {
        self.baseline = self.baseline.map(|fitted| fitted.with_moved_secondary([t3_k, t4_k]));
    }

    /// Adds an operating day without a sensor fault to the regression and the outdoor bins. `steady_point` is the mean
    /// of the day's steady points.
    pub fn learn(&mut self, day: Day, sums: &DaySums, steady_point: Option<OperatingPoint>, config: &Config) {
        let Some(point) = primary_day_mean(sums) else { return };
        if usize::from(self.regression.days) < config.verdict.baseline_days {
            self.regression.add(day, point.t1, point.power_kw, point.t2);
        }
        sums.outdoors.mean_c().inspect(|outdoor_c| self.bins.add(*outdoor_c, &steady_point.unwrap_or(point)));
    }

    /// Adds the comparison to the correlation, and returns the event's return temperature block.
    pub fn record_comparison(
        &mut self,
        ReturnComparison { measured_c, predicted_c, predictor, .. }: &ReturnComparison,
    ) -> Option<ReturnTemperature> {
        let (excess_k, before) = (
            round_for_event(measured_c - predicted_c)?,
            self.measured_vs_predicted.filter(|(last_predictor, _)| last_predictor == predictor),
        );
        let line = before
            .map(|(_, line)| line)
            .unwrap_or_default()
            .with_max_weight(CORRELATION_MEMORY_DAYS)
            .with(*predicted_c, *measured_c);
        self.measured_vs_predicted = Some((*predictor, line));
        Some(ReturnTemperature {
            measured_c: round_for_event(*measured_c)?,
            predicted_c: round_for_event(*predicted_c)?,
            excess_k,
            correlation: round_for_event(line.correlation())
                .filter(|_| line.count >= MIN_CORRELATION_DAYS && line.varies(MIN_CORRELATION_SPREAD_K)),
            predictor: *predictor,
        })
    }
}

impl ReturnComparison {
    pub fn excess_k(&self) -> f64 {
        self.measured_c - self.predicted_c
    }

    /// The day's signal for the warm-return alert, and its reason. `cause` names another known fault that may explain
    /// the excess.
    pub fn signal(&self, cause: Option<&str>, config: &Config) -> (AlertSignal, String) {
        let (excess_k, limit_k) = (self.excess_k(), config.return_temperature.excess_k);
        if excess_k < limit_k / 2.0 {
            return (AlertSignal::Absent, "Its return is as predicted again.".to_owned());
        }
        let advice = cause.map_or("check the valve, any bypass and the return sensors".to_owned(), |cause| {
            format!("the likely cause is {cause}")
        });
        let reason =
            format!("Its return is {:.1} °C, {excess_k:.1} K above the prediction; {advice}.", self.measured_c);
        (
            if excess_k >= limit_k.max(MIN_EXCESS_IN_ERRORS * self.error_k) {
                AlertSignal::Present(Severity::Warning)
            } else {
                AlertSignal::Marginal
            },
            reason,
        )
    }
}

/// The mean of a day's steady points, weighted by their hours.
pub fn steady_mean(day: &OperatingDay) -> Option<OperatingPoint> {
    let mut mean = MeanOperatingPoint::default();
    day.points.iter().for_each(|packed| mean.add(&packed.point(), packed.hours()));
    Some(mean.point()).filter(|_| mean.weight > 0.0)
}

/// The day's mean load while in operation, with its heat-weighted primary temperatures. T3 and T4 are 0.
fn primary_day_mean(sums: &DaySums) -> Option<OperatingPoint> {
    let ((t1, t2, _), power_kw) =
        (sums.heat_weighted.means()?, sums.heat_kwh * HOUR as f64 / sums.operating_seconds as f64);
    Some(OperatingPoint { power_kw, t1, t2, t3: 0.0, t4: 0.0 }).filter(|_| power_kw.is_normal() && t1 > t2)
}
