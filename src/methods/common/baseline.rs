//! The clean reference: a design value, or else a baseline of operating days that count as clean.

use crate::model::UaLoss;

/// What "clean" is measured against.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CleanReference<T> {
    /// A value from the registry. It needs no baseline.
    Design(T),
    Baseline,
    /// The baseline is not complete yet.
    Learning,
}

/// How many of the first operating days since the last cleaning form the baseline.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct BaselinePeriod {
    /// The baseline's length in days, once it is complete. A later change of the settings leaves a complete baseline
    /// alone.
    pub complete_days: Option<usize>,
}

impl BaselinePeriod {
    /// The period of a cycle with `known_days` operating days, of which the baseline takes `needed_days`.
    pub fn after(known_days: usize, needed_days: usize) -> Self {
        Self { complete_days: (known_days >= needed_days).then_some(needed_days) }
    }

    /// Completes the baseline if the cycle has enough days now.
    pub fn advance(&mut self, known_days: usize, needed_days: usize) {
        self.complete_days = self.complete_days.or(Self::after(known_days, needed_days).complete_days);
    }

    pub fn is_complete(self) -> bool {
        self.complete_days.is_some()
    }

    /// The entries of `cycle`, the operating days since the last cleaning, that belong to the baseline.
    pub fn days_of<T>(self, cycle: &[T]) -> &[T] {
        &cycle[..self.complete_days.map_or(cycle.len(), |days| days.min(cycle.len()))]
    }

    pub fn reference<T>(self, design_value: Option<T>) -> CleanReference<T> {
        match design_value {
            Some(value) => CleanReference::Design(value),
            None if self.is_complete() => CleanReference::Baseline,
            None => CleanReference::Learning,
        }
    }
}

/// Whether an exchanger transfers heat so much better than its reference that the reference cannot have been clean:
/// by `margin` in the estimate, and by `certain_margin` at the upper end of the interval.
pub fn beats_reference(loss: UaLoss, margin: f64, certain_margin: f64) -> bool {
    loss.estimate < -margin && loss.high < -certain_margin
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_complete_baseline_keeps_its_length_when_the_setting_changes() {
        let (mut period, cycle) = (BaselinePeriod::default(), [1, 2, 3, 4, 5]);
        period.advance(2, 3);
        assert_eq!(
            (period.days_of(&cycle[..2]), period.reference(None::<()>)),
            (&cycle[..2], CleanReference::Learning)
        );
        period.advance(3, 3);
        period.advance(5, 4);
        assert_eq!((period.days_of(&cycle), period.reference(None::<()>)), (&cycle[..3], CleanReference::Baseline));
    }

    #[test]
    fn a_design_value_needs_no_baseline() {
        assert_eq!(BaselinePeriod::default().reference(Some(7)), CleanReference::Design(7));
    }
}
