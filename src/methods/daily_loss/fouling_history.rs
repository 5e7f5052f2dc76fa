//! What process exchangers, chillers and probes have in common from day to day: the verdict on a measured loss,
//! findings, cleanings and the forecast.

use super::{banded_loss::BandedLoss, integrator::DayTotals};
use crate::{
    config::Config,
    methods::{
        common::{
            assessment::DayAssessment,
            baseline::beats_reference,
            cleaning::{CLEANING_STEP, CleaningRecordEffect, is_same_cleaning, unmeasured_gain},
            findings::{FindingSign, Findings},
            verdict::{NoVerdict, no_fit, ruled_out_by},
        },
        forecast::{
            curve::{FoulingSpeed, resistance_ratio},
            growth::{CleaningPrices, ForecastInputs, is_worth_a_forecast},
            payback::CleaningPayback,
            trend::FoulingTrend,
        },
    },
    model::{
        AlertCode, Asset, CleaningAdvice, CleaningGain, Day, DayHeatAndCost, Diagnosis, FindingCode, HOUR,
        MethodResults, ReferenceSource, Status, UaLoss, round_for_event, round_significant,
    },
};

/// A UA that exceeds the clean reference by this share shows that the reference was wrong.
const BEATEN_MARGIN: f64 = 0.08;

/// A probe's baseline that is beaten on this many consecutive days is learnt again.
const BEATEN_DAYS: u8 = 3;

/// No deposit takes this share of the heat transfer while the exchanger goes on working.
const IMPOSSIBLE_LOSS: f64 = 0.95;
/// A loss that grows by this much from one working day to the next has jumped, as it does when a sensor fails.
const JUMP_LOSS: f64 = 0.1;
/// A jump that is taken back within this many days was a glitch, and its end is no cleaning.
const MAX_GLITCH_DAYS: Day = 6;

/// A closed day, as its method passes it to [`DailyLossMemory::assess`].
pub struct ClosedDayMeasurement<'a> {
    pub day: Day,
    pub totals: &'a DayTotals,
    /// The day's loss, or the reason why the day has no verdict.
    pub verdict: Result<BandedLoss, NoVerdict>,
    pub method_results: MethodResults,
    /// Includes the losses, which are dropped on a day without a verdict.
    pub balance: Option<DayHeatAndCost>,
    pub baseline_days: usize,
    pub speed: FoulingSpeed,
    /// The clean exchanger is known from the registry.
    pub has_design_data: bool,
}

/// The findings, losses, last cleaning and forecast of one exchanger.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct DailyLossMemory {
    pub findings: Findings,
    /// The first operating day, or the first whole day after the last cleaning.
    pub cycle_start: Option<Day>,
    pub trend: FoulingTrend,
    /// The last cleaning, and the loss before it.
    pub cleaning: Option<(CleaningGain, Option<f64>)>,
    /// The last two measured losses, newest first. They outlast days without a verdict.
    pub losses: [Option<UaLoss>; 2],
    /// The last measured fouling resistance.
    pub resistance_m2_k_w: Option<f64>,
    /// The losses at which the partially and the highly fouled band begin.
    pub bands: [f64; 2],
    /// Consecutive days on which the exchanger has beaten its baseline.
    pub days_beating_baseline: u8,
    /// The day on which the loss last jumped, and the loss before that.
    pub jump: Option<(Day, f64)>,
}

impl DailyLossMemory {
    /// Applies a recorded cleaning. Returns true only if it starts a new fouling cycle.
    pub fn cleaned(&mut self, first_day: Day) -> bool {
        let record = CleaningRecordEffect::classify(first_day, self.cycle_start, self.cycle_start);
        match record {
            CleaningRecordEffect::New => self.note_cleaning(first_day, true),
            CleaningRecordEffect::AlreadyKnown => self.cleaning.iter_mut().for_each(|(gain, _)| gain.recorded = true),
            CleaningRecordEffect::TooEarly => {}
        }
        record == CleaningRecordEffect::New
    }

    fn note_cleaning(&mut self, first_day: Day, recorded: bool) {
        let before = self.losses.iter().flatten().map(|loss| loss.estimate).reduce(f64::max);
        self.cleaning = Some((unmeasured_gain(first_day, recorded), before));
        self.cycle_start = Some(first_day);
        self.trend.cleaned();
        self.forget_loss();
    }

    pub fn payback(&self, today: Day, speed: FoulingSpeed) -> Option<CleaningPayback> {
        self.trend.growth.payback(today, self.losses[0]?.estimate, &self.trend.season.uniform_year(), speed)
    }

    pub fn forget_loss(&mut self) {
        (self.trend.forecast, self.losses, self.resistance_m2_k_w) = (None, [None; 2], None);
    }

    /// Whether `day` precedes the cycle's start. The day of a cleaning does, because it mixes both states.
    pub fn is_cleaning_day(&self, day: Day) -> bool {
        Some(day) < self.cycle_start
    }

    /// Notes that the days from `first_day` on have beaten the baseline and replaced it, so a cleaning came before them.
    pub fn baseline_replaced(&mut self, first_day: Day) {
        if self.cycle_start.is_none_or(|start| start < first_day && !is_same_cleaning(first_day - start)) {
            self.note_cleaning(first_day, false);
        }
        self.forget_loss();
    }

    /// Counts the day, and returns true once a learnt baseline has been beaten for `BEATEN_DAYS` days.
    pub fn is_baseline_beaten(&mut self, loss: UaLoss) -> bool {
        let is_beaten = beats_reference(loss, BEATEN_MARGIN, 0.0);
        self.days_beating_baseline = if is_beaten { self.days_beating_baseline % BEATEN_DAYS + 1 } else { 0 };
        self.days_beating_baseline == BEATEN_DAYS
    }

    /// Design data are never replaced: beating them opens a finding instead.
    pub fn check_design_data(&mut self, loss: UaLoss) {
        let percent = -100.0 * loss.estimate;
        let detail = || {
            format!(
                "It transfers heat {percent:.0} % better than its design data allow, which would hide fouling; check them and the sensors."
            )
        };
        self.findings
            .note(FindingCode::DesignMismatch, FindingSign::when(beats_reference(loss, BEATEN_MARGIN, 0.0), detail));
    }

    /// Updates the finding of impossible days. Returns the day's loss and verdict, if they can be true.
    fn possible_loss(
        &mut self,
        verdict: Result<BandedLoss, NoVerdict>,
        totals: &DayTotals,
    ) -> Result<(UaLoss, BandedLoss), NoVerdict> {
        let found = verdict.and_then(|verdict| Ok((verdict.measured.loss().ok_or_else(no_fit)?, verdict)));
        if found.as_ref().is_ok_and(|(loss, _)| loss.estimate >= IMPOSSIBLE_LOSS) {
            let detail = "It passes next to none of the heat that its temperatures call for, which no deposit explains. \
                          Such days are set aside; check the flow meter, the units and any design data.";
            self.findings.open(FindingCode::SensorFault, detail.to_owned());
            return Err(ruled_out_by(detail));
        }
        if totals.is_mostly_impossible() || totals.working_readings > 0 {
            let detail = || {
                "Most of its readings are such as no exchanger of its kind can produce. Such days are set aside; check the sensors and the kind.".to_owned()
            };
            self.findings.note(FindingCode::SensorFault, FindingSign::when(totals.is_mostly_impossible(), detail));
        }
        found
    }

    /// Adds the day to the history, updates the forecast, and gives the day's assessment.
    pub fn assess(&mut self, measured_day: ClosedDayMeasurement<'_>, asset: &Asset, config: &Config) -> DayAssessment {
        let ClosedDayMeasurement {
            day,
            totals,
            verdict,
            method_results,
            balance,
            baseline_days,
            speed,
            has_design_data,
        } = measured_day;
        self.cycle_start = self.cycle_start.or((totals.working_readings > 0).then_some(day));
        if totals.covered_seconds >= 20 * HOUR {
            self.trend.season.note(day, totals.kwh[0], totals.working_readings > 0);
        }
        let mut cleaned = false;
        let found = self.possible_loss(verdict, totals);
        let is_measured = found.is_ok();
        let (status, reason) = match found {
            // The end of the sensor's fault must not pass for a cleaning, nor its loss for a growth.
            Ok((loss, verdict))
                if self.findings.get(AlertCode::HeatBalance).is_some() && verdict.may_be_sensor_fault() =>
            {
                (self.losses, self.trend.forecast) = ([Some(loss), None], None);
                self.resistance_m2_k_w = verdict.resistance_m2_k_w.and_then(round_significant);
                verdict.verdict(loss, false, config)
            }
            Ok((loss, verdict)) => {
                cleaned = self.note_loss(day, loss, totals.kwh[0], speed);
                (self.resistance_m2_k_w, self.bands) =
                    (verdict.resistance_m2_k_w.and_then(round_significant), verdict.bands);
                let price_per_kwh = |balance: DayHeatAndCost| {
                    Some(balance.cost? / balance.heat_kwh / resistance_ratio(loss.estimate))
                        .filter(|price_per_kwh| price_per_kwh.is_finite())
                };
                let cleaning = asset.cleaning_cost.unwrap_or(config.costs.cleaning);
                let prices = balance.and_then(price_per_kwh).map(|per_kwh| CleaningPrices { per_kwh, cleaning });
                let inputs =
                    ForecastInputs { year: self.trend.season.uniform_year(), prices, bands: verdict.bands, speed };
                self.trend.forecast = is_worth_a_forecast(loss)
                    .then(|| self.trend.growth.forecast(day, loss.estimate, &inputs))
                    .flatten();
                let cleaning_pays =
                    self.trend.forecast.is_some_and(|forecast| forecast.cleaning == Some(CleaningAdvice::Now));
                let (status, mut reason) = verdict.verdict(loss, cleaning_pays, config);
                if status.is_fouled() && self.recent_jump(day).is_some() {
                    reason.push_str(" The loss came within a day, as a sensor's fault would: check the sensors first.");
                }
                (status, reason)
            }
            Err(no_verdict) => no_verdict,
        };
        // The last loss outlasts a standstill and a gap, but never stands in for a day whose readings were unfit.
        let ua_loss = self.losses[0].filter(|_| is_measured || status != Status::NotAssessable);
        let diagnosis = Diagnosis {
            ua_loss,
            slope: None,
            method_results,
            fouling_resistance_m2_k_w: ua_loss.and(self.resistance_m2_k_w),
            findings: self.findings.list(),
            forecast: self.trend.forecast,
            cleaning: self.cleaning.map(|(gain, _)| gain),
            data: totals.quality(baseline_days),
            reference: ua_loss
                .map(|_| if has_design_data { ReferenceSource::Rating } else { ReferenceSource::Baseline }),
            ..Diagnosis::default()
        };
        let balance = balance.map(|balance| if status.is_verdict() { balance } else { without_losses(balance) });
        let loss = ua_loss.map(|loss| loss.estimate);
        DayAssessment {
            status,
            reason,
            loss,
            diagnosis,
            balance,
            cleaned,
            bands: self.bands,
            warm_return: None,
            fit_failure: None,
            window: None,
        }
    }

    /// The loss before the last jump, if that is recent enough to be a glitch.
    fn recent_jump(&self, today: Day) -> Option<f64> {
        self.jump.filter(|(day, _)| today - day <= MAX_GLITCH_DAYS).map(|(_, before)| before)
    }

    /// Records the day's loss. Returns true if it has fallen enough below both previous losses to show a cleaning.
    fn note_loss(&mut self, day: Day, loss: UaLoss, heat_kwh: f64, speed: FoulingSpeed) -> bool {
        let has_fallen = |before: &Option<UaLoss>| {
            before.is_some_and(|before| {
                // A fall from a clean state is a cleaning only if it lasts, and then the baseline is replaced.
                (before.estimate >= CLEANING_STEP || speed == FoulingSpeed::Days)
                    && before.estimate - loss.estimate >= CLEANING_STEP.max(before.estimate / 2.0)
                    && loss.high < before.low
            })
        };
        let ends_glitch = self.recent_jump(day).is_some_and(|before| (loss.estimate - before).abs() < CLEANING_STEP);
        let cleaned = self.losses.iter().all(has_fallen) && !ends_glitch;
        let jumped_from = self.losses[0].map(|last| last.estimate).filter(|last| loss.estimate - last >= JUMP_LOSS);
        if let Some(before) = jumped_from.filter(|_| speed == FoulingSpeed::Months && self.recent_jump(day).is_none()) {
            self.jump = Some((day, before));
        }
        if cleaned {
            self.note_cleaning(day, false);
        }
        if !self.is_cleaning_day(day) {
            self.trend.growth.note(heat_kwh, Some(resistance_ratio(loss.estimate)), speed);
            if let Some((gain, before)) = self.cleaning.as_mut().filter(|(gain, _)| gain.days_after == 0) {
                (gain.days_after, gain.ua_loss_removed) =
                    (1, before.and_then(|before| round_for_event(before - loss.estimate)));
            }
        }
        self.losses = [Some(loss), self.losses[0]];
        cleaned
    }
}

fn without_losses(
    DayHeatAndCost { heat_kwh, exergy_kwh, supply_c, return_c, cooling_k, .. }: DayHeatAndCost,
) -> DayHeatAndCost {
    DayHeatAndCost { heat_kwh, exergy_kwh, supply_c, return_c, cooling_k, ..DayHeatAndCost::default() }
}
