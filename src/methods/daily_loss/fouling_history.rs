//! What process exchangers, chillers and probes have in common from day to day: the verdict on a measured loss,
//! findings, cleanings and the forecast.

use super::{banded_loss::BandedLoss, integrator::DayTotals};
use crate::{
    config::Config,
    methods::{
        common::{
            assessment::Assessment,
            baseline::beats_reference,
            cleaning::{CLEANING_STEP, RecordedCleaning, unmeasured_gain},
            findings::{FindingSign, Findings},
            verdict::{NoVerdict, no_fit},
        },
        forecast::{
            curve::{FoulingSpeed, fouling},
            growth::{CleaningPrices, ForecastInputs, is_worth_a_forecast},
            payback::CleaningPayback,
            trend::FoulingTrend,
        },
    },
    model::{
        AlertCode, Asset, CleaningAdvice, CleaningGain, Day, Diagnosis, EnergyBalance, HOUR, MethodResults, UaLoss,
        tidy, tidy_small,
    },
};

/// Beating the clean figure by this much shows that it was wrong.
const TOO_GOOD: f64 = 0.08;

/// A baseline that was beaten on so many days in a row is replaced.
const TOO_GOOD_DAYS: u8 = 3;

/// A closed day, as its method hands it in.
pub struct MeasuredDay<'a> {
    pub day: Day,
    pub totals: &'a DayTotals,
    /// Or else why there is none.
    pub verdict: Result<BandedLoss, NoVerdict>,
    pub blocks: MethodResults,
    /// With the losses, which are dropped on a day without a verdict.
    pub balance: Option<EnergyBalance>,
    pub baseline_days: usize,
    pub speed: FoulingSpeed,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct FoulingHistory {
    pub findings: Findings,
    /// The first day with work, or the first whole one after the last cleaning.
    pub since: Option<Day>,
    pub trend: FoulingTrend,
    /// With the loss before it.
    pub cleaning: Option<(CleaningGain, Option<f64>)>,
    /// The last one outlasts days without a verdict.
    pub losses: [Option<UaLoss>; 2],
    pub resistance_m2_k_w: Option<f64>,
    pub bands: [f64; 2],
    pub days_too_good: u8,
}

impl FoulingHistory {
    /// Returns false for a cleaning that no known day precedes.
    pub fn cleaned(&mut self, first_day: Day) -> bool {
        let record = RecordedCleaning::classify(first_day, self.since, self.since);
        match record {
            RecordedCleaning::New => self.note_cleaning(first_day, true),
            RecordedCleaning::AlreadyKnown => self.cleaning.iter_mut().for_each(|(gain, _)| gain.recorded = true),
            RecordedCleaning::TooEarly => {}
        }
        record == RecordedCleaning::New
    }

    fn note_cleaning(&mut self, first_day: Day, recorded: bool) {
        let before = self.losses.iter().flatten().map(|loss| loss.estimate).reduce(f64::max);
        self.cleaning = Some((unmeasured_gain(first_day, recorded), before));
        self.since = Some(first_day);
        self.trend.cleaned();
        self.forget_loss();
    }

    pub fn payback(&self, today: Day, speed: FoulingSpeed) -> Option<CleaningPayback> {
        self.trend.growth.payback(today, self.losses[0]?.estimate, &self.trend.season.even_year(), speed)
    }

    pub fn forget_loss(&mut self) {
        (self.trend.forecast, self.losses, self.resistance_m2_k_w) = (None, [None; 2], None);
    }

    /// The day of a cleaning mixes both states.
    pub fn is_mixed(&self, day: Day) -> bool {
        Some(day) < self.since
    }

    /// Whether it has beaten its clean figure for some days. Design data stay, and get a finding.
    pub fn is_baseline_beaten(&mut self, loss: UaLoss, is_from_design: bool) -> bool {
        let is_too_good = beats_reference(loss, TOO_GOOD, 0.0);
        self.days_too_good = if is_too_good && !is_from_design { self.days_too_good % TOO_GOOD_DAYS + 1 } else { 0 };
        if is_from_design {
            let percent = -100.0 * loss.estimate;
            let detail = || {
                format!(
                    "It transfers heat {percent:.0} % better than its design data allow, which would hide fouling; check them and the sensors."
                )
            };
            self.findings.note(AlertCode::DesignMismatch, FindingSign::when(is_too_good, detail));
        }
        self.days_too_good == TOO_GOOD_DAYS
    }

    pub fn conclude(&mut self, entry: MeasuredDay<'_>, asset: &Asset, config: &Config) -> Assessment {
        let MeasuredDay { day, totals, verdict, blocks, balance, baseline_days, speed } = entry;
        self.since = self.since.or((totals.working > 0).then_some(day));
        if totals.covered_seconds >= 20 * HOUR {
            self.trend.season.note(day, totals.kwh[0], totals.working > 0);
        }
        let mut cleaned = false;
        let (status, reason) = match verdict
            .and_then(|verdict| Ok((verdict.measured.loss().ok_or_else(no_fit)?, verdict)))
        {
            Ok((loss, verdict)) => {
                cleaned = self.note_loss(day, loss, totals.kwh[0], speed);
                (self.resistance_m2_k_w, self.bands) = (verdict.resistance_m2_k_w.and_then(tidy_small), verdict.bands);
                let price = |balance: EnergyBalance| {
                    Some(balance.cost? / balance.heat_kwh / fouling(loss.estimate)).filter(|price| price.is_finite())
                };
                let cleaning = asset.cleaning_cost.unwrap_or(config.costs.cleaning);
                let prices = balance.and_then(price).map(|per_kwh| CleaningPrices { per_kwh, cleaning });
                let inputs =
                    ForecastInputs { year: self.trend.season.even_year(), prices, bands: verdict.bands, speed };
                self.trend.forecast = is_worth_a_forecast(loss)
                    .then(|| self.trend.growth.forecast(day, loss.estimate, &inputs))
                    .flatten();
                let pays = self.trend.forecast.is_some_and(|forecast| forecast.cleaning == Some(CleaningAdvice::Now));
                verdict.verdict(loss, pays, config)
            }
            Err(obstacle) => obstacle,
        };
        let diagnosis = Diagnosis {
            ua_loss: self.losses[0],
            slope: None,
            blocks,
            fouling_resistance_m2_k_w: self.resistance_m2_k_w,
            findings: self.findings.list(),
            forecast: self.trend.forecast,
            cleaning: self.cleaning.map(|(gain, _)| gain),
            data: totals.quality(baseline_days),
        };
        let balance = balance.map(|balance| if status.is_verdict() { balance } else { without_losses(balance) });
        let loss = self.losses[0].map(|loss| loss.estimate);
        Assessment { status, reason, loss, diagnosis, balance, cleaned, bands: self.bands, warm_return: None }
    }

    /// Returns true if it shows a cleaning.
    fn note_loss(&mut self, day: Day, loss: UaLoss, heat_kwh: f64, speed: FoulingSpeed) -> bool {
        let has_fallen = |before: &Option<UaLoss>| {
            before.is_some_and(|before| {
                before.estimate - loss.estimate >= CLEANING_STEP.max(before.estimate / 2.0) && loss.high < before.low
            })
        };
        let cleaned = self.losses.iter().all(has_fallen);
        if cleaned {
            self.note_cleaning(day, false);
        }
        if !self.is_mixed(day) {
            self.trend.growth.note(heat_kwh, Some(fouling(loss.estimate)), speed);
            if let Some((gain, before)) = self.cleaning.as_mut().filter(|(gain, _)| gain.days_after == 0) {
                (gain.days_after, gain.ua_loss_removed) = (1, before.and_then(|before| tidy(before - loss.estimate)));
            }
        }
        self.losses = [Some(loss), self.losses[0]];
        cleaned
    }
}

fn without_losses(
    EnergyBalance { heat_kwh, exergy_kwh, supply_c, return_c, cooling_k, .. }: EnergyBalance,
) -> EnergyBalance {
    EnergyBalance { heat_kwh, exergy_kwh, supply_c, return_c, cooling_k, ..EnergyBalance::default() }
}
