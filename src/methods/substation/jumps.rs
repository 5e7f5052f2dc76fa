//! Finds days whose readings jump away from those of the days before, and holds them back until the jump has lasted.
//!
//! A glitch of a sensor ends within days, and fouling does not. So a jump enters the history only once it has outlasted
//! a glitch, and one that ends sooner leaves no trace.

use super::{
    corrected::FittedExchanger,
    history::{OperatingDay, last_days},
    point::OperatingPoint,
};
use crate::{
    methods::common::statistics::{median, robust_deviation},
    model::Day,
};

/// A day is compared with the median of this many days before it.
const COMPARED_DAYS: usize = 5;
/// The days whose changes from day to day give the usual scatter.
const SCATTER_DAYS: usize = 15;
// The return has jumped if it moves by more than the largest of these.
const MIN_JUMP_K: f64 = 0.7;
/// Takes the place of [`MIN_JUMP_K`] for a return that may have hot water in it.
const MIN_MIXED_JUMP_K: f64 = 1.5;
const MIN_JUMP_PER_SCATTER: f64 = 4.0;
/// Per kelvin of T2 − T4.
const MIN_JUMP_PER_APPROACH: f64 = 0.1;
/// The model is less exact at another load. So this share of the change of T2 − T4 that it predicts is added to the
/// least jump.
const INTERPOLATION_ERROR: f64 = 0.2;
/// So is this share of the part of that change which lies beyond all recent days.
const EXTRAPOLATION_ERROR: f64 = 0.3;
/// The heat balance has jumped if the secondary flow that it implies moves by more than this factor.
const MIN_FLOW_JUMP_FACTOR: f64 = 2.5;
/// A day on which the jump would move the return by less than this cannot show that it has ended.
const MIN_VISIBLE_JUMP_K: f64 = 0.2;
/// The losses of UA that may explain a jump, and the halvings of that range in the search for one.
const EXPLAINING_LOSSES: [f64; 2] = [-0.3, 0.9];
const LOSS_BISECTIONS: usize = 10;
/// The most operating days of a glitch that must never be taken for fouling.
pub const GLITCH_DAYS: usize = 5;
/// A jump has outlasted such a glitch once its days add up to this many. A day that shows only a part of the jump counts
/// for that part.
const LASTING_WHOLE_DAYS: f64 = GLITCH_DAYS as f64 + 0.5;
/// A jump has outlasted such a glitch once it has shown on this many days, whatever its size on each.
pub const LASTING_DAYS: usize = 7;

/// What a day is compared by.
#[derive(Debug, Clone, Copy)]
struct DaySignature {
    /// The measured less the predicted T2.
    residual_k: f64,
    /// The predicted T2 less T4.
    approach_k: f64,
    /// ln of the load over T3 − T4.
    ln_secondary_flow: f64,
}

impl DaySignature {
    fn of(day: &OperatingDay, fitted: &FittedExchanger) -> Self {
        let points = Vec::from_iter(day.operating_points());
        let mean = |quantity: fn(&OperatingPoint) -> f64| day.heat_weighted_mean(points.iter().map(quantity));
        let residual_k = day.heat_weighted_mean(fitted.residuals_k(&points));
        Self {
            residual_k,
            approach_k: mean(OperatingPoint::approach_k) - residual_k,
            ln_secondary_flow: (mean(|point| point.power_kw) / mean(OperatingPoint::rise_k)).ln(),
        }
    }
}

/// The behaviour of recent days, from which another day may have jumped.
pub struct RecentBehaviour {
    fitted: FittedExchanger,
    usual: DaySignature,
    least_jump_k: f64,
    /// The lowest and the highest predicted T2 − T4 of recent days.
    seen_approaches_k: (f64, f64),
}

impl RecentBehaviour {
    /// The behaviour of the last of `days`. `None` for fewer than two days.
    pub fn of(days: &[OperatingDay], fitted: FittedExchanger) -> Option<Self> {
        let signatures = Vec::from_iter(last_days(days, SCATTER_DAYS).iter().map(|day| DaySignature::of(day, &fitted)));
        let scatter_k = robust_deviation(signatures.windows(2).map(|pair| pair[1].residual_k - pair[0].residual_k))?;
        let middle = |quantity: fn(&DaySignature) -> f64| {
            median(&mut Vec::from_iter(signatures.iter().rev().take(COMPARED_DAYS).map(quantity)))
        };
        let usual = DaySignature {
            residual_k: middle(|day| day.residual_k)?,
            approach_k: middle(|day| day.approach_k)?,
            ln_secondary_flow: middle(|day| day.ln_secondary_flow)?,
        };
        let least_jump_k = if fitted.condition.circulation.is_some() { MIN_MIXED_JUMP_K } else { MIN_JUMP_K }
            .max(MIN_JUMP_PER_SCATTER * scatter_k)
            .max(MIN_JUMP_PER_APPROACH * usual.approach_k);
        let approaches_k = || signatures.iter().map(|day| day.approach_k);
        let seen_approaches_k = (approaches_k().reduce(f64::min)?, approaches_k().reduce(f64::max)?);
        Some(Self { fitted, usual, least_jump_k, seen_approaches_k })
    }

    /// How far `day` has jumped, in units of the least jump that counts. It is below 1 for an ordinary day.
    pub fn jump_size(&self, day: &OperatingDay) -> f64 {
        let (now, usual) = (DaySignature::of(day, &self.fitted), self.usual);
        let unseen_k =
            (self.seen_approaches_k.0 - now.approach_k).max(now.approach_k - self.seen_approaches_k.1).max(0.0);
        let least_jump_k = self.least_jump_k
            + EXTRAPOLATION_ERROR * unseen_k
            + INTERPOLATION_ERROR * (now.approach_k - usual.approach_k).abs();
        let of_flow = (now.ln_secondary_flow - usual.ln_secondary_flow) / MIN_FLOW_JUMP_FACTOR.ln();
        ((now.residual_k - usual.residual_k) / least_jump_k).abs().max(of_flow.abs())
    }

    /// Whether `today` has jumped, or may continue the jump of the `held` days. Fouling and a cleaning hardly show at a
    /// light load, so a day ends their jump only if it is nearer to the old exchanger than to the changed one.
    pub fn should_hold(&self, today: &OperatingDay, held: &[OperatingDay]) -> bool {
        self.jump_size(today) >= 1.0
            || self.changed_exchanger(held).is_some_and(|changed| {
                let [from_old_k, from_changed_k] = [&self.fitted, &changed].map(|fitted| self.excess_k(today, fitted));
                from_changed_k.abs() < from_old_k.abs() || (from_old_k - from_changed_k).abs() < MIN_VISIBLE_JUMP_K
            })
    }

    /// By how much more than usual the return of `day` is above the one that `fitted` gives.
    fn excess_k(&self, day: &OperatingDay, fitted: &FittedExchanger) -> f64 {
        DaySignature::of(day, fitted).residual_k - self.usual.residual_k
    }

    /// The exchanger with the loss that gives the return of the `held` days. `None` if no loss does, or if the return is
    /// not what has jumped.
    fn changed_exchanger(&self, held: &[OperatingDay]) -> Option<FittedExchanger> {
        let excess_k =
            |fitted: &FittedExchanger| median(&mut Vec::from_iter(held.iter().map(|day| self.excess_k(day, fitted))));
        if self.excess_k(held.first()?, &self.fitted).abs() < MIN_JUMP_K {
            return None;
        }
        let [mut low, mut high] = EXPLAINING_LOSSES;
        for _ in 0..LOSS_BISECTIONS {
            let middle = (low + high) / 2.0;
            *(if excess_k(&self.fitted.with_loss(middle))? > 0.0 { &mut low } else { &mut high }) = middle;
        }
        (low > EXPLAINING_LOSSES[0] && high < EXPLAINING_LOSSES[1]).then(|| self.fitted.with_loss(low))
    }

    /// The median of the jump sizes of `days`, or 0 without any.
    pub fn typical_jump_size(&self, days: &[OperatingDay]) -> f64 {
        median(&mut Vec::from_iter(days.iter().map(|day| self.jump_size(day)))).unwrap_or(0.0)
    }

    /// Whether the jump of the `held` days has lasted longer than a glitch does.
    pub fn has_lasted(&self, held: &[OperatingDay]) -> bool {
        let (typical, changed) = (self.typical_jump_size(held), self.changed_exchanger(held));
        let shown_share = |day: &OperatingDay| match &changed {
            Some(changed) => {
                let shown_k = self.excess_k(day, &self.fitted);
                let expected_k = shown_k - self.excess_k(day, changed);
                shown_k.abs() / expected_k.abs().max(MIN_JUMP_K)
            }
            None => self.jump_size(day) / typical,
        };
        let whole_days: f64 = held.iter().map(|day| shown_share(day).min(1.0)).sum();
        held.len() >= LASTING_DAYS || whole_days >= LASTING_WHOLE_DAYS
    }

    /// The last of `days` that has jumped by at least `size`.
    pub fn last_jumped(&self, days: &[OperatingDay], size: f64) -> Option<Day> {
        days.iter().rfind(|day| self.jump_size(day) >= size).map(|day| day.day)
    }
}
