//! The latest results of an exchanger's closed days, for tables, metrics and pages.

use crate::{
    methods::DayAssessment,
    model::{
        CostReference, Day, DayHeatAndCost, Diagnosis, EventHeader, FoulingStatus, Kind, MethodResults, Status, Time,
        date, timestamp,
    },
};

/// One closed day's status, with the reason for the operator.
#[derive(Debug, Clone, PartialEq)]
pub struct DayStatus {
    pub day: Day,
    pub start: Time,
    pub status: Status,
    pub reason: String,
}

/// An exchanger's last closed day, and the results that carry over from earlier days.
#[derive(Debug, Clone, PartialEq)]
pub struct LatestStatus {
    pub kind: Kind,
    /// The last closed day.
    pub last: DayStatus,
    /// The status of the day before `last`.
    pub previous_status: Option<Status>,
    /// The diagnosis of the last closed day.
    pub diagnosis: Diagnosis,
    /// The share of the heat transfer that is lost.
    pub loss: Option<f64>,
    /// If `last` lacked load or data: the latest day since the last cleaning that had both.
    pub last_assessed: Option<DayStatus>,
    /// The latest result of each method since the last cleaning.
    pub method_results: MethodResults,
    /// The last verdict since the last cleaning, which outlasts a gap and the summer.
    pub verdict: Option<Status>,
    /// The balance of the latest operating day since the last cleaning.
    pub balance: Option<DayHeatAndCost>,
    /// The cost of fouling, summed since the last cleaning.
    pub cost: f64,
}

fn lacks_load_or_data(status: Status) -> bool {
    matches!(status, Status::NotOperating | Status::InsufficientData)
}

impl LatestStatus {
    /// A status of `last` alone, with no diagnosis and nothing carried over.
    pub(in crate::engine) fn of(kind: Kind, last: DayStatus) -> Self {
        let (diagnosis, method_results) = Default::default();
        Self {
            kind,
            last,
            previous_status: None,
            diagnosis,
            loss: None,
            last_assessed: None,
            method_results,
            verdict: None,
            balance: None,
            cost: 0.0,
        }
    }

    /// The status once a day has closed with `assessment`. After a recorded cleaning or a change of kind, only
    /// `previous_status` carries over from `before`.
    pub(super) fn after(
        before: Option<Self>,
        kind: Kind,
        (day, start): (Day, Time),
        assessment: DayAssessment,
        recorded_cleaning: bool,
    ) -> Self {
        let DayAssessment { status, reason, loss, balance, diagnosis, cleaned, .. } = assessment;
        let fouling_balance = balance.filter(|balance| balance.basis == Some(CostReference::CleanExchanger));
        let mut now = Self {
            previous_status: before.as_ref().map(|before| before.last.status),
            method_results: diagnosis.method_results.clone(),
            verdict: Some(status).filter(|status| status.is_verdict()),
            cost: fouling_balance.and_then(|balance| balance.cost).unwrap_or(0.0),
            diagnosis,
            loss,
            balance,
            ..Self::of(kind, DayStatus { day, start, status, reason })
        };
        if let Some(before) = before.filter(|before| !recorded_cleaning && before.kind == kind) {
            let last_assessed =
                if lacks_load_or_data(before.last.status) { before.last_assessed } else { Some(before.last) };
            now.last_assessed = last_assessed.filter(|_| lacks_load_or_data(status));
            now.method_results = now.method_results.or(before.method_results);
            (now.verdict, now.balance) = (now.verdict.or(before.verdict), now.balance.or(before.balance));
            now.cost += if cleaned { 0.0 } else { before.cost };
        }
        now
    }

    /// The latest day that had load and data, or else the last closed day.
    pub fn last_informative(&self) -> &DayStatus {
        self.last_assessed.as_ref().unwrap_or(&self.last)
    }

    /// The header of the last closed day's event of type `type_name`.
    pub fn header(&self, type_name: &str, id: &str, network: Option<String>) -> EventHeader {
        let event_id = format!("{type_name}/{id}/{}", date(self.last.day));
        EventHeader {
            event_id,
            exchanger_id: id.to_owned(),
            network,
            kind: self.kind,
            time: timestamp(self.last.start),
        }
    }

    /// The `fouling_status` event of the last closed day.
    pub fn event(&self, id: &str, network: Option<String>) -> FoulingStatus {
        FoulingStatus {
            header: self.header("fouling_status", id, network),
            status: self.last.status,
            previous_status: self.previous_status,
            reason: self.last.reason.clone(),
            diagnosis: self.diagnosis.clone(),
        }
    }
}
