//! The open day of a process exchanger, a chiller or a probe: how its hours were spent, and the energies in them.

use serde::{Deserialize, Serialize};

use super::assessment::{MIN_COVERED_SECONDS, NO_READINGS, TOO_FEW_READINGS};
use crate::{
    config::Config,
    model::{DataQuality, Field, HOUR, Status, Time, Values},
};

/// A verdict needs work in so many hours, so that a start-up alone gives none.
const MIN_HOURS: u8 = 3;
/// The first reading holds this long if a gap follows.
const FIRST_HOLD_SECONDS: i64 = 60;
/// A channel is stuck if it stands still over so many readings, after it has moved on so many days in a row.
const STUCK: (u32, u8) = (12, 3);

/// Why a reading shows no exchanger at work.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pass {
    Idle,
    Lacks(Field),
    /// No exchanger of its kind and size can give these values.
    Impossible,
}

pub fn needed(values: &Values, field: Field) -> Result<f64, Pass> {
    values.get(field).ok_or(Pass::Lacks(field))
}

/// Whatever the method sums over time, in kW.
pub type Rates = [f64; 5];

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Held {
    time: Time,
    /// How long it holds when a gap follows: the interval before it.
    usual_seconds: i64,
    booked_seconds: i64,
    /// `None` while idle.
    rates: Option<Rates>,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Totals {
    readings: u32,
    pub working: u32,
    impossible: u32,
    /// How many lacked a value, and the last such field.
    lacking: (u32, u8),
    /// The hours of the clock that had work, and the last of them.
    hours: (u8, Option<i64>),
    pub covered_seconds: i64,
    pub working_seconds: i64,
    pub kwh: Rates,
    /// The lowest and the highest value at work, of the heat and then of each watched channel.
    ranges: Vec<Option<(f32, f32)>>,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Shift {
    held: Option<Held>,
    totals: Totals,
}

impl Shift {
    pub fn has_readings(&self) -> bool {
        self.totals.readings > 0
    }

    /// The first rate is the heat. `watched` are the channels that must move when the heat does.
    pub fn observe(&mut self, time: Time, seen: Result<Rates, Pass>, watched: &[Option<f64>], config: &Config) {
        let totals = &mut self.totals;
        totals.readings += 1;
        match seen {
            Ok(rates) => totals.note_work(time, rates[0], watched),
            Err(Pass::Idle) => {}
            // It is passed over, as if it had not come.
            Err(Pass::Lacks(field)) => return totals.lacking = (totals.lacking.0 + 1, field as u8),
            Err(Pass::Impossible) => return totals.impossible += 1,
        }
        let usual_seconds = self.book(time, config).unwrap_or(FIRST_HOLD_SECONDS);
        self.held = Some(Held { time, usual_seconds, booked_seconds: 0, rates: seen.ok() });
    }

    /// Returns for how long the last reading has held.
    fn book(&mut self, until: Time, config: &Config) -> Option<i64> {
        let held = self.held.as_mut()?;
        let lasted = Some(until - held.time)
            .filter(|elapsed| *elapsed <= config.time.max_gap.seconds())
            .unwrap_or(held.usual_seconds);
        let seconds = (lasted - held.booked_seconds).max(0);
        held.booked_seconds += seconds;
        self.totals.covered_seconds += seconds;
        if let Some(rates) = held.rates {
            self.totals.working_seconds += seconds;
            self.totals.kwh.iter_mut().zip(rates).for_each(|(kwh, kw)| *kwh += kw * seconds as f64 / HOUR as f64);
        }
        Some(lasted)
    }

    pub fn close(&mut self, end: Time, config: &Config) -> Totals {
        self.book(end, config);
        self.held.take_if(|held| end - held.time > config.time.max_gap.seconds());
        self.held.iter_mut().for_each(|held| held.usual_seconds = held.usual_seconds.min(held.booked_seconds));
        std::mem::take(&mut self.totals)
    }
}

impl Totals {
    fn note_work(&mut self, time: Time, heat_kw: f64, watched: &[Option<f64>]) {
        self.working += 1;
        self.hours.0 += u8::from(self.hours.1.replace(time / HOUR) != Some(time / HOUR));
        self.ranges.resize(1 + watched.len(), None);
        for (range, value) in self.ranges.iter_mut().zip([Some(heat_kw)].iter().chain(watched)) {
            let Some(value) = value.map(|value| value as f32) else { continue };
            *range = Some(range.map_or((value, value), |(low, high)| (low.min(value), high.max(value))));
        }
    }

    /// What keeps the day from a verdict. `impossible` says what to check about such readings.
    pub fn obstacle(&self, impossible: &str) -> Option<(Status, String)> {
        let (lacking, idle) = (self.lacking.0, self.readings - self.working - self.impossible - self.lacking.0);
        let (status, reason) = if self.readings == 0 {
            (Status::InsufficientData, NO_READINGS.to_owned())
        } else if self.impossible > self.working.max(idle) {
            (Status::NotAssessable, format!("Fouling cannot be judged: most readings are impossible; {impossible}."))
        } else if self.hours.0 >= MIN_HOURS {
            return None;
        } else if lacking > idle.max(self.working) {
            let field = Field::from_id(self.lacking.1).map_or("a value", Field::name);
            (
                Status::InsufficientData,
                format!("The readings lack {field}; check the sensor, the mapping and the kind."),
            )
        } else if self.covered_seconds >= MIN_COVERED_SECONDS && idle > self.working {
            (Status::NotOperating, "It passed little or no heat on this day.".to_owned())
        } else if self.working > 0 {
            (Status::InsufficientData, format!("A verdict needs readings at work in {MIN_HOURS} hours of a day."))
        } else {
            (Status::InsufficientData, TOO_FEW_READINGS.to_owned())
        };
        Some((status, reason))
    }

    pub fn quality(&self, baseline_days: usize) -> DataQuality {
        let hours = |seconds: i64| (seconds as f64 / 36.0).round() / 100.0;
        DataQuality {
            readings: self.readings,
            covered_hours: hours(self.covered_seconds),
            steady_hours: hours(self.working_seconds),
            crossed_hours: hours(24 * HOUR * i64::from(self.impossible) / i64::from(self.readings.max(1))),
            baseline_days: baseline_days as u32,
        }
    }
}

/// For each watched channel, on how many days in a row it has moved.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Motion(Vec<u8>);

impl Motion {
    /// The first channel that stands still while the heat moves. `None` if the day cannot tell.
    pub fn stuck(&mut self, totals: &Totals) -> Option<Option<usize>> {
        let (heat, channels) = totals.ranges.split_first().filter(|_| totals.working >= STUCK.0)?;
        let heat_moves = heat.is_some_and(|(low, high)| high > 1.1 * low);
        self.0.resize(channels.len(), 0);
        let mut still = None;
        for (index, (days, range)) in self.0.iter_mut().zip(channels).enumerate() {
            match range {
                Some((low, high)) if low < high => *days = days.saturating_add(1),
                Some(_) if *days >= STUCK.1 => still = still.or(Some(index)),
                _ => *days = 0,
            }
        }
        (still.is_none() || heat_moves).then_some(still)
    }
}
