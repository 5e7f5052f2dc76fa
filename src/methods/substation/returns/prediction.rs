//! The return that a substation should give, beside the one that it does (Rafalskaya).
//!
//! The prediction never sees the day's own return. Of the days after the baseline it takes only the errors that they
//! have shown in its inputs, the two secondary sensors.

use super::{outdoor_bins::OutdoorBins, regression::ReturnRegression, scheme};
use crate::{
    config::Config,
    methods::{
        common::{assessment::AlertSignal, statistics::Line},
        substation::{
            balance::measured_returns_c,
            corrected::FittedExchanger,
            day::sums::DaySums,
            history::OperatingDay,
            point::{MeanPoint, Point},
        },
    },
    model::{Asset, Day, HOUR, Predictor, ReturnTemperature, Severity, tidy},
};

/// The correlation is given from the first number of days, and forgets at the pace of the second.
const CORRELATED_DAYS: (f64, f64) = (5.0, 120.0);

#[derive(Debug, Clone, PartialEq, Default)]
pub struct ReturnPredictor {
    /// The fit of the baseline's last day.
    pub baseline: Option<FittedExchanger>,
    pub regression: ReturnRegression,
    /// The measured return against the predicted one, and where that came from.
    pub line: Option<(Predictor, Line)>,
    pub bins: OutdoorBins,
}

/// A day's return and its prediction.
pub struct ReturnComparison {
    measured_c: f64,
    predicted_c: f64,
    /// An excess within three times this proves nothing.
    error_k: f64,
    predictor: Predictor,
}

impl ReturnPredictor {
    pub fn forget_exchanger(&mut self) {
        (self.baseline, self.line) = (None, None);
    }

    pub fn cleaned(&mut self, first_day: Day) {
        if self.regression.first_day.is_some_and(|first| first < first_day) {
            self.regression = ReturnRegression::default();
        }
    }

    /// For a fit that holds.
    pub fn offer(&mut self, fitted: FittedExchanger, is_learning: bool) {
        if is_learning || self.baseline.is_none() {
            self.baseline = Some(fitted);
        }
    }

    fn exchanger(&self, is_single: bool) -> Option<&FittedExchanger> {
        self.baseline.as_ref().filter(|_| is_single)
    }

    /// With how far a day may miss it.
    pub fn learnt_c(&self, point: &Point, is_single: bool, config: &Config) -> Option<(f64, f64)> {
        match self.exchanger(is_single) {
            Some(fitted) => (point.t3 > 0.0).then(|| (fitted.predicted_returns_c(&[*point])[0], 0.0)),
            None if usize::from(self.regression.days) < config.verdict.baseline_days => None,
            None => self.regression.predict(point.t1, point.power_kw).map(|found| (found.return_c, found.error_k)),
        }
    }

    /// For a day of operation whose readings are believed. `is_single` says that the fitted exchanger may be used, and
    /// `today` has the steady points of the day.
    pub fn compare(
        &self,
        is_single: bool,
        today: Option<&OperatingDay>,
        sums: &DaySums,
        asset: &Asset,
        config: &Config,
    ) -> Option<ReturnComparison> {
        if let Some(fitted) =
            self.exchanger(is_single).filter(|_| !scheme::has_two_stages(asset) && sums.complete_readings > 0)
        {
            let day = today?;
            let (points, heats_kwh) =
                (Vec::from_iter(day.steady()), day.points.iter().map(|kept| kept.hours() * kept.power_kw()));
            let [measured_c, predicted_c] =
                [measured_returns_c(&points), fitted.predicted_returns_c(&points)].map(|all| {
                    heats_kwh.clone().zip(all).map(|(kwh, celsius)| kwh * celsius).sum::<f64>()
                        / heats_kwh.clone().sum::<f64>()
                });
            return Some(ReturnComparison { measured_c, predicted_c, error_k: 0.0, predictor: Predictor::Exchanger });
        }
        let point = whole_day(sums)?;
        let by_design = || {
            scheme::expected(asset, config.graph_of(asset)?, sums.outdoors.mean_c()?, point.t1, Some(point.power_kw))
        };
        let ((predicted_c, error_k), predictor) = match by_design() {
            Some(outflow) => ((outflow.celsius, 0.0), Predictor::Design),
            None => (self.learnt_c(&point, is_single, config)?, Predictor::Regression),
        };
        Some(ReturnComparison { measured_c: point.t2, predicted_c, error_k, predictor })
    }

    /// For the days after this one.
    pub fn note_sensors(&mut self, [_, t3_k, t4_k]: [f64; 3]) {
        self.baseline = self.baseline.map(|fitted| fitted.with_moved_secondary([t3_k, t4_k]));
    }

    /// Takes such a day in. `steady` is the mean of its steady points.
    pub fn learn(&mut self, day: Day, sums: &DaySums, steady: Option<Point>, config: &Config) {
        let Some(point) = whole_day(sums) else { return };
        if usize::from(self.regression.days) < config.verdict.baseline_days {
            self.regression.add(day, point.t1, point.power_kw, point.t2);
        }
        sums.outdoors.mean_c().inspect(|outdoor_c| self.bins.add(*outdoor_c, &steady.unwrap_or(point)));
    }

    pub fn block(
        &mut self,
        ReturnComparison { measured_c, predicted_c, predictor, .. }: &ReturnComparison,
    ) -> Option<ReturnTemperature> {
        let (excess_k, before) = (tidy(measured_c - predicted_c)?, self.line.filter(|(known, _)| known == predictor));
        let line =
            before.map(|(_, line)| line).unwrap_or_default().fading(CORRELATED_DAYS.1).with(*predicted_c, *measured_c);
        self.line = Some((*predictor, line));
        Some(ReturnTemperature {
            measured_c: tidy(*measured_c)?,
            predicted_c: tidy(*predicted_c)?,
            excess_k,
            correlation: tidy(line.correlation()).filter(|_| line.count >= CORRELATED_DAYS.0 && line.varies(0.05)),
            predictor: *predictor,
        })
    }
}

impl ReturnComparison {
    pub fn excess_k(&self) -> f64 {
        self.measured_c - self.predicted_c
    }

    /// `cause` is what else is known to be wrong.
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
            if excess_k >= limit_k.max(3.0 * self.error_k) {
                AlertSignal::Present(Severity::Warning)
            } else {
                AlertSignal::Marginal
            },
            reason,
        )
    }
}

pub fn steady_mean(day: &OperatingDay) -> Option<Point> {
    let mut mean = MeanPoint::default();
    day.points.iter().for_each(|kept| mean.add(&kept.point(), kept.hours()));
    Some(mean.point()).filter(|_| mean.weight > 0.0)
}

/// The means of the primary side while it was in operation.
fn whole_day(sums: &DaySums) -> Option<Point> {
    let ((t1, t2, _), power_kw) = (sums.by_heat.means()?, sums.heat_kwh * HOUR as f64 / sums.operating_seconds as f64);
    Some(Point { power_kw, t1, t2, t3: 0.0, t4: 0.0 }).filter(|_| power_kw.is_normal() && t1 > t2)
}
