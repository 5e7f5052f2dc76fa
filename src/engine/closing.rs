//! The end of an exchanger's day: cleanings take effect, the method gives its verdict, and the events are written.

use super::{
    DayStatus, Engine, Exchanger, Latest, Output,
    alerts::{Change, Signal},
    calendar::LocalDay,
    exchanger::Past,
};
use crate::{
    methods::substation::{self, Assessment},
    model::{Alert, AlertState, Code, Event, ExergyLoss, FoulingStatus, Header, Severity, Status, date, timestamp},
};

impl Engine {
    pub(super) fn close_day(&self, id: &str, exchanger: &mut Exchanger, out: &mut Output) {
        let Some(day) = exchanger.open.day else { return };
        exchanger.open.day = Some(self.calendar.after(day));
        let sums = exchanger.open.today.close(day.end, &self.config);
        let past = exchanger.past_mut();
        let cleaned = self.apply_cleanings(past, day);
        let assessment = substation::assess(&mut past.history, day.day, &sums, self.registry.get(id), &self.config);
        past.empty_days = if assessment.data.readings == 0 { past.empty_days + 1 } else { 0 };

        let previous = past.latest.take();
        out.events.push(self.status_event(id, day, &assessment, previous.as_ref().map(|latest| latest.last.status)));
        if let Some(balance) = assessment.balance {
            let header = self.daily_header("exergy_loss", id, day);
            out.events.push(Event::ExergyLoss(Box::new(ExergyLoss { header, balance })));
        }
        if cleaned && let Some(change) = past.alerts.observe(Code::Fouling, Signal::Absent, day.start, 1) {
            let reason = "A cleaning or a replacement was recorded.";
            out.events.push(self.alert_event(id, day, change, reason, &assessment));
        }
        let confirm = self.config.alerts.confirm_days;
        if let Some(signal) = self.fouling_signal(&assessment)
            && let Some(change) = past.alerts.observe(Code::Fouling, signal, day.start, confirm)
        {
            out.events.push(self.alert_event(id, day, change, &assessment.reason, &assessment));
        }
        past.latest = Some(latest(day, assessment, previous.filter(|_| !cleaned)));
    }

    /// The day of a cleaning mixes both states, so the new baseline starts with the next whole day.
    fn apply_cleanings(&self, past: &mut Past, day: LocalDay) -> bool {
        let due = past.cleanings.partition_point(|time| *time < day.end);
        let last = past.cleanings.drain(..due).next_back();
        last.is_some_and(|time| past.history.cleaned(self.calendar.day_of(time - 1).day + 1, &self.config.verdict))
    }

    fn fouling_signal(&self, assessment: &Assessment) -> Option<Signal> {
        let clear_below = self.config.verdict.partially_fouled - self.config.alerts.hysteresis;
        Some(match assessment.status {
            Status::HighlyFouled => Signal::Present(Severity::Critical),
            Status::PartiallyFouled => Signal::Present(Severity::Warning),
            Status::Clean if assessment.loss? < clear_below => Signal::Absent,
            Status::Clean => Signal::Marginal,
            _ => return None,
        })
    }

    fn header(&self, event_id: String, id: &str, day: LocalDay) -> Header {
        let asset = self.registry.get(id);
        let (exchanger_id, network) = (id.to_owned(), asset.network.clone());
        Header { event_id, exchanger_id, network, kind: asset.kind, time: timestamp(day.start) }
    }

    fn daily_header(&self, type_name: &str, id: &str, day: LocalDay) -> Header {
        self.header(format!("{type_name}/{id}/{}", date(day.day)), id, day)
    }

    fn status_event(&self, id: &str, day: LocalDay, assessment: &Assessment, previous_status: Option<Status>) -> Event {
        Event::FoulingStatus(Box::new(FoulingStatus {
            header: self.daily_header("fouling_status", id, day),
            status: assessment.status,
            previous_status,
            reason: assessment.reason.clone(),
            slope: assessment.slope,
            fouling_resistance_m2_k_w: assessment.fouling_resistance_m2_k_w,
            data: assessment.data,
        }))
    }

    fn alert_event(&self, id: &str, day: LocalDay, change: Change, reason: &str, assessment: &Assessment) -> Event {
        let raised_at = timestamp(change.raised_at);
        let alert_id = format!("{}/{id}/{raised_at}", change.code.name());
        let state = match change.state {
            AlertState::Raised => "raised",
            AlertState::Escalated => "escalated",
            AlertState::Cleared => "cleared",
        };
        Event::Alert(Box::new(Alert {
            header: self.header(format!("alert/{alert_id}/{state}"), id, day),
            alert_id,
            state: change.state,
            code: change.code,
            severity: change.severity,
            name: self.registry.get(id).name.clone(),
            reason: reason.to_owned(),
            raised_at,
            loss: assessment.loss,
            cost_per_day: assessment.balance.and_then(|balance| balance.cost),
        }))
    }
}

fn latest(day: LocalDay, assessment: Assessment, before: Option<Latest>) -> Latest {
    let Assessment { status, reason, loss, balance, .. } = assessment;
    let last = DayStatus { day: day.day, start: day.start, status, reason };
    let blank = Latest { last: last.clone(), judged: None, loss, verdict: None, balance: None, cost: 0.0 };
    let before = before.unwrap_or(blank);
    let idle = matches!(status, Status::NotOperating | Status::InsufficientData);
    Latest {
        judged: if idle { before.judged } else { Some(last.clone()) },
        last,
        loss,
        verdict: if status.is_verdict() { Some(status) } else { before.verdict },
        balance: balance.or(before.balance),
        cost: before.cost + balance.and_then(|balance| balance.cost).unwrap_or(0.0),
    }
}
