//! What an exchanger's closed days said last, for tables, metrics and pages.

use crate::{
    methods::Assessment,
    model::{
        Day, Diagnosis, EnergyBalance, EventHeader, FoulingStatus, Kind, LossBasis, MethodResults, Status, Time, date,
        timestamp,
    },
};

#[derive(Debug, Clone, PartialEq)]
pub struct DayStatus {
    pub day: Day,
    pub start: Time,
    pub status: Status,
    pub reason: String,
}

#[derive(Debug, Clone, PartialEq)]
pub struct LatestStatus {
    pub kind: Kind,
    pub last: DayStatus,
    pub previous_status: Option<Status>,
    /// Of the last day.
    pub diagnosis: Diagnosis,
    pub loss: Option<f64>,
    /// Where the last day lacked load or data, the last since the last cleaning that had both.
    pub judged: Option<DayStatus>,
    /// The last of each since the last cleaning.
    pub blocks: MethodResults,
    /// The last verdict since the last cleaning, which outlasts a gap and the summer.
    pub verdict: Option<Status>,
    /// The last day of operation since the last cleaning.
    pub balance: Option<EnergyBalance>,
    /// Of fouling, summed since the last cleaning.
    pub cost: f64,
}

fn is_idle(status: Status) -> bool {
    matches!(status, Status::NotOperating | Status::InsufficientData)
}

impl LatestStatus {
    pub(in crate::engine) fn of(kind: Kind, last: DayStatus) -> Self {
        let (diagnosis, blocks) = Default::default();
        Self {
            kind,
            last,
            previous_status: None,
            diagnosis,
            loss: None,
            judged: None,
            blocks,
            verdict: None,
            balance: None,
            cost: 0.0,
        }
    }

    /// After a recorded cleaning, or a change of kind, only the status of the day before is left.
    pub(super) fn after(
        before: Option<Self>,
        kind: Kind,
        (day, start): (Day, Time),
        assessment: Assessment,
        recorded_cleaning: bool,
    ) -> Self {
        let Assessment { status, reason, loss, balance, diagnosis, cleaned, .. } = assessment;
        let fouling = balance.filter(|balance| balance.basis == Some(LossBasis::CleanExchanger));
        let mut now = Self {
            previous_status: before.as_ref().map(|before| before.last.status),
            blocks: diagnosis.blocks.clone(),
            verdict: Some(status).filter(|status| status.is_verdict()),
            cost: fouling.and_then(|balance| balance.cost).unwrap_or(0.0),
            diagnosis,
            loss,
            balance,
            ..Self::of(kind, DayStatus { day, start, status, reason })
        };
        if let Some(before) = before.filter(|before| !recorded_cleaning && before.kind == kind) {
            let judged = if is_idle(before.last.status) { before.judged } else { Some(before.last) };
            now.judged = judged.filter(|_| is_idle(status));
            now.blocks = now.blocks.or(before.blocks);
            (now.verdict, now.balance) = (now.verdict.or(before.verdict), now.balance.or(before.balance));
            now.cost += if cleaned { 0.0 } else { before.cost };
        }
        now
    }

    /// The last day that was judged says more than a last day without load or data.
    pub fn last_informative(&self) -> &DayStatus {
        self.judged.as_ref().unwrap_or(&self.last)
    }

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

    /// The last day's.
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
