//! Detects exchangers that stop sending. Silence is measured in arrival time, and never advances an exchanger's event
//! time, because its older readings may still be on their way.

use super::state::Exchanger;
use crate::{
    config::Period,
    engine::{context::Engine, day::alerts::AlertChange, output::EngineOutput},
    methods::AlertSignal,
    model::{AlertCode, Event, HOUR, Severity, Time, timestamp},
};

impl Engine {
    /// Records that an accepted reading arrived at `received`, and clears the silence alert if it is open.
    #[inline]
    pub fn note_arrival(&self, id: &str, exchanger: &mut Exchanger, received: Time, out: &mut EngineOutput) {
        if exchanger.open.last_arrival >= Some(received) {
            return;
        }
        exchanger.open.last_arrival = Some(received);
        if exchanger.is_silent() {
            let past = exchanger.past_mut();
            past.silence_noticed_at = None;
            let change = past.alerts.observe(AlertCode::Silent, AlertSignal::Absent, received, 1);
            self.emit_alerts(id, received, change, "Readings are arriving again.", out);
        }
    }

    /// `alerts.silent_after`, or else two usual intervals if the readings are so sparse that this is longer.
    fn silent_after(&self, exchanger: &Exchanger) -> Period {
        let (setting, usual_seconds) = (self.config.alerts.silent_after, exchanger.open.sparse.usual_seconds());
        let hours = usual_seconds.map_or(0, |seconds| (2 * seconds + HOUR / 2) / HOUR);
        if hours * HOUR > setting.seconds() { Period::of_hours(hours.unsigned_abs()) } else { setting }
    }

    /// Whether [`Engine::notice_silence`] has anything to do.
    pub fn is_overdue(&self, exchanger: &Exchanger, horizon: Time) -> bool {
        let (silent_after, forget_after) =
            (self.silent_after(exchanger).seconds(), self.config.alerts.forget_after.seconds());
        match (exchanger.open.last_arrival, exchanger.past().silence_noticed_at) {
            (None, _) => true,
            (Some(last_arrival), None) => horizon - last_arrival > silent_after,
            // Counted from the notice, since history that was sent with old timestamps must not expire at once.
            (Some(_), Some(noticed)) => horizon - noticed > forget_after - silent_after,
        }
    }

    /// Raises the silence alert of an overdue exchanger, or retires an exchanger that was silent already. Everything
    /// that arrived before `horizon` must have been read. Returns true if the caller must delete the exchanger.
    pub fn notice_silence(&self, id: &str, exchanger: &mut Exchanger, horizon: Time, out: &mut EngineOutput) -> bool {
        let (settings, silent_after) = (&self.config.alerts, self.silent_after(exchanger));
        let Some(last_arrival) = exchanger.open.last_arrival else {
            // State from files, or with nothing but a cleaning: the wait starts now.
            exchanger.open.last_arrival = Some(horizon);
            return false;
        };
        if exchanger.is_silent() {
            let reason = "It has been silent for so long that it counts as decommissioned.";
            self.retire(id, exchanger, last_arrival + settings.forget_after.seconds(), reason, out);
            return true;
        }
        let (since, newest, past) = (last_arrival + silent_after.seconds(), exchanger.newest(), exchanger.past_mut());
        past.silence_noticed_at = Some(horizon);
        if let Some(newest) = newest.map(timestamp) {
            let change = past.alerts.observe(AlertCode::Silent, AlertSignal::Present(Severity::Warning), since, 1);
            let reason = format!(
                "No reading has arrived for {silent_after}, and the last is of {newest}; check the meter and its link."
            );
            self.emit_alerts(id, since, change, &reason, out);
        }
        false
    }

    /// Clears the alerts of an exchanger that is about to be deleted. They would otherwise stay open for ever.
    pub fn retire(&self, id: &str, exchanger: &mut Exchanger, time: Time, reason: &str, out: &mut EngineOutput) {
        self.emit_alerts(id, time, exchanger.past_mut().alerts.clear_all(), reason, out);
    }

    fn emit_alerts(
        &self,
        id: &str,
        time: Time,
        changes: impl IntoIterator<Item = AlertChange>,
        reason: &str,
        out: &mut EngineOutput,
    ) {
        let alerts = changes.into_iter().map(|change| self.alert(id, time.max(change.raised_at), change, reason));
        out.events.extend(alerts.map(|alert| Event::Alert(Box::new(alert))));
    }
}
