//! The end of an exchanger's day: cleanings take effect, the method gives its verdict, and the events are written.

use super::{
    DayStatus, Engine, Exchanger, Latest, Output, Report,
    alerts::{Alerts, Change, Signal},
    calendar::LocalDay,
    exchanger::Past,
};
use crate::{
    methods::Assessment,
    model::{
        Alert, AlertState, Asset, Basis, Code, Effectiveness, Event, ExergyLoss, FoulingStatus, Header, Kind, Severity,
        Status, Time, date, timestamp,
    },
};

impl Engine {
    pub(super) fn close_day(&self, id: &str, exchanger: &mut Exchanger, asset: &Asset, out: &mut Output) {
        let Some(day) = exchanger.open.day else { return };
        exchanger.open.day = Some(self.calendar.after(day));
        let (today, past) = exchanger.today_and_past();
        let cleaned = self.apply_cleanings(past, day);
        let assessment = today.close(day.day, day.end, &mut past.memory, asset, &self.config);
        past.empty_days = if assessment.diagnosis.data.readings == 0 { past.empty_days + 1 } else { 0 };

        let previous = past.latest.take();
        out.reports.extend(report(id, asset, day, &assessment));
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
        past.latest = Some(latest(
            day,
            asset.kind,
            assessment,
            previous.filter(|previous| !cleaned && previous.kind == asset.kind),
        ));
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
        if let Some(signal) = assessment.fouling_signal(&self.config) {
            observe(Code::Fouling, signal, self.config.alerts.confirm_days, &assessment.reason);
        }
        if let Some((signal, reason)) = &assessment.warm_return {
            observe(Code::ReturnTemperature, *signal, self.config.return_temperature.confirm_days, reason);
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
        last.is_some_and(|time| past.memory.cleaned(self.calendar.day_of(time - 1).day + 1, day.day, &self.config))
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

fn report(
    id: &str,
    asset: &Asset,
    day: LocalDay,
    Assessment { status, balance, diagnosis, .. }: &Assessment,
) -> Option<Report> {
    let is_believed = diagnosis.findings.iter().all(|finding| finding.code != Code::SensorStuck);
    // A loss that is not held against the exchanger is not held against its train.
    let judged = |block: Effectiveness| match status.is_verdict() {
        true => block,
        false => Effectiveness { clean: None, dirty: None, fouling_index: None, ..block },
    };
    Some(Report {
        network: asset.network.clone()?,
        exchanger_id: id.to_owned(),
        kind: asset.kind,
        day: day.day,
        start: day.start,
        status: *status,
        balance: *balance,
        effectiveness: diagnosis.blocks.effectiveness.as_deref().copied().filter(|_| is_believed).map(judged),
        graph: diagnosis.blocks.graph.as_deref().copied(),
    })
}

fn latest(day: LocalDay, kind: Kind, assessment: Assessment, mut before: Option<Latest>) -> Latest {
    let Assessment { status, reason, loss, balance, diagnosis, cleaned, .. } = assessment;
    let earlier_blocks = before.as_mut().map(|before| std::mem::take(&mut before.blocks)).unwrap_or_default();
    let last = DayStatus { day: day.day, start: day.start, status, reason };
    let (judged, verdict, earlier_balance, cost) =
        before.map_or((None, None, None, 0.0), |before| (before.judged, before.verdict, before.balance, before.cost));
    let idle = matches!(status, Status::NotOperating | Status::InsufficientData);
    let todays_cost =
        balance.filter(|balance| balance.basis == Some(Basis::CleanExchanger)).and_then(|balance| balance.cost);
    Latest {
        kind,
        blocks: diagnosis.blocks.or(earlier_blocks),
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
