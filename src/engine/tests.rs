//! The engine and the methods together, on readings whose right answer can be worked out by hand.

mod chillers;
mod corrected;
mod event_time;
mod glitches;
mod joining;
mod missing_sensors;
mod networks;
mod probes;
mod process;
mod rating_plates;
mod reference;
mod restarts;
mod returns;
mod shared_meters;
mod sparse_readings;
mod verdicts;

use std::sync::Arc;

use super::*;
use crate::{
    model::{
        Alert, AlertCode, AlertState, Asset, DAY, DayHeatAndCost, Event, Field, FoulingStatus, HOUR, MaintenanceAction,
        Registry, RejectReason, Sample, Status, Time, timestamp,
    },
    simulate::{CityMember, DayTruth, SimulatedCity},
};

/// 2024-01-01T00:00:00Z.
const START: Time = 1_704_067_200;
const NOW: Time = START + 20 * 365 * DAY;

fn sample(time: Time, power_kw: f64, temperatures: [f64; 4]) -> Sample {
    Sample {
        time,
        values: Field::TEMPERATURES.into_iter().zip(temperatures).chain([(Field::Power, power_kw)]).collect(),
    }
}

/// Four temperatures whose end differences are both `lmtd_k`, which is therefore their LMTD.
fn with_lmtd(lmtd_k: f64) -> [f64; 4] {
    [60.0 + lmtd_k, 40.0 + lmtd_k, 60.0, 40.0]
}

/// One exchanger, S1, with its own engine and all the events that it has produced.
struct TestExchanger {
    engine: Engine,
    exchanger: Exchanger,
    out: EngineOutput,
    /// The next day that [`TestExchanger::days`] fills.
    day: i64,
}

impl TestExchanger {
    fn new(settings: &str) -> Self {
        let engine = Engine::new(Arc::new(toml::from_str(settings).unwrap()), Arc::default());
        Self { engine, exchanger: Exchanger::default(), out: EngineOutput::default(), day: 0 }
    }

    /// An exchanger whose registry entry has `keys`, in TOML.
    fn registered(keys: &str, settings: &str) -> Self {
        let (tested, mut registry) = (Self::new(settings), Registry::default());
        registry.insert(toml::from_str(&format!("id = 'S1'\n{keys}")).unwrap()).unwrap();
        tested.engine.registry.replace(registry.into());
        tested
    }

    /// An exchanger that has read a simulated season of hourly readings, and the true state on each day.
    fn simulated(seed: u64, member: CityMember) -> (Self, Vec<DayTruth>) {
        let ((asset, mut simulated), mut tested, mut registry) =
            (SimulatedCity::new(seed, START, 180, HOUR).member(member), Self::new(""), Registry::default());
        registry.insert(Asset { id: "S1".to_owned(), ..asset }).unwrap();
        tested.engine.registry.replace(registry.into());
        (0..180).for_each(|_| simulated.next_day(&mut |sample| tested.read(sample).unwrap()));
        tested.finish();
        (tested, simulated.truth())
    }

    fn alerts_of(&self, code: AlertCode) -> Vec<AlertState> {
        self.alerts().into_iter().filter(|alert| alert.code == code).map(|alert| alert.state).collect()
    }

    fn with_slope_method() -> Self {
        Self::new("verdict.method = 'slope'")
    }

    fn read(&mut self, sample: Sample) -> Result<(), RejectReason> {
        self.submit(sample, false)
    }

    fn submit(&mut self, sample: Sample, is_part: bool) -> Result<(), RejectReason> {
        let registry = self.engine.registry.get();
        self.engine
            .admit_and_read(("S1", registry.get("S1")), &mut self.exchanger, (sample, is_part), NOW, &mut self.out)
            .map_err(|fault| fault.reason)
    }

    fn days_of(&mut self, days: i64, at: impl Fn(Time) -> Sample) -> &mut Self {
        for hour in self.day * 24..(self.day + days) * 24 {
            self.read(at(START + hour * HOUR)).unwrap();
        }
        self.gap(days)
    }

    fn days(&mut self, days: i64, power_kw: f64, temperatures: [f64; 4]) -> &mut Self {
        self.days_of(days, |time| sample(time, power_kw, temperatures))
    }

    fn gap(&mut self, days: i64) -> &mut Self {
        self.day += days;
        self
    }

    fn cleaned(&mut self, time: Time) -> &mut Self {
        self.engine.record_cleaning(&mut self.exchanger, (time, MaintenanceAction::Cleaned), NOW).unwrap();
        self
    }

    fn finish(&mut self) -> &mut Self {
        self.engine.finish("S1", &mut self.exchanger, &mut self.out);
        self
    }

    fn statuses(&self) -> Vec<&FoulingStatus> {
        self.out.events.iter().filter_map(|e| if let Event::FoulingStatus(e) = e { Some(&**e) } else { None }).collect()
    }

    fn last_status(&self) -> &FoulingStatus {
        self.statuses().pop().unwrap()
    }

    fn balances(&self) -> Vec<DayHeatAndCost> {
        self.out
            .events
            .iter()
            .filter_map(|e| if let Event::ExergyLoss(e) = e { Some(e.balance) } else { None })
            .collect()
    }

    fn alerts(&self) -> Vec<&Alert> {
        self.out.events.iter().filter_map(|e| if let Event::Alert(e) = e { Some(&**e) } else { None }).collect()
    }

    fn fouling_alerts(&self) -> Vec<&Alert> {
        self.alerts().into_iter().filter(|alert| alert.code == AlertCode::Fouling).collect()
    }

    /// Each status with the number of consecutive days that it lasted.
    fn status_runs(&self) -> Vec<(Status, usize)> {
        self.statuses().chunk_by(|a, b| a.status == b.status).map(|run| (run[0].status, run.len())).collect()
    }
}

#[track_caller]
fn assert_near(found: Option<f64>, expected: f64, tolerance: f64) {
    assert!(
        found.is_some_and(|found| (found - expected).abs() <= tolerance),
        "{found:?} is not {expected} ± {tolerance}"
    );
}
