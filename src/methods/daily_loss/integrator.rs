//! The open day of a process exchanger, a chiller or a probe: how its hours were spent, and the energies in them.

use crate::{
    config::Config,
    methods::common::{
        hold::SampleAndHold,
        stuck::{DayRange, widen},
        verdict::{MIN_COVERED_SECONDS, NO_READINGS, NoVerdict, TOO_FEW_READINGS},
    },
    model::{DataQuality, Field, HOUR, Status, Time, Values},
};

/// A verdict needs work in so many hours, so that a start-up alone gives none.
const MIN_HOURS: u8 = 3;
/// The first reading holds this long if a gap follows.
const FIRST_HOLD_SECONDS: i64 = 60;

/// Why a reading shows no exchanger at work.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SkipReason {
    Idle,
    Lacks(Field),
    /// No exchanger of its kind and size can give these values.
    Impossible,
}

pub fn needed(values: &Values, field: Field) -> Result<f64, SkipReason> {
    values.get(field).ok_or(SkipReason::Lacks(field))
}

/// Whatever the method sums over time, in kW.
pub type Rates = [f64; 5];

#[derive(Debug, Clone, PartialEq, Default)]
pub struct DayTotals {
    pub readings: u32,
    pub working: u32,
    pub impossible: u32,
    /// Readings that lacked a value.
    pub lacking: u32,
    /// The field that the last of them lacked.
    pub lacking_field: Option<Field>,
    /// How many hours of the clock had a reading at work.
    pub working_hours: u8,
    /// The last of them, in hours since 1970.
    pub last_working_hour: Option<i64>,
    pub covered_seconds: i64,
    pub working_seconds: i64,
    pub kwh: Rates,
    /// The lowest and the highest value at work, of the heat and then of each watched channel.
    pub ranges: Vec<DayRange>,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct DayIntegrator {
    /// The rates of the last reading, or `None` if it was idle.
    pub held: SampleAndHold<Option<Rates>>,
    pub totals: DayTotals,
}

impl DayIntegrator {
    pub fn has_readings(&self) -> bool {
        self.totals.readings > 0
    }

    /// The first rate is the heat. `watched` are the channels that must move when the heat does.
    pub fn observe(&mut self, time: Time, seen: Result<Rates, SkipReason>, watched: &[Option<f64>], config: &Config) {
        let totals = &mut self.totals;
        totals.readings += 1;
        match seen {
            Ok(rates) => totals.note_work(time, rates[0], watched),
            Err(SkipReason::Idle) => {}
            // It is passed over, as if it had not come.
            Err(SkipReason::Lacks(field)) => {
                return (totals.lacking, totals.lacking_field) = (totals.lacking + 1, Some(field));
            }
            Err(SkipReason::Impossible) => return totals.impossible += 1,
        }
        let book = |rates: &_, seconds| totals.book(rates, seconds);
        self.held.replace(time, seen.ok(), FIRST_HOLD_SECONDS, config.time.max_gap.seconds(), book);
    }

    pub fn close(&mut self, end: Time, config: &Config) -> DayTotals {
        self.held.close_day(end, config.time.max_gap.seconds(), |rates, seconds| self.totals.book(rates, seconds));
        std::mem::take(&mut self.totals)
    }
}

impl DayTotals {
    fn book(&mut self, rates: &Option<Rates>, seconds: i64) {
        self.covered_seconds += seconds;
        if let Some(rates) = rates {
            self.working_seconds += seconds;
            self.kwh.iter_mut().zip(rates).for_each(|(kwh, kw)| *kwh += kw * seconds as f64 / HOUR as f64);
        }
    }

    fn note_work(&mut self, time: Time, heat_kw: f64, watched: &[Option<f64>]) {
        self.working += 1;
        self.working_hours += u8::from(self.last_working_hour.replace(time / HOUR) != Some(time / HOUR));
        self.ranges.resize(1 + watched.len(), None);
        for (range, value) in self.ranges.iter_mut().zip([Some(heat_kw)].iter().chain(watched)) {
            value.inspect(|value| widen(range, *value as f32));
        }
    }

    /// What keeps the day from a verdict. `impossible` says what to check about such readings.
    pub fn obstacle(&self, impossible: &str) -> Option<NoVerdict> {
        let (lacking, idle) = (self.lacking, self.readings - self.working - self.impossible - self.lacking);
        let (status, reason) = if self.readings == 0 {
            (Status::InsufficientData, NO_READINGS.to_owned())
        } else if self.impossible > self.working.max(idle) {
            (Status::NotAssessable, format!("Fouling cannot be judged: most readings are impossible; {impossible}."))
        } else if self.working_hours >= MIN_HOURS {
            return None;
        } else if lacking > idle.max(self.working) {
            let field = self.lacking_field.map_or("a value", Field::name);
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
