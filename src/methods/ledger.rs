//! What process exchangers, chillers and probes have in common from day to day: the verdict on a measured loss,
//! findings, cleanings and the forecast.

use serde::{Deserialize, Serialize};

use super::{
    Assessment,
    assessment::{advice, fouling},
    findings::{Findings, Sign},
    forecast::{self, CleaningPayback, Growth, Outlook, Pace, Prices, Season},
    shift::Totals,
};
use crate::{
    config::Config,
    model::{
        AlertCode, Asset, CleaningAdvice, CleaningGain, Day, DesignKey, Diagnosis, EnergyBalance, Forecast, HOUR,
        LossBasis, MethodResults, Status, Time, UaLoss, date, tidy, tidy_small,
    },
};

/// Standard deviations for a 90 % interval, and for 99 % on one side.
const INTERVAL: f64 = 1.645;
pub const SURELY: f64 = 2.326;
/// A fall of the loss by this much, and by half, is a cleaning.
const CLEANING_STEP: f64 = 0.08;
/// Beating the clean figure by this much shows that it was wrong.
const TOO_GOOD: f64 = -0.08;
const HARDLY_FOULING: f64 = 0.75;
/// A baseline that was beaten on so many days in a row is replaced.
const TOO_GOOD_DAYS: u8 = 3;

/// r, the fouling resistance over the clean one, as a day measured it.
#[derive(Debug, Clone, Copy)]
pub struct Measured {
    pub ratio: f64,
    pub deviation: f64,
    /// The deviation that a flag must stand up to.
    pub wary: f64,
}

impl Measured {
    /// Of the clean UA, at so many standard deviations.
    pub fn lost(&self, sigmas: f64) -> f64 {
        1.0 - (1.0 + self.ratio + sigmas * self.deviation).max(0.2).recip()
    }

    pub fn loss(&self) -> Option<UaLoss> {
        let at = |sigmas: f64| tidy(self.lost(sigmas));
        Some(UaLoss { estimate: at(0.0)?, low: at(-INTERVAL)?, high: at(INTERVAL)? })
    }
}

/// A method's own figure for the day, in a band.
pub struct Verdict {
    pub measured: Measured,
    pub status: Status,
    /// Starts the reason.
    pub finding: String,
    /// What else could cause it, as a sentence for a flag.
    pub caveat: &'static str,
    pub resistance_m2_k_w: Option<f64>,
    /// The losses at which both bands begin.
    pub bands: [f64; 2],
}

impl Verdict {
    /// Fouled needs a loss that is all but certain. Clean needs the upper band, or any loss that matters, to be ruled out.
    fn weigh(&self, loss: UaLoss, cleaning_pays: bool, config: &Config) -> (Status, String) {
        let Self { measured, status, finding, .. } = self;
        match status {
            Status::Clean if loss.high < self.bands[1].max(config.verdict.partially_fouled) => {
                let advice = if cleaning_pays {
                    "that is within its allowance, but may be worth a cleaning"
                } else {
                    advice(*status)
                };
                (*status, format!("{finding}; {advice}."))
            }
            _ if status.is_fouled() && measured.ratio > SURELY * measured.wary => {
                let caveat = if loss.estimate > HARDLY_FOULING {
                    " So large a loss may well be wrong design data or units."
                } else {
                    self.caveat
                };
                (*status, format!("{finding}; {}.{caveat}", advice(*status)))
            }
            _ if status.is_fouled() && measured.wary > measured.deviation => {
                (Status::NotAssessable, format!("{finding}, but the fault in its heat balance could explain that."))
            }
            _ => {
                let [low, high] = [loss.low, loss.high].map(|share| (100.0 * share).round() + 0.0);
                (
                    Status::NotAssessable,
                    format!(
                        "{finding}, but within its instruments' errors the loss may be anything from {low} to {high} %."
                    ),
                )
            }
        }
    }
}

/// A closed day, as its method hands it in.
pub struct Entry<'a> {
    pub day: Day,
    pub totals: &'a Totals,
    /// Or else why there is none.
    pub verdict: Result<Verdict, (Status, String)>,
    pub blocks: MethodResults,
    /// With the losses, which are dropped on a day without a verdict.
    pub balance: Option<EnergyBalance>,
    pub baseline_days: usize,
    pub pace: Pace,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Ledger {
    pub findings: Findings,
    /// The first day with work, or the first whole one after the last cleaning.
    since: Option<Day>,
    season: Season,
    growth: Growth,
    forecast: Option<Forecast>,
    /// With the loss before it.
    cleaning: Option<(CleaningGain, Option<f64>)>,
    /// The last one outlasts days without a verdict.
    losses: [Option<UaLoss>; 2],
    resistance_m2_k_w: Option<f64>,
    bands: [f64; 2],
    days_too_good: u8,
}

impl Ledger {
    /// Returns false for a cleaning that no known day precedes.
    pub fn cleaned(&mut self, first_day: Day) -> bool {
        if let Some((gain, _)) =
            self.cleaning.as_mut().filter(|_| self.since.is_some_and(|since| (0..=7).contains(&(since - first_day))))
        {
            gain.recorded = true;
        }
        let matters = self.since.is_some_and(|since| since < first_day);
        if matters {
            self.note_cleaning(first_day, true);
        }
        matters
    }

    fn note_cleaning(&mut self, first_day: Day, recorded: bool) {
        let before = self.losses.iter().flatten().map(|loss| loss.estimate).reduce(f64::max);
        self.cleaning =
            Some((CleaningGain { first_day: date(first_day), recorded, ..CleaningGain::default() }, before));
        (self.since, self.growth) = (Some(first_day), Growth::default());
        self.forget_loss();
    }

    pub fn prospect(&self, today: Day, pace: Pace) -> Option<CleaningPayback> {
        self.growth.prospect(today, self.losses[0]?.estimate, &self.season.even_year(), pace)
    }

    pub fn forget_loss(&mut self) {
        (self.forecast, self.losses, self.resistance_m2_k_w) = (None, [None; 2], None);
    }

    /// The day of a cleaning mixes both states.
    pub fn is_mixed(&self, day: Day) -> bool {
        Some(day) < self.since
    }

    /// Whether it has beaten its clean figure for some days. Design data stay, and get a finding.
    pub fn is_baseline_beaten(&mut self, loss: UaLoss, is_from_design: bool) -> bool {
        let is_too_good = loss.estimate < TOO_GOOD && loss.high < 0.0;
        self.days_too_good = if is_too_good && !is_from_design { self.days_too_good % TOO_GOOD_DAYS + 1 } else { 0 };
        if is_from_design {
            let percent = -100.0 * loss.estimate;
            let detail = || {
                format!(
                    "It transfers heat {percent:.0} % better than its design data allow, which would hide fouling; check them and the sensors."
                )
            };
            self.findings.note(AlertCode::DesignMismatch, Sign::when(is_too_good, detail));
        }
        self.days_too_good == TOO_GOOD_DAYS
    }

    pub fn conclude(&mut self, entry: Entry<'_>, asset: &Asset, config: &Config) -> Assessment {
        let Entry { day, totals, verdict, blocks, balance, baseline_days, pace } = entry;
        self.since = self.since.or((totals.working > 0).then_some(day));
        if totals.covered_seconds >= 20 * HOUR {
            self.season.note(day, totals.kwh[0], totals.working > 0);
        }
        let mut cleaned = false;
        let (status, reason) = match verdict
            .and_then(|verdict| Ok((verdict.measured.loss().ok_or_else(unmeasured)?, verdict)))
        {
            Ok((loss, verdict)) => {
                cleaned = self.note_loss(day, loss, totals.kwh[0], pace);
                (self.resistance_m2_k_w, self.bands) = (verdict.resistance_m2_k_w.and_then(tidy_small), verdict.bands);
                let price = |balance: EnergyBalance| {
                    Some(balance.cost? / balance.heat_kwh / fouling(loss.estimate)).filter(|price| price.is_finite())
                };
                let cleaning = asset.cleaning_cost.unwrap_or(config.costs.cleaning);
                let prices = balance.and_then(price).map(|per_kwh| Prices { per_kwh, cleaning });
                let outlook = Outlook { year: self.season.even_year(), prices, bands: verdict.bands, pace };
                self.forecast =
                    forecast::is_worth_one(loss).then(|| self.growth.forecast(day, loss.estimate, &outlook)).flatten();
                let pays = self.forecast.is_some_and(|forecast| forecast.cleaning == Some(CleaningAdvice::Now));
                verdict.weigh(loss, pays, config)
            }
            Err(obstacle) => obstacle,
        };
        let diagnosis = Diagnosis {
            ua_loss: self.losses[0],
            slope: None,
            blocks,
            fouling_resistance_m2_k_w: self.resistance_m2_k_w,
            findings: self.findings.list(),
            forecast: self.forecast,
            cleaning: self.cleaning.map(|(gain, _)| gain),
            data: totals.quality(baseline_days),
        };
        let balance = balance.map(|balance| if status.is_verdict() { balance } else { without_losses(balance) });
        let loss = self.losses[0].map(|loss| loss.estimate);
        Assessment { status, reason, loss, diagnosis, balance, cleaned, bands: self.bands, warm_return: None }
    }

    /// Returns true if it shows a cleaning.
    fn note_loss(&mut self, day: Day, loss: UaLoss, heat_kwh: f64, pace: Pace) -> bool {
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
            self.growth.note(heat_kwh, Some(fouling(loss.estimate)), pace);
            if let Some((gain, before)) = self.cleaning.as_mut().filter(|(gain, _)| gain.days_after == 0) {
                (gain.days_after, gain.ua_loss_removed) = (1, before.and_then(|before| tidy(before - loss.estimate)));
            }
        }
        self.losses = [Some(loss), self.losses[0]];
        cleaned
    }
}

pub fn unmeasured() -> (Status, String) {
    (Status::NotAssessable, "No exchanger fits these readings; check their units and channels.".to_owned())
}

fn without_losses(
    EnergyBalance { heat_kwh, exergy_kwh, supply_c, return_c, cooling_k, .. }: EnergyBalance,
) -> EnergyBalance {
    EnergyBalance { heat_kwh, exergy_kwh, supply_c, return_c, cooling_k, ..EnergyBalance::default() }
}

/// Heat that was not recovered, and that a furnace makes up for. Equation 20 of Tonin and Negrão.
pub fn lost_heat(measured: EnergyBalance, lost_kwh: f64, config: &Config) -> EnergyBalance {
    let fuel_kwh = lost_kwh.max(0.0) / config.process.furnace_efficiency;
    EnergyBalance {
        basis: Some(LossBasis::CleanExchanger),
        exergy_loss_kwh: measured
            .exergy_kwh
            .and_then(|exergy_kwh| tidy(lost_kwh.max(0.0) * exergy_kwh / measured.heat_kwh)),
        extra_fuel_kwh: tidy(fuel_kwh),
        cost: tidy(fuel_kwh * config.costs.fuel_per_mwh / 1000.0),
        co2_kg: tidy(fuel_kwh * config.costs.co2_kg_per_mwh / 1000.0),
        ..measured
    }
}

/// The fingerprint under which the open day was summed, and the hour in which it was last looked at.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Scale(Option<(i64, u32)>);

impl Scale {
    /// Looks once an hour, and at a day's end, which has no `time`. Sums under two scales would look like fouling.
    pub fn has_changed(&mut self, time: Option<Time>, fingerprint: impl FnOnce() -> u32) -> bool {
        let hour = time.map(|time| time / HOUR);
        if self.0.is_some_and(|(seen, _)| Some(seen) == hour) {
            return false;
        }
        let now = fingerprint();
        self.0.replace((hour.unwrap_or_default(), now)).is_some_and(|(_, before)| before != now)
    }
}

/// Of the kind, a setting, and the design data that give a measurement its scale.
pub fn fingerprint(asset: &Asset, setting: f64) -> u32 {
    let scaleless = [
        DesignKey::Area,
        DesignKey::DesignFouling,
        DesignKey::TrustedFlow,
        DesignKey::PrimaryShare,
        DesignKey::RefrigerantShare,
        DesignKey::DepositConductivity,
    ]
    .map(DesignKey::name);
    let cells = asset.design.cells().filter(|(name, _)| !scaleless.contains(name));
    let text: String = cells.map(|(name, value)| format!("{name}={value};")).collect();
    crc32fast::hash(format!("{}{setting}{text}", asset.kind.name()).as_bytes())
}
