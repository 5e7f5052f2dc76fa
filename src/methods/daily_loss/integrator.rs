//! The open day of a process exchanger, a chiller or a probe: counts its readings, and integrates their rates over
//! time.

use crate::{
    config::Config,
    methods::common::{
        hold::SampleAndHold,
        stuck::{DayRange, widen},
        verdict::{MIN_COVERED_SECONDS, NO_READINGS, NoVerdict, TOO_FEW_READINGS},
    },
    model::{DataQuality, Field, HOUR, SampleOrigin, Status, Time, Values},
};

/// A verdict needs working readings in this many hours of the day, so that a start-up alone gives no verdict.
const MIN_WORKING_HOURS: u8 = 3;
/// Starts and stops give impossible readings in up to this many hours of a day.
const MAX_IMPOSSIBLE_HOURS: u64 = 6;
/// A stream that stands still can seem to change the wrong way by this much, from its sensors' errors.
pub const STANDSTILL_CHANGE_K: f64 = 1.5;
/// The first reading holds this long if a gap follows.
const FIRST_HOLD_SECONDS: i64 = 60;

/// Why a reading does not show the exchanger at work.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SkipReason {
    /// The exchanger passes little or no heat.
    Idle,
    /// The reading has no value for a field that the method needs.
    Lacks(Field),
    /// No exchanger of this kind and size can give the reading's values.
    Impossible,
}

/// The value of a field that the method cannot do without.
pub fn needed(values: &Values, field: Field) -> Result<f64, SkipReason> {
    values.get(field).ok_or(SkipReason::Lacks(field))
}

/// The quantities that a method integrates over time, mostly in kW. Each method defines their order, with the heat
/// first.
pub type Rates = [f64; 5];

/// One day's counts of readings, its covered time, and the integrals of its rates.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct DayTotals {
    pub readings: u32,
    /// Those of `readings` that only fill the hours between sparse readings.
    pub filled_readings: u32,
    /// Readings that showed the exchanger at work.
    pub working_readings: u32,
    pub impossible_readings: u32,
    /// Readings that lacked a needed value.
    pub incomplete_readings: u32,
    /// The field that the last incomplete reading lacked.
    pub missing_field: Option<Field>,
    /// The number of clock hours that had a working reading.
    pub working_hours: u8,
    /// The last such hour, in hours since 1970.
    pub last_working_hour: Option<i64>,
    /// The seconds covered by working or idle readings.
    pub covered_seconds: i64,
    pub working_seconds: i64,
    /// Each of the method's rates, integrated over hours.
    pub kwh: Rates,
    /// The range over the working readings of the heat, and then of each watched channel.
    pub ranges: Vec<DayRange>,
}

/// Sums one day's readings into [`DayTotals`], by sample-and-hold.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct DayIntegrator {
    /// The rates of the last reading, or `None` if it was idle.
    pub held: SampleAndHold<Option<Rates>>,
    pub totals: DayTotals,
    /// The heat below which a reading is idle, as of the last closed day.
    pub standstill_heat_w: f64,
}

impl DayIntegrator {
    pub fn has_readings(&self) -> bool {
        self.totals.readings > 0
    }

    /// Fails if the exchanger stands still when it passes `heat_w`.
    pub fn check_running(&self, heat_w: f64) -> Result<(), SkipReason> {
        if heat_w < self.standstill_heat_w { Err(SkipReason::Idle) } else { Ok(()) }
    }

    /// Counts the day's readings so far as lacking `field`, and forgets their rates.
    pub fn discard_readings(&mut self, field: Field) {
        let DayTotals { readings, filled_readings, .. } = self.totals;
        let totals = DayTotals {
            readings,
            filled_readings,
            incomplete_readings: readings,
            missing_field: Some(field),
            ..DayTotals::default()
        };
        *self = Self { totals, ..Self::default() };
    }

    /// Adds one reading: its rates, or why it has none. `watched` are the channels that must move when the heat does.
    pub fn observe(
        &mut self,
        (time, origin): (Time, SampleOrigin),
        outcome: Result<Rates, SkipReason>,
        watched: &[Option<f64>],
        config: &Config,
    ) {
        let totals = &mut self.totals;
        totals.readings += 1;
        totals.filled_readings += u32::from(origin == SampleOrigin::Filled);
        match outcome {
            Ok(rates) => totals.add_working_reading(time, rates[0], watched),
            Err(SkipReason::Idle) => {}
            // An incomplete or impossible reading is only counted. The previous reading goes on holding.
            Err(SkipReason::Lacks(field)) => {
                return (totals.incomplete_readings, totals.missing_field) =
                    (totals.incomplete_readings + 1, Some(field));
            }
            Err(SkipReason::Impossible) => return totals.impossible_readings += 1,
        }
        let book = |rates: &_, seconds| totals.book(rates, seconds);
        self.held.replace(time, outcome.ok(), FIRST_HOLD_SECONDS, config.time.max_gap.seconds(), book);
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

    fn add_working_reading(&mut self, time: Time, heat_kw: f64, watched: &[Option<f64>]) {
        self.working_readings += 1;
        self.working_hours += u8::from(self.last_working_hour.replace(time / HOUR) != Some(time / HOUR));
        self.ranges.resize(1 + watched.len(), None);
        for (range, value) in self.ranges.iter_mut().zip([Some(heat_kw)].iter().chain(watched)) {
            value.inspect(|value| widen(range, *value as f32));
        }
    }

    /// Whether impossible readings outnumber the working ones, and are more than a start or a stop gives.
    pub fn is_mostly_impossible(&self) -> bool {
        let is_more_than_a_start =
            24 * u64::from(self.impossible_readings) > MAX_IMPOSSIBLE_HOURS * u64::from(self.readings);
        self.impossible_readings > self.working_readings && is_more_than_a_start
    }

    /// Why the day can have no verdict, if so. `impossible_hint` tells the operator what to check about impossible
    /// readings.
    pub fn no_verdict(&self, impossible_hint: &str) -> Option<NoVerdict> {
        let (incomplete_readings, idle) = (
            self.incomplete_readings,
            self.readings - self.working_readings - self.impossible_readings - self.incomplete_readings,
        );
        let (status, reason) = if self.readings == 0 {
            (Status::InsufficientData, NO_READINGS.to_owned())
        } else if self.is_mostly_impossible() {
            (
                Status::NotAssessable,
                format!("Fouling cannot be judged: most readings are impossible; {impossible_hint}."),
            )
        } else if self.working_hours >= MIN_WORKING_HOURS {
            return None;
        } else if incomplete_readings > idle.max(self.working_readings) {
            let field = self.missing_field.map_or("a value", Field::name);
            (
                Status::InsufficientData,
                format!("The readings lack {field}; check the sensor, the mapping and the kind."),
            )
        } else if self.covered_seconds >= MIN_COVERED_SECONDS && idle > self.working_readings {
            (Status::NotOperating, "It passed little or no heat on this day.".to_owned())
        } else if self.working_readings > 0 {
            (
                Status::InsufficientData,
                format!("A verdict needs readings at work in {MIN_WORKING_HOURS} hours of a day."),
            )
        } else {
            (Status::InsufficientData, TOO_FEW_READINGS.to_owned())
        };
        Some((status, reason))
    }

    pub fn quality(&self, baseline_days: usize) -> DataQuality {
        let hours = |seconds: i64| (seconds as f64 / 36.0).round() / 100.0;
        DataQuality {
            readings: self.readings - self.filled_readings,
            covered_hours: hours(self.covered_seconds),
            steady_hours: hours(self.working_seconds),
            crossed_hours: hours(24 * HOUR * i64::from(self.impossible_readings) / i64::from(self.readings.max(1))),
            baseline_days: baseline_days as u32,
        }
    }
}
