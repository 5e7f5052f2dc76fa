//! Turns a meter's running total into amounts and a rate, through dips, rollovers and coarse steps.

use crate::model::{HOUR, Time};

/// Totals are held in thousandths, so that the counter's step can be found exactly.
const PARTS: f64 = 1e3;
/// A rate is taken over this many of the counter's steps, which keeps the rounding within 5 %,
const STEPS_IN_A_SPAN: i64 = 20;
/// or over this long, whichever comes first.
const MAX_SPAN: i64 = 6 * HOUR;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CounterTotal {
    pub time: Time,
    pub total: i64,
}

impl CounterTotal {
    fn leads_to(self, next: Self, max_per_hour: f64) -> bool {
        next.total >= self.total && per_hour(next.total - self.total, next.time - self.time) <= max_per_hour
    }
}

fn per_hour(parts: i64, seconds: i64) -> f64 {
    parts as f64 / PARTS * HOUR as f64 / seconds as f64
}

/// What was counted since the reading before.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CounterIncrement {
    pub seconds: i64,
    pub amount: f64,
    pub per_hour: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct MeterCounter {
    pub last: Option<CounterTotal>,
    /// A total that did not follow from the last. It is believed once the next one counts on from it.
    pub suspect: Option<CounterTotal>,
    /// The greatest common divisor of the amounts so far.
    pub step: i64,
    pub span_seconds: i64,
    pub span_parts: i64,
    pub idle_seconds: i64,
    pub per_hour: Option<f64>,
}

impl MeterCounter {
    /// Times must rise from call to call. An amount over more than `max_gap` belongs to no known day, and is left out.
    pub fn advance(&mut self, time: Time, total: f64, max_per_hour: f64, max_gap: i64) -> Option<CounterIncrement> {
        let mark = CounterTotal { time, total: (total * PARTS).round() as i64 };
        let from = self.predecessor(mark, max_per_hour)?;
        let (seconds, parts) = (time - from.time, mark.total - from.total);
        if seconds > max_gap {
            *self = Self { last: self.last, step: self.step, ..Self::default() };
            return None;
        }
        self.extend_span(seconds, parts);
        Some(CounterIncrement { seconds, amount: parts as f64 / PARTS, per_hour: self.per_hour })
    }

    fn predecessor(&mut self, mark: CounterTotal, max_per_hour: f64) -> Option<CounterTotal> {
        // Loggers write 0 for a total that they could not read.
        if mark.total == 0 {
            return None;
        }
        let carried_on = self.last.filter(|last| last.leads_to(mark, max_per_hour));
        let restarted = self.suspect.filter(|start| mark.total > start.total && start.leads_to(mark, max_per_hour));
        let from = carried_on.or(restarted);
        if from.is_some() || self.last.is_none() {
            (self.last, self.suspect) = (Some(mark), None);
        } else {
            self.suspect = Some(mark);
        }
        from
    }

    fn extend_span(&mut self, seconds: i64, parts: i64) {
        self.step = greatest_common_divisor(self.step, parts);
        self.span_seconds += seconds;
        self.span_parts += parts;
        self.idle_seconds = if parts == 0 { self.idle_seconds + seconds } else { 0 };
        if self.has_stopped() {
            self.end_span(0.0);
        } else if self.span_parts / STEPS_IN_A_SPAN >= self.step || self.span_seconds >= MAX_SPAN {
            self.end_span(per_hour(self.span_parts, self.span_seconds));
        } else if self.span_parts > 0 && self.has_changed() {
            self.per_hour = Some(per_hour(self.span_parts, self.span_seconds));
        }
    }

    /// The span is too short for a good rate, but already rules the last one out.
    fn has_changed(&self) -> bool {
        let [least, most] =
            [-self.step, self.step].map(|rounding| per_hour(self.span_parts + rounding, self.span_seconds));
        self.per_hour.is_some_and(|rate| !(0.85 * least..=1.15 * most).contains(&rate))
    }

    /// At the last rate two steps are overdue, or it stood still and has not moved since.
    fn has_stopped(&self) -> bool {
        let overdue = |rate: f64| per_hour(self.step, self.idle_seconds) * 2.0 < rate;
        self.idle_seconds > 0
            && self.per_hour.is_some_and(|rate| overdue(rate) || (rate == 0.0 && self.span_parts == 0))
    }

    fn end_span(&mut self, rate: f64) {
        (self.per_hour, self.span_seconds, self.span_parts) = (Some(rate), 0, 0);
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

    fn advances(seconds: i64, totals: impl IntoIterator<Item = f64>) -> Vec<CounterIncrement> {
        let mut counter = MeterCounter::default();
        let timed = (0..).step_by(seconds as usize).zip(totals);
        timed.filter_map(|(time, total)| counter.advance(time, total, 1000.0, 3 * HOUR)).collect()
    }

    fn counted(totals: &[f64]) -> f64 {
        advances(HOUR, totals.iter().copied()).iter().map(|advance| advance.amount).sum()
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
        for advance in &advances(300, totals)[100..] {
            assert!((advance.per_hour.unwrap() - 15.0).abs() < 1.7, "{advance:?}");
        }
    }

    #[test]
    fn a_trickle_after_a_stop_does_not_keep_the_rate_from_before() {
        let rates: Vec<_> = advances(HOUR, [1.0, 301.0, 602.0, 607.0, 608.0]).iter().map(|a| a.per_hour).collect();
        assert_eq!(rates[1..], [Some(300.5), Some(5.0), Some(3.0)]);
    }

    #[test]
    fn a_fine_counter_follows_the_load_at_once() {
        let rates: Vec<_> = advances(HOUR, [1.0, 182.0, 365.0, 365.0, 555.0]).iter().map(|a| a.per_hour).collect();
        assert_eq!(rates[2..], [Some(0.0), Some(190.0)]);
    }
}
