//! Which of the flagged exchangers to clean now.

use serde::{Deserialize, Serialize};

use super::{Fleet, FleetExchanger};
use crate::{config::Config, engine::YearlyLoss, methods::CleaningPayback, model::round_for_event};

/// The limits of a cleaning plan, and the page of it to show. The fields are query parameters.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PlanParameters {
    pub budget: Option<f64>,
    /// The most cleanings to choose.
    pub jobs: Option<usize>,
    /// The years over which savings count.
    pub years: Option<usize>,
    pub network: Option<String>,
    pub offset: Option<usize>,
    pub limit: Option<usize>,
}

impl PlanParameters {
    pub fn years(&self) -> usize {
        self.years.unwrap_or(2)
    }

    pub fn check(&self) -> Result<(), String> {
        crate::config::within("years", self.years(), 1..=CleaningPayback::YEARS)?;
        crate::config::within("budget", self.budget.unwrap_or(0.0), 0.0..=1e12)
    }
}

/// What the plan says about a flagged exchanger. The plan lists its jobs in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum CleaningRecommendation {
    Clean,
    /// A cleaning pays, but the budget or the number of jobs has no room for it.
    Deferred,
    /// A cleaning costs at least what it saves over the plan's years.
    NotWorthIt,
    /// The fouling's cost has no forecast.
    Unpriced,
}

/// The cost and the benefit of cleaning one exchanger now.
pub struct CleaningJob<'a> {
    pub member: &'a FleetExchanger,
    pub decision: CleaningRecommendation,
    pub cleaning_cost: f64,
    /// Saved over the plan's years, before the cleaning's cost is deducted.
    pub saving: Option<YearlyLoss>,
    /// `None` if the saving is unknown, or does not cover the cost within [`CleaningPayback::YEARS`].
    pub payback_months: Option<f64>,
}

impl<'a> CleaningJob<'a> {
    pub fn of(member: &'a FleetExchanger, years: usize, config: &Config) -> Self {
        let (cleaning_cost, savings) =
            (member.asset.cleaning_cost.unwrap_or(config.costs.cleaning), &member.summary.savings);
        let saving = member.summary.yearly.zip(savings.get(12 * years - 1));
        let saving = saving.map(|(yearly, multiple)| yearly.times((*multiple).into()));
        let decision = match saving {
            Some(saving) if saving.cost > cleaning_cost => CleaningRecommendation::Clean,
            Some(_) => CleaningRecommendation::NotWorthIt,
            None => CleaningRecommendation::Unpriced,
        };
        let payback_months =
            member.summary.yearly.and_then(|yearly| payback_months_for(cleaning_cost / yearly.cost, savings));
        Self { member, decision, cleaning_cost, saving, payback_months }
    }

    pub fn net_saving(&self) -> Option<f64> {
        round_for_event(self.saving?.cost - self.cleaning_cost)
    }

    fn net(&self) -> f64 {
        self.net_saving().unwrap_or_default()
    }
}

/// Months, to a tenth, until the cumulative monthly `savings` exceed `multiple`. Both are in multiples of the yearly
/// loss.
fn payback_months_for(multiple: f64, savings: &[f32]) -> Option<f64> {
    let month = savings.iter().position(|saved| f64::from(*saved) > multiple)?;
    let before = month.checked_sub(1).map_or(0.0, |last| savings[last].into());
    Some(((month as f64 + (multiple - before) / (f64::from(savings[month]) - before)) * 10.0).round() / 10.0)
}

/// A decision for every flagged exchanger.
pub struct CleaningPlan<'a> {
    /// Sorted by decision, and then by falling net saving.
    pub jobs: Vec<CleaningJob<'a>>,
}

impl<'a> CleaningPlan<'a> {
    pub fn of(fleet: &'a Fleet, parameters: &PlanParameters, config: &Config) -> Self {
        let is_wanted = |member: &&FleetExchanger| {
            member.needs_cleaning() && parameters.network.as_ref().is_none_or(|name| name == member.network())
        };
        let mut jobs = Vec::from_iter(
            fleet.members().filter(is_wanted).map(|member| CleaningJob::of(member, parameters.years(), config)),
        );
        jobs.sort_by(|a, b| a.decision.cmp(&b.decision).then(b.net().total_cmp(&a.net())));
        let paying = jobs.partition_point(|job| job.decision == CleaningRecommendation::Clean);
        let chosen =
            choose(&Vec::from_iter(jobs[..paying].iter().map(|job| (job.net(), job.cleaning_cost))), parameters);
        jobs[..paying].iter_mut().for_each(|job| job.decision = CleaningRecommendation::Deferred);
        chosen.into_iter().for_each(|index| jobs[index].decision = CleaningRecommendation::Clean);
        jobs.sort_by_key(|job| job.decision);
        Self { jobs }
    }

    pub fn with(&self, decision: CleaningRecommendation) -> &[CleaningJob<'a>] {
        let start = self.jobs.partition_point(|job| job.decision < decision);
        &self.jobs[start..self.jobs.partition_point(|job| job.decision <= decision)]
    }

    /// The total cost of the chosen cleanings, and their total saving.
    pub fn cost_and_saving(&self) -> (f64, YearlyLoss) {
        let add = |(cost, saving): (f64, YearlyLoss), job: &CleaningJob<'_>| {
            (cost + job.cleaning_cost, saving.plus(job.saving.unwrap_or_default()))
        };
        self.with(CleaningRecommendation::Clean).iter().fold(Default::default(), add)
    }
}

/// A greedy knapsack. `jobs` are pairs of net saving and cost, largest saving first, and the result indexes them.
///
/// The budget is filled once in that order and once by saving per cost, and the better result wins. With a budget as
/// the only limit, that saves at least half of the optimum.
fn choose(jobs: &[(f64, f64)], parameters: &PlanParameters) -> Vec<usize> {
    let fill = |order: &[usize]| {
        let mut left = parameters.budget.unwrap_or(f64::INFINITY);
        let fitting = order.iter().copied().filter(|index| {
            let fits = jobs[*index].1 <= left;
            left -= if fits { jobs[*index].1 } else { 0.0 };
            fits
        });
        Vec::from_iter(fitting.take(parameters.jobs.unwrap_or(usize::MAX)))
    };
    let mut order = Vec::from_iter(0..jobs.len());
    let by_saving = fill(&order);
    order.sort_by(|a, b| (jobs[*b].0 / jobs[*b].1).total_cmp(&(jobs[*a].0 / jobs[*a].1)));
    let (by_yield, net) = (fill(&order), |chosen: &[usize]| chosen.iter().map(|index| jobs[*index].0).sum::<f64>());
    if net(&by_yield) > net(&by_saving) { by_yield } else { by_saving }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_goes_to_small_jobs_where_they_save_more_together() {
        let chosen = |budget, jobs| {
            choose(
                &[(100.0, 10.0), (70.0, 5.0), (60.0, 5.0), (1.0, 0.0)],
                &PlanParameters { budget, jobs, ..PlanParameters::default() },
            )
        };
        assert_eq!(chosen(Some(10.0), None), [3, 1, 2]);
        assert_eq!(chosen(Some(10.0), Some(1)), [0]);
        assert_eq!(chosen(None, Some(2)), [0, 1]);
        assert_eq!(chosen(Some(4.0), None), [3]);
    }

    #[test]
    fn the_payback_waits_for_the_summer_to_end() {
        let savings = [0.0, 0.0, 0.0, 0.2, 0.6];
        assert_eq!(
            [0.4, 0.7, f64::NAN].map(|multiple| payback_months_for(multiple, &savings)),
            [Some(4.5), None, None]
        );
    }
}
