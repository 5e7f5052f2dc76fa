//! Sets a network's substations against each other, to find those that were undersized or fouled from their first day.
//!
//! A large approach T2 − T4 is normal where the secondary supply is near the primary's. So a substation is compared with
//! what it would show at its own temperatures, if its exchanger had the network's median NTU.

use std::collections::BTreeMap;

use crate::{
    methods::WindowTemperatures,
    model::{WideApproach, round_for_event},
    physics::exchange::lmtd_k,
};

/// The substations with four temperatures that a comparison needs.
const MIN_PEERS: u32 = 6;
/// The most substations that are listed. Those of the lowest NTU are kept.
const MAX_LISTED: usize = 100;
/// NTUs are counted in this many bins to a unit, up to the highest.
const BINS_PER_NTU: f64 = 20.0;
const MAX_NTU: f64 = 8.0;
/// A smaller approach is within the sensors' errors, and counts as this.
const MIN_APPROACH_K: f64 = 0.2;
/// A substation is listed if its approach is this far above the typical one...
const MIN_EXCESS_APPROACH_K: f64 = 3.0;
/// ...and its NTU is below these shares of the median and of the lower quartile.
const MAX_SHARE_OF_MEDIAN: f64 = 0.65;
const MAX_SHARE_OF_QUARTILE: f64 = 0.85;
/// It stays listed while its NTU is below this share of the median.
const LISTED_SHARE_OF_MEDIAN: f64 = 0.75;
/// One with a smaller approach is never listed.
const MIN_LISTED_APPROACH_K: f64 = 1.0;
const BISECTIONS: usize = 24;

/// The exchangers that one day of a network has heard of. It does not depend on the order of the reports.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct PeerSums {
    /// The number of substations in each bin of NTU.
    pub counts: BTreeMap<u16, u32>,
    /// T1 to T4 of those of the lowest NTU that nothing else has judged.
    pub candidates: BTreeMap<String, [f64; 4]>,
}

/// UA/C1, by the temperatures alone.
fn ntu([t1, t2, t3, t4]: [f64; 4]) -> f64 {
    lmtd_k(t1 - t3, (t2 - t4).max(MIN_APPROACH_K)).map_or(MAX_NTU, |lmtd_k| ((t1 - t2) / lmtd_k).clamp(0.0, MAX_NTU))
}

/// The approach of an exchanger with this NTU, at the same T1, T3 and T4.
fn approach_at_k(wanted_ntu: f64, [t1, _, t3, t4]: [f64; 4]) -> f64 {
    let (mut low_k, mut high_k) = (0.0, t1 - t4);
    for _ in 0..BISECTIONS {
        let middle_k = (low_k + high_k) / 2.0;
        *(if ntu([t1, t4 + middle_k, t3, t4]) > wanted_ntu { &mut low_k } else { &mut high_k }) = middle_k;
    }
    high_k
}

impl PeerSums {
    pub fn add(&mut self, id: &str, &WindowTemperatures { celsius, is_judged }: &WindowTemperatures) {
        *self.counts.entry((BINS_PER_NTU * ntu(celsius)).round() as u16).or_default() += 1;
        if !is_judged && celsius[1] - celsius[3] >= MIN_LISTED_APPROACH_K {
            self.candidates.insert(id.to_owned(), celsius);
        }
        let largest = self
            .candidates
            .iter()
            .max_by(|a, b| ntu(*a.1).total_cmp(&ntu(*b.1)))
            .filter(|_| self.candidates.len() > MAX_LISTED);
        if let Some(id) = largest.map(|(id, _)| id.clone()) {
            self.candidates.remove(&id);
        }
    }

    /// The NTU that the share `probability` of the substations do not exceed. `None` with too few.
    fn quantile(&self, probability: f64) -> Option<f64> {
        let (all, mut below) = (self.counts.values().sum::<u32>(), 0);
        let found = self.counts.iter().find(|(_, count)| {
            below += **count;
            f64::from(below) > probability * f64::from(all)
        });
        found.filter(|_| all >= MIN_PEERS).map(|(bin, _)| f64::from(*bin) / BINS_PER_NTU)
    }

    /// The substations whose approach is far above the typical one, by id. Those of `listed`, the day before's, stay
    /// with less, and as they were if they are `missing`.
    pub fn wide_approaches(&self, listed: &[WideApproach], missing: &[&str]) -> Vec<WideApproach> {
        let judge = |(id, celsius): (&String, &[f64; 4])| {
            let (median, quartile, own) = (self.quantile(0.5)?, self.quantile(0.25)?, ntu(*celsius));
            let (approach_k, typical_k) = (celsius[1] - celsius[3], approach_at_k(median, *celsius));
            let is_wide = match listed.iter().any(|known| known.exchanger_id == *id) {
                true => own < LISTED_SHARE_OF_MEDIAN * median,
                false => {
                    approach_k >= typical_k + MIN_EXCESS_APPROACH_K
                        && own < (MAX_SHARE_OF_MEDIAN * median).min(MAX_SHARE_OF_QUARTILE * quartile)
                }
            };
            let (approach_k, typical_approach_k) =
                (round_for_event(approach_k).filter(|_| is_wide)?, round_for_event(typical_k)?);
            let detail = format!(
                "Its return is {approach_k:.1} K above the secondary return, where like substations in its network have {typical_approach_k:.1} K: \
                 it is undersized or fouled. Its rating plate in the registry would tell which."
            );
            Some(WideApproach { exchanger_id: id.clone(), approach_k, typical_approach_k, detail })
        };
        let unheard = listed.iter().filter(|known| missing.contains(&known.exchanger_id.as_str())).cloned();
        let mut all = Vec::from_iter(self.candidates.iter().filter_map(judge).chain(unheard).take(MAX_LISTED));
        all.sort_by(|a, b| a.exchanger_id.cmp(&b.exchanger_id));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Both ends differ by `approach_k`, which is therefore the LMTD, and the NTU is 40 K over it.
    fn balanced(approach_k: f64, is_judged: bool) -> WindowTemperatures {
        WindowTemperatures { celsius: [80.0 + approach_k, 40.0 + approach_k, 80.0, 40.0], is_judged }
    }

    fn listed(peers: usize, odd: WindowTemperatures) -> Vec<WideApproach> {
        let mut sums = PeerSums::default();
        (0..peers).for_each(|peer| sums.add(&peer.to_string(), &balanced(8.0 + 0.1 * peer as f64, false)));
        sums.add("odd", &odd);
        sums.wide_approaches(&[], &[])
    }

    #[test]
    fn half_the_usual_ntu_is_listed_unless_peers_are_few_or_a_plate_has_judged_it() {
        let found = listed(9, balanced(17.0, false));
        assert_eq!(
            Vec::from_iter(found.iter().map(|one| (one.exchanger_id.as_str(), one.approach_k))),
            [("odd", 17.0)]
        );
        assert!(found[0].detail.contains("undersized or fouled"));
        assert_eq!([listed(4, balanced(17.0, false)), listed(9, balanced(17.0, true))], [[], []]);
    }

    #[test]
    fn a_wide_approach_that_the_temperatures_demand_is_not_listed() {
        // The ends are 2 and 22 K: an LMTD of 8.3 K for a cooling of 40 K, as the others have.
        assert_eq!(listed(9, WindowTemperatures { celsius: [90.0, 50.0, 88.0, 28.0], is_judged: false }), []);
    }
}
