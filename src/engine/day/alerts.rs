//! Decides when an alert is raised, escalated or cleared: only on a change that has lasted.

use crate::{
    methods::AlertSignal,
    model::{AlertCode, AlertState, Severity, Time},
};

/// An alert that has just been raised, escalated or cleared.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AlertChange {
    pub code: AlertCode,
    pub state: AlertState,
    pub severity: Severity,
    pub raised_at: Time,
}

/// An alert that has been raised and not yet cleared.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OpenAlert {
    pub code: AlertCode,
    pub severity: Severity,
    pub raised_at: Time,
}

/// The state of one alert code for one exchanger.
#[derive(Debug, Clone, PartialEq)]
pub struct AlertTracker {
    pub code: AlertCode,
    /// While the alert is open, the time at which it was raised and its severity.
    pub open: Option<(Time, Severity)>,
    /// Consecutive days that called for a higher severity. A negative value counts days that called for clearing.
    pub streak: i16,
}

/// An exchanger's alerts that are open or awaiting confirmation.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Alerts(pub Vec<AlertTracker>);

impl Alerts {
    /// Applies one day's signal. The alert changes only after `confirm_days` consecutive signals for that change.
    pub fn observe(
        &mut self,
        code: AlertCode,
        signal: AlertSignal,
        time: Time,
        confirm_days: u8,
    ) -> Option<AlertChange> {
        let mut tracker = match self.0.iter().position(|tracker| tracker.code == code) {
            Some(index) => self.0.remove(index),
            None => AlertTracker { code, open: None, streak: 0 },
        };
        let change = tracker.observe(signal, time, confirm_days);
        if tracker.open.is_some() || tracker.streak != 0 {
            self.0.push(tracker);
        }
        change
    }

    pub fn open(&self) -> impl Iterator<Item = OpenAlert> {
        let open = |tracker: &AlertTracker| {
            tracker.open.map(|(raised_at, severity)| OpenAlert { code: tracker.code, severity, raised_at })
        };
        self.0.iter().filter_map(open)
    }

    pub fn clear_all(&mut self) -> Vec<AlertChange> {
        self.0.drain(..).filter_map(|mut tracker| tracker.observe(AlertSignal::Absent, 0, 1)).collect()
    }
}

impl AlertTracker {
    fn observe(&mut self, signal: AlertSignal, time: Time, confirm_days: u8) -> Option<AlertChange> {
        let current = self.open.map(|(_, severity)| severity);
        self.streak = match signal {
            AlertSignal::Present(severity) if Some(severity) > current => self.streak.max(0) + 1,
            AlertSignal::Absent if current.is_some() => self.streak.min(0) - 1,
            _ => 0,
        };
        if self.streak.abs() < confirm_days.into() {
            return None;
        }
        self.streak = 0;
        let (state, (raised_at, severity)) = match (signal, self.open) {
            (AlertSignal::Present(severity), None) => (AlertState::Raised, *self.open.insert((time, severity))),
            (AlertSignal::Present(severity), Some((since, _))) => {
                (AlertState::Escalated, *self.open.insert((since, severity)))
            }
            _ => (AlertState::Cleared, self.open.take()?),
        };
        Some(AlertChange { code: self.code, state, severity, raised_at })
    }
}

#[cfg(test)]
mod tests {
    use super::{AlertState::*, *};

    /// `days` has one letter a day: absent, marginal, warning or critical. Returns each change's day, state and
    /// `raised_at`.
    fn changes(days: &str) -> Vec<(Time, AlertState, Time)> {
        let mut alerts = Alerts::default();
        let observe = |(day, letter)| {
            let signal = match letter {
                'a' => AlertSignal::Absent,
                'm' => AlertSignal::Marginal,
                'w' => AlertSignal::Present(Severity::Warning),
                _ => AlertSignal::Present(Severity::Critical),
            };
            alerts.observe(AlertCode::Fouling, signal, day, 2).map(|change| (day, change.state, change.raised_at))
        };
        (0..).zip(days.chars()).filter_map(observe).collect()
    }

    #[test]
    fn an_alert_keeps_its_identity_from_raised_to_cleared() {
        assert_eq!(changes("awwwccwwccaaww"), [(2, Raised, 2), (5, Escalated, 2), (11, Cleared, 2), (13, Raised, 13)]);
    }

    #[test]
    fn hovering_at_a_band_changes_nothing() {
        assert_eq!(changes("wmwawmw"), []);
        assert_eq!(changes("wwmmmwamawcwc"), [(1, Raised, 1)]);
    }
}
