//! Turns a meter's running total into amounts and a rate, through dips, rollovers and coarse steps.

use crate::model::{HOUR, Time};

/// Totals are held in thousandths, so that the counter's step can be found exactly.
const THOUSANDTHS_PER_UNIT: f64 = 1e3;
/// A span, the time over which a rate is taken, ends after this many counter steps. That keeps the rounding within 5 %.
const STEPS_IN_A_SPAN: i64 = 20;
/// A span ends after this time even if it has fewer than [`STEPS_IN_A_SPAN`] steps.
const MAX_SPAN_SECONDS: i64 = 6 * HOUR;

/// One reading of a counter.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CounterTotal {
    pub time: Time,
    /// In thousandths of the counter's unit.
    pub total: i64,
}

impl CounterTotal {
    /// Whether the counter can have reached `next` from this total, without running backwards or faster than
    /// `max_per_hour`.
    fn can_precede(self, next: Self, max_per_hour: f64) -> bool {
        next.total >= self.total && per_hour(next.total - self.total, next.time - self.time) <= max_per_hour
    }
}

fn per_hour(thousandths: i64, seconds: i64) -> f64 {
    thousandths as f64 / THOUSANDTHS_PER_UNIT * HOUR as f64 / seconds as f64
}

/// The amount that a counter gained since the reading before.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CounterIncrement {
    pub seconds: i64,
    /// In the counter's unit: kWh or m³.
    pub amount: f64,
    /// The counter's current rate, which may be taken over more than this increment. `None` until a span has ended.
    pub per_hour: Option<f64>,
}

/// Tracks one of a meter's running totals, energy or volume.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct MeterCounter {
    /// The last total that was accepted.
    pub last: Option<CounterTotal>,
    /// A total that did not follow from `last`. It is accepted, as a rollover or a new meter, once the next total
    /// counts on from it.
    pub unconfirmed: Option<CounterTotal>,
    /// The counter's resolution in thousandths: the greatest common divisor of its increments so far.
    pub step: i64,
    /// The length of the open span, over which the next rate is taken.
    pub span_seconds: i64,
    /// The amount counted in the open span.
    pub span_thousandths: i64,
    /// The time since the total last rose.
    pub idle_seconds: i64,
    /// The current rate, in the counter's unit per hour.
    pub per_hour: Option<f64>,
}

impl MeterCounter {
    /// Adds the next total. Times must rise from call to call. An increment over more than `max_gap` seconds belongs to
    /// no known day, and is left out.
    pub fn advance(&mut self, time: Time, total: f64, max_per_hour: f64, max_gap: i64) -> Option<CounterIncrement> {
        let reading = CounterTotal { time, total: (total * THOUSANDTHS_PER_UNIT).round() as i64 };
        let from = self.predecessor(reading, max_per_hour)?;
        let (seconds, thousandths) = (time - from.time, reading.total - from.total);
        if seconds > max_gap {
            *self = Self { last: self.last, step: self.step, ..Self::default() };
            return None;
        }
        self.extend_span(seconds, thousandths);
        Some(CounterIncrement { seconds, amount: thousandths as f64 / THOUSANDTHS_PER_UNIT, per_hour: self.per_hour })
    }

    /// Records `reading`, and returns the earlier total that it counts on from, if any.
    fn predecessor(&mut self, reading: CounterTotal, max_per_hour: f64) -> Option<CounterTotal> {
        // Loggers write 0 for a total that they could not read.
        if reading.total == 0 {
            return None;
        }
        let continued = self.last.filter(|last| last.can_precede(reading, max_per_hour));
        let restarted =
            self.unconfirmed.filter(|start| reading.total > start.total && start.can_precede(reading, max_per_hour));
        let from = continued.or(restarted);
        if from.is_some() || self.last.is_none() {
            (self.last, self.unconfirmed) = (Some(reading), None);
        } else {
            self.unconfirmed = Some(reading);
        }
        from
    }

    fn extend_span(&mut self, seconds: i64, thousandths: i64) {
        self.step = greatest_common_divisor(self.step, thousandths);
        self.span_seconds += seconds;
        self.span_thousandths += thousandths;
        self.idle_seconds = if thousandths == 0 { self.idle_seconds + seconds } else { 0 };
        if self.has_stopped() {
            self.end_span(0.0);
        } else if self.span_thousandths / STEPS_IN_A_SPAN >= self.step || self.span_seconds >= MAX_SPAN_SECONDS {
            self.end_span(per_hour(self.span_thousandths, self.span_seconds));
        } else if self.span_thousandths > 0 && self.rate_has_changed() {
            self.per_hour = Some(per_hour(self.span_thousandths, self.span_seconds));
        }
    }

    /// Whether the open span, though too short for a good rate, already rules out the current rate.
    fn rate_has_changed(&self) -> bool {
        let [min_rate, max_rate] =
            [-self.step, self.step].map(|rounding| per_hour(self.span_thousandths + rounding, self.span_seconds));
        self.per_hour.is_some_and(|rate| !(0.85 * min_rate..=1.15 * max_rate).contains(&rate))
    }

    /// Whether two steps are overdue at the current rate, or the rate is 0 and the total has not risen since.
    fn has_stopped(&self) -> bool {
        let overdue = |rate: f64| per_hour(self.step, self.idle_seconds) * 2.0 < rate;
        self.idle_seconds > 0
            && self.per_hour.is_some_and(|rate| overdue(rate) || (rate == 0.0 && self.span_thousandths == 0))
    }

    fn end_span(&mut self, rate: f64) {
        (self.per_hour, self.span_seconds, self.span_thousandths) = (Some(rate), 0, 0);
    }
}

fn greatest_common_divisor(mut a: i64, mut b: i64) -> i64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

#[cfg(test)]
mod tests {
    use super::*;

    fn increments(seconds: i64, totals: impl IntoIterator<Item = f64>) -> Vec<CounterIncrement> {
        let mut counter = MeterCounter::default();
        let timed = (0..).step_by(seconds as usize).zip(totals);
        timed.filter_map(|(time, total)| counter.advance(time, total, 1000.0, 3 * HOUR)).collect()
    }

    fn counted(totals: &[f64]) -> f64 {
        increments(HOUR, totals.iter().copied()).iter().map(|advance| advance.amount).sum()
    }

    #[test]
    fn a_dip_or_a_spike_books_nothing() {
        assert_eq!(counted(&[40482.8, 0.0, 40482.8]), 0.0);
        assert_eq!(counted(&[40482.8, 12.0, 40492.8]), 10.0);
        assert_eq!(counted(&[40482.8, 9e8, 40492.8]), 10.0);
    }

    #[test]
    fn counting_carries_on_after_a_rollover_or_a_new_meter() {
        assert_eq!(counted(&[99980.0, 99990.0, 5.0, 15.0, 25.0]), 30.0);
        assert_eq!(counted(&[100.0, 110.0, 500_000.0, 500_010.0]), 20.0);
    }

    #[test]
    fn coarse_steps_give_a_level_rate() {
        // 15 kW on a counter of 10 kWh steps, read every 5 minutes for two days.
        let totals = (0..576).map(|reading| 1000.0 + (f64::from(reading) * 1.25 / 10.0).floor() * 10.0);
        for advance in &increments(300, totals)[100..] {
            assert!((advance.per_hour.unwrap() - 15.0).abs() < 1.7, "{advance:?}");
        }
    }

    #[test]
    fn a_trickle_after_a_stop_does_not_keep_the_rate_from_before() {
        let rates: Vec<_> = increments(HOUR, [1.0, 301.0, 602.0, 607.0, 608.0]).iter().map(|a| a.per_hour).collect();
        assert_eq!(rates[1..], [Some(300.5), Some(5.0), Some(3.0)]);
    }

    #[test]
    fn a_fine_counter_follows_the_load_at_once() {
        let rates: Vec<_> = increments(HOUR, [1.0, 182.0, 365.0, 365.0, 555.0]).iter().map(|a| a.per_hour).collect();
        assert_eq!(rates[2..], [Some(0.0), Some(190.0)]);
    }
}
