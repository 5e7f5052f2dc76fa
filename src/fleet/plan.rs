//! Which of the flagged exchangers to clean now.

use serde::{Deserialize, Serialize};

use super::{Fleet, FleetExchanger};
use crate::{config::Config, engine::YearlyLoss, methods::CleaningPayback, model::tidy};

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PlanParameters {
    pub budget: Option<f64>,
    pub jobs: Option<usize>,
    /// Over which savings count.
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

/// In the plan's order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum CleaningDecision {
    Clean,
    /// It pays, but the budget or the number of jobs has no room for it.
    Deferred,
    NotWorthIt,
    Unpriced,
}

pub struct CleaningJob<'a> {
    pub member: &'a FleetExchanger,
    pub decision: CleaningDecision,
    pub cleaning_cost: f64,
    /// Over the plan's years, before the cleaning's cost.
    pub saving: Option<YearlyLoss>,
    /// Within [`CleaningPayback::YEARS`].
    pub payback_months: Option<f64>,
}

impl<'a> CleaningJob<'a> {
    pub fn of(member: &'a FleetExchanger, years: usize, config: &Config) -> Self {
        let (cleaning_cost, savings) =
            (member.asset.cleaning_cost.unwrap_or(config.costs.cleaning), &member.summary.savings);
        let saving = member.summary.yearly.zip(savings.get(12 * years - 1));
        let saving = saving.map(|(yearly, multiple)| yearly.times((*multiple).into()));
        let decision = match saving {
            Some(saving) if saving.cost > cleaning_cost => CleaningDecision::Clean,
            Some(_) => CleaningDecision::NotWorthIt,
            None => CleaningDecision::Unpriced,
        };
        let payback_months = member.summary.yearly.and_then(|yearly| months_to(cleaning_cost / yearly.cost, savings));
        Self { member, decision, cleaning_cost, saving, payback_months }
    }

    pub fn net_saving(&self) -> Option<f64> {
        tidy(self.saving?.cost - self.cleaning_cost)
    }

    fn net(&self) -> f64 {
        self.net_saving().unwrap_or_default()
    }
}

fn months_to(multiple: f64, savings: &[f32]) -> Option<f64> {
    let month = savings.iter().position(|saved| f64::from(*saved) > multiple)?;
    let before = month.checked_sub(1).map_or(0.0, |last| savings[last].into());
    Some(((month as f64 + (multiple - before) / (f64::from(savings[month]) - before)) * 10.0).round() / 10.0)
}

pub struct CleaningPlan<'a> {
    /// By decision, and then by net saving.
    pub jobs: Vec<CleaningJob<'a>>,
}

impl<'a> CleaningPlan<'a> {
    pub fn of(fleet: &'a Fleet, terms: &PlanParameters, config: &Config) -> Self {
        let is_wanted = |member: &&FleetExchanger| {
            member.needs_cleaning() && terms.network.as_ref().is_none_or(|name| name == member.network())
        };
        let mut jobs = Vec::from_iter(
            fleet.members().filter(is_wanted).map(|member| CleaningJob::of(member, terms.years(), config)),
        );
        jobs.sort_by(|a, b| a.decision.cmp(&b.decision).then(b.net().total_cmp(&a.net())));
        let paying = jobs.partition_point(|job| job.decision == CleaningDecision::Clean);
        let chosen = choose(&Vec::from_iter(jobs[..paying].iter().map(|job| (job.net(), job.cleaning_cost))), terms);
        jobs[..paying].iter_mut().for_each(|job| job.decision = CleaningDecision::Deferred);
        chosen.into_iter().for_each(|index| jobs[index].decision = CleaningDecision::Clean);
        jobs.sort_by_key(|job| job.decision);
        Self { jobs }
    }

    pub fn with(&self, decision: CleaningDecision) -> &[CleaningJob<'a>] {
        let start = self.jobs.partition_point(|job| job.decision < decision);
        &self.jobs[start..self.jobs.partition_point(|job| job.decision <= decision)]
    }

    /// What the chosen cleanings cost, and what they save.
    pub fn sums(&self) -> (f64, YearlyLoss) {
        let add = |(cost, saving): (f64, YearlyLoss), job: &CleaningJob<'_>| {
            (cost + job.cleaning_cost, saving.plus(job.saving.unwrap_or_default()))
        };
        self.with(CleaningDecision::Clean).iter().fold(Default::default(), add)
    }
}

/// From net savings and costs, largest saving first. It fills the budget once in that order and once by saving for
/// the money, and takes the better: with a budget alone, that is at least half of the best possible.
fn choose(jobs: &[(f64, f64)], terms: &PlanParameters) -> Vec<usize> {
    let fill = |order: &[usize]| {
        let mut left = terms.budget.unwrap_or(f64::INFINITY);
        let fitting = order.iter().copied().filter(|index| {
            let fits = jobs[*index].1 <= left;
            left -= if fits { jobs[*index].1 } else { 0.0 };
            fits
        });
        Vec::from_iter(fitting.take(terms.jobs.unwrap_or(usize::MAX)))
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
        assert_eq!([0.4, 0.7, f64::NAN].map(|multiple| months_to(multiple, &savings)), [Some(4.5), None, None]);
    }
}
