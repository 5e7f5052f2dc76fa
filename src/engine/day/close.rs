//! The end of an exchanger's day: cleanings take effect, the method gives its verdict, and the events are written.

use super::{
    alerts::{AlertChange, Alerts},
    latest::LatestStatus,
    past::PastState,
};
use crate::{
    engine::{
        calendar::LocalDay,
        context::Engine,
        output::{EngineOutput, MemberDayReport},
    },
    methods::{AlertSignal, DayAssessment, OpenDay},
    model::{
        Alert, AlertCode, AlertState, Asset, Effectiveness, Event, EventHeader, ExergyLoss, Severity, Time, timestamp,
    },
};

impl Engine {
    /// Closes `day`, whose readings are all in `today`, and writes its events.
    pub(in crate::engine) fn close_day(
        &self,
        (id, asset): (&str, &Asset),
        day: LocalDay,
        today: &mut OpenDay,
        past: &mut PastState,
        out: &mut EngineOutput,
    ) {
        let cleaned = self.apply_cleanings(past, day);
        let assessment = today.close(day.day, day.end, &mut past.memory, asset, &self.config);
        past.empty_days = if assessment.diagnosis.data.readings == 0 { past.empty_days + 1 } else { 0 };

        assessment.fit_failure.inspect(|failure| out.failed_fits[*failure as usize] += 1);
        out.reports.extend(day_report(id, asset, day, &assessment));
        past.display_history.add_day(day.day, &assessment);
        let (loss, balance) = (assessment.loss, assessment.balance);
        let cost_per_day = balance.and_then(|balance| balance.cost);
        let changes = self.alert_changes(&mut past.alerts, day, &assessment, cleaned).into_iter();
        let alerts = Vec::from_iter(changes.map(|(change, reason)| Alert {
            loss,
            cost_per_day,
            ..self.alert(id, day.start, change, reason)
        }));

        let latest = LatestStatus::after(past.latest.take(), asset.kind, (day.day, day.start), assessment, cleaned);
        out.events.push(Event::FoulingStatus(Box::new(latest.event(id, asset.network.clone()))));
        if let Some(balance) = balance {
            let header = latest.header("exergy_loss", id, asset.network.clone());
            out.events.push(Event::ExergyLoss(Box::new(ExergyLoss { header, balance })));
        }
        out.events.extend(alerts.into_iter().map(|alert| Event::Alert(Box::new(alert))));
        past.latest = Some(latest);
    }

    /// Applies the day's signals to `alerts`. Returns each change with its reason for the operator.
    fn alert_changes<'a>(
        &self,
        alerts: &mut Alerts,
        day: LocalDay,
        assessment: &'a DayAssessment,
        cleaned: bool,
    ) -> Vec<(AlertChange, &'a str)> {
        let mut changes = Vec::new();
        let mut observe = |code, signal, confirm, reason| {
            changes.extend(alerts.observe(code, signal, day.start, confirm).zip(Some(reason)))
        };
        if cleaned {
            observe(AlertCode::Fouling, AlertSignal::Absent, 1, "A cleaning or a replacement was recorded.");
        }
        if let Some(signal) = assessment.fouling_signal(&self.config) {
            observe(AlertCode::Fouling, signal, self.config.alerts.confirm_days, &assessment.reason);
        }
        if let Some((signal, reason)) = &assessment.warm_return {
            observe(AlertCode::ReturnTemperature, *signal, self.config.return_temperature.confirm_days, reason);
        }
        // A finding has had its own confirmation days, so its alert changes at once.
        for code in AlertCode::findings() {
            match assessment.diagnosis.findings.iter().find(|finding| finding.code == code) {
                Some(finding) => observe(code, AlertSignal::Present(Severity::Warning), 1, &finding.detail),
                None => observe(code, AlertSignal::Absent, 1, "The readings no longer show it."),
            }
        }
        changes
    }

    /// Applies the last recorded cleaning before the end of `day`, and drops earlier ones. Returns true if it starts a
    /// new fouling cycle. The day of a cleaning mixes both states, so the new baseline starts with the next whole day.
    fn apply_cleanings(&self, past: &mut PastState, day: LocalDay) -> bool {
        let due_count = past.cleanings.partition_point(|time| *time < day.end);
        let last = past.cleanings.drain(..due_count).next_back();
        let first_day = |time: Time| self.calendar.day_of(time - 1).day + 1;
        let replaced = past.replacements.extract_if(.., |time| *time < day.end).max();
        // Records that are read again must not void a baseline, so a replacement must be news by itself.
        let is_replaced = replaced.is_some_and(|time| past.memory.cleaned(first_day(time), day.day, &self.config));
        if is_replaced {
            past.memory.replaced();
        }
        let later = last.filter(|time| Some(*time) != replaced);
        later.is_some_and(|time| past.memory.cleaned(first_day(time), day.day, &self.config)) || is_replaced
    }

    fn header(&self, event_id: String, id: &str, time: Time) -> EventHeader {
        let registry = self.registry.get();
        let asset = registry.get(id);
        let (exchanger_id, network) = (id.to_owned(), asset.network.clone());
        EventHeader { event_id, exchanger_id, network, kind: asset.kind, time: timestamp(time) }
    }

    pub(in crate::engine) fn alert(&self, id: &str, time: Time, change: AlertChange, reason: &str) -> Alert {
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

/// The day's report to the exchanger's network. `None` if the exchanger has no network.
fn day_report(
    id: &str,
    asset: &Asset,
    day: LocalDay,
    DayAssessment { status, balance, diagnosis, window, .. }: &DayAssessment,
) -> Option<MemberDayReport> {
    let has_no_stuck_sensor = diagnosis.findings.iter().all(|finding| finding.code != AlertCode::SensorStuck);
    // A day without a verdict adds no loss to the exchanger's train either.
    let without_unjudged_loss = |effectiveness: Effectiveness| match status.is_verdict() {
        true => effectiveness,
        false => Effectiveness { clean: None, dirty: None, fouling_index: None, ..effectiveness },
    };
    Some(MemberDayReport {
        network: asset.network.clone()?,
        exchanger_id: id.to_owned(),
        kind: asset.kind,
        day: day.day,
        start: day.start,
        status: *status,
        balance: *balance,
        effectiveness: diagnosis
            .method_results
            .effectiveness
            .as_deref()
            .copied()
            .filter(|_| has_no_stuck_sensor)
            .map(without_unjudged_loss),
        graph: diagnosis.method_results.graph.as_deref().copied(),
        window: *window,
    })
}
