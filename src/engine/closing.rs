//! The end of an exchanger's day: cleanings take effect, the method gives its verdict, and the events are written.

use super::{
    DayStatus, Engine, Exchanger, Latest, Output,
    alerts::{Alerts, Change, Signal},
    calendar::LocalDay,
    exchanger::Past,
};
use crate::{
    methods::substation::{self, Assessment},
    model::{
        Alert, AlertState, Basis, Code, Event, ExergyLoss, FoulingStatus, Header, Severity, Status, Time, date,
        timestamp,
    },
};

impl Engine {
    pub(super) fn close_day(&self, id: &str, exchanger: &mut Exchanger, out: &mut Output) {
        let Some(day) = exchanger.open.day else { return };
        exchanger.open.day = Some(self.calendar.after(day));
        let sums = exchanger.open.today.close(day.end, &self.config);
        let past = exchanger.past_mut();
        let cleaned = self.apply_cleanings(past, day);
        let assessment =
            substation::assess(&mut past.memory, day.day, &sums, self.registry.get().get(id), &self.config);
        past.empty_days = if sums.readings == 0 { past.empty_days + 1 } else { 0 };

        let previous = past.latest.take();
        out.events.push(self.status_event(id, day, &assessment, previous.as_ref().map(|latest| latest.last.status)));
        if let Some(balance) = assessment.balance {
            let header = self.daily_header("exergy_loss", id, day);
            out.events.push(Event::ExergyLoss(Box::new(ExergyLoss { header, balance })));
        }
        for (change, reason) in self.alert_changes(&mut past.alerts, day, &assessment, cleaned) {
            let (loss, cost_per_day) = (assessment.loss, assessment.balance.and_then(|balance| balance.cost));
            out.events.push(Event::Alert(Box::new(Alert {
                loss,
                cost_per_day,
                ..self.alert(id, day.start, change, reason)
            })));
        }
        past.latest = Some(latest(day, assessment, previous.filter(|_| !cleaned)));
    }

    fn alert_changes<'a>(
        &self,
        alerts: &mut Alerts,
        day: LocalDay,
        assessment: &'a Assessment,
        cleaned: bool,
    ) -> Vec<(Change, &'a str)> {
        let mut changes = Vec::new();
        let mut observe = |code, signal, confirm, reason| {
            changes.extend(alerts.observe(code, signal, day.start, confirm).zip(Some(reason)))
        };
        if cleaned {
            observe(Code::Fouling, Signal::Absent, 1, "A cleaning or a replacement was recorded.");
        }
        if let Some(signal) = self.fouling_signal(assessment) {
            observe(Code::Fouling, signal, self.config.alerts.confirm_days, &assessment.reason);
        }
        // A finding has already waited for its sign to last.
        for code in Code::findings() {
            match assessment.diagnosis.findings.iter().find(|finding| finding.code == code) {
                Some(finding) => observe(code, Signal::Present(Severity::Warning), 1, &finding.detail),
                None => observe(code, Signal::Absent, 1, "The readings no longer show it."),
            }
        }
        changes
    }

    /// The day of a cleaning mixes both states, so the new baseline starts with the next whole day.
    fn apply_cleanings(&self, past: &mut Past, day: LocalDay) -> bool {
        let due = past.cleanings.partition_point(|time| *time < day.end);
        let last = past.cleanings.drain(..due).next_back();
        last.is_some_and(|time| past.memory.cleaned(self.calendar.day_of(time - 1).day + 1, &self.config))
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

    fn header(&self, event_id: String, id: &str, time: Time) -> Header {
        let registry = self.registry.get();
        let asset = registry.get(id);
        let (exchanger_id, network) = (id.to_owned(), asset.network.clone());
        Header { event_id, exchanger_id, network, kind: asset.kind, time: timestamp(time) }
    }

    fn daily_header(&self, type_name: &str, id: &str, day: LocalDay) -> Header {
        self.header(format!("{type_name}/{id}/{}", date(day.day)), id, day.start)
    }

    fn status_event(&self, id: &str, day: LocalDay, assessment: &Assessment, previous_status: Option<Status>) -> Event {
        Event::FoulingStatus(Box::new(FoulingStatus {
            header: self.daily_header("fouling_status", id, day),
            status: assessment.status,
            previous_status,
            reason: assessment.reason.clone(),
            diagnosis: assessment.diagnosis.clone(),
        }))
    }

    pub(super) fn alert(&self, id: &str, time: Time, change: Change, reason: &str) -> Alert {
        let raised_at = timestamp(change.raised_at);
        let alert_id = format!("{}/{id}/{raised_at}", change.code.name());
        let state = match change.state {
            AlertState::Raised => "raised",
            AlertState::Escalated => "escalated",
            AlertState::Cleared => "cleared",
        };
        Alert {
            header: self.header(format!("alert/{alert_id}/{state}"), id, time),
            alert_id,
            state: change.state,
            code: change.code,
            severity: change.severity,
            name: self.registry.get().get(id).name.clone(),
            reason: reason.to_owned(),
            raised_at,
            loss: None,
            cost_per_day: None,
        }
    }
}

fn latest(day: LocalDay, assessment: Assessment, before: Option<Latest>) -> Latest {
    let Assessment { status, reason, loss, balance, diagnosis, cleaned } = assessment;
    let last = DayStatus { day: day.day, start: day.start, status, reason };
    let (judged, verdict, earlier_balance, cost) =
        before.map_or((None, None, None, 0.0), |before| (before.judged, before.verdict, before.balance, before.cost));
    let idle = matches!(status, Status::NotOperating | Status::InsufficientData);
    let todays_cost =
        balance.filter(|balance| balance.basis == Some(Basis::CleanExchanger)).and_then(|balance| balance.cost);
    Latest {
        judged: if idle { judged } else { Some(last.clone()) },
        last,
        loss,
        ua_loss: diagnosis.ua_loss,
        findings: diagnosis.findings.iter().map(|finding| finding.code).collect(),
        forecast: diagnosis.forecast,
        verdict: if status.is_verdict() { Some(status) } else { verdict },
        balance: balance.or(earlier_balance),
        cost: if cleaned { 0.0 } else { cost } + todays_cost.unwrap_or(0.0),
    }
}
