//! Counts and yearly losses over many exchangers.

use std::collections::BTreeMap;

use serde::Serialize;

use super::FleetExchanger;
use crate::{engine::YearlyLoss, model::StatusCounts};

/// Counts and summed losses of a set of exchangers.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize)]
pub struct FleetTotals {
    pub exchangers: u32,
    pub standings: StatusCounts,
    pub silent: u32,
    pub with_findings: u32,
    pub yearly: YearlyLoss,
    /// Exchangers that need cleaning, but whose loss has no price.
    pub unpriced: u32,
}

impl FleetTotals {
    fn add(&mut self, member: &FleetExchanger) {
        self.exchangers += 1;
        *self.standings.of(member.standing) += 1;
        self.silent += u32::from(member.summary.silent_since.is_some());
        self.with_findings += u32::from(!member.summary.latest.diagnosis.findings.is_empty());
        match member.yearly() {
            Some(yearly) => self.yearly = self.yearly.plus(yearly),
            None => self.unpriced += u32::from(member.needs_cleaning()),
        }
    }

    /// The totals of all `members`, and those of each network. Exchangers without a network are under "".
    pub fn of<'a>(members: impl IntoIterator<Item = &'a FleetExchanger>) -> (Self, BTreeMap<&'a str, Self>) {
        let (mut all, mut networks) = (Self::default(), BTreeMap::<_, Self>::new());
        for member in members {
            all.add(member);
            networks.entry(member.network()).or_default().add(member);
        }
        (all, networks)
    }
}
