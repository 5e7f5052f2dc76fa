//! Updates the findings that rest on the primary return alone: `fouling_suspected` and `hot_water_fouling`.

use super::{day::sums::DaySums, memory::SubstationMemory, point::OperatingPoint};
use crate::{
    config::Config,
    methods::common::{assessment::AlertSignal, findings::FindingSign},
    model::{AlertCode, Asset, Day, Field, FindingCode, ReturnPredictionBasis, date},
};

/// On a day with a warmer mean, the heating is taken to be off.
const MIN_SUMMER_OUTDOOR_C: f64 = 14.0;
/// The months that mostly have no heating, north of the equator.
const SUMMER_MONTHS: std::ops::RangeInclusive<i8> = 6..=8;

const WARMER_THAN_PREDICTED: &str = "Its return has risen above that of its first days at like loads, as fouling makes it; a raised \
    heating curve or a faster pump could too. Sensors for secondary_supply_c and secondary_return_c would settle it.";

impl SubstationMemory {
    /// Adds a usable day. `warm_return` is its signal by the predicted return, and what that was predicted from.
    pub(super) fn check_return_rise(
        &mut self,
        day: Day,
        sums: &DaySums,
        warm_return: Option<(AlertSignal, ReturnPredictionBasis)>,
        asset: &Asset,
        config: &Config,
    ) {
        let hours = hours_of(sums);
        let month =
            (date(day).month() + if asset.latitude.is_some_and(|latitude| latitude < 0.0) { 5 } else { -1 }) % 12 + 1;
        let has_supply = hours.iter().all(|hour| hour.t3 > 0.0);
        let is_warm = sums
            .outdoors
            .mean_c()
            .map_or(SUMMER_MONTHS.contains(&month), |outdoor_c| outdoor_c >= MIN_SUMMER_OUTDOOR_C);
        if SUMMER_MONTHS.contains(&month) && (has_supply || is_warm) && (self.is_shared || sums.complete_readings == 0)
        {
            let sign = self.hot_water_returns.add_day(day, &hours, config);
            self.findings.note(FindingCode::HotWaterFouling, sign);
        }
        if sums.complete_readings > 0 {
            // The loss can be measured from now on, but against a baseline that may be fouled. So a suspicion stays.
            return;
        }
        if is_warm && !has_supply {
            return;
        }
        // State from before there were reference days has the regression's baseline, which newer days must not replace
        // while they are warmer.
        let sign = match warm_return
            .filter(|(_, basis)| *basis == ReturnPredictionBasis::Regression && !self.heating_returns.has_reference())
        {
            Some((AlertSignal::Present(_), _)) => FindingSign::Present(WARMER_THAN_PREDICTED.to_owned()),
            Some((AlertSignal::Marginal, _)) => FindingSign::Unknown,
            _ => self.heating_returns.add_day(day, &hours),
        };
        self.findings.note(FindingCode::FoulingSuspected, sign);
    }

    /// A sentence on what the return alone shows, and on the sensors that would show more.
    pub(super) fn return_rise_summary(&self, sums: &DaySums) -> String {
        let lacking = Field::TEMPERATURES.into_iter().zip(sums.symptoms.ranges).filter(|(_, range)| range.is_none());
        let lacking = Vec::from_iter(lacking.map(|(field, _)| field.name())).join(", ");
        let shown = match self.heating_returns.excess_return_k {
            _ if self.findings.get(AlertCode::FoulingSuspected).is_some() => "Its return suggests fouling",
            _ if sums.heat_weighted.means().is_none() => "Its counters give its heat, cooling and overflow",
            Some(excess) if excess.low > 0.0 => {
                "Its return is warmer than in its first days, but not yet plainly as from fouling"
            }
            Some(_) => "Its return shows no fouling since its first days",
            None => "Its usual return is still being learnt",
        };
        if lacking.is_empty() { format!("{shown}.") } else { format!("{shown}; a verdict needs {lacking}.") }
    }

    /// Applies a recorded cleaning, of which `first_day` is the first clean day. It does not say which exchanger it was of.
    pub(super) fn forget_return_rise(&mut self, first_day: Day) {
        if self.heating_returns.cleaned(first_day) {
            self.findings.close(FindingCode::FoulingSuspected);
        }
        if self.hot_water_returns.cleaned(first_day) {
            self.findings.close(FindingCode::HotWaterFouling);
        }
    }
}

/// The day's hourly means. A sparse reading's return may be of one moment, so the counters' cooling takes its place.
fn hours_of(sums: &DaySums) -> Vec<OperatingPoint> {
    let (mut hours, counted_k) = (sums.hours.points(), sums.counted_cooling_k().filter(|_| sums.is_sparse()));
    hours.iter_mut().for_each(|hour| hour.t2 = counted_k.map_or(hour.t2, |cooling_k| hour.t1 - cooling_k));
    hours
}
