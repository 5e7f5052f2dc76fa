//! The engine and the methods together, on readings whose right answer can be worked out by hand.

mod chillers;
mod corrected;
mod event_time;
mod joining;
mod networks;
mod probes;
mod process;
mod returns;
mod verdicts;

use std::sync::Arc;

use super::*;
use crate::{
    model::{
        Alert, AlertCode, AlertState, Asset, DAY, EnergyBalance, Event, Field, FoulingStatus, HOUR, Registry,
        RejectReason, Sample, Status, Time, timestamp,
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

/// Equal ends, so that the LMTD is their value.
fn with_lmtd(lmtd_k: f64) -> [f64; 4] {
    [60.0 + lmtd_k, 40.0 + lmtd_k, 60.0, 40.0]
}

struct Rig {
    engine: Engine,
    exchanger: Exchanger,
    out: Output,
    /// The next day that [`Rig::days`] fills.
    day: i64,
}

impl Rig {
    fn new(settings: &str) -> Self {
        let engine = Engine::new(Arc::new(toml::from_str(settings).unwrap()), Arc::default());
        Self { engine, exchanger: Exchanger::default(), out: Output::default(), day: 0 }
    }

    /// With the registry's keys for its exchanger.
    fn of(keys: &str, settings: &str) -> Self {
        let (rig, mut registry) = (Self::new(settings), Registry::default());
        registry.insert(toml::from_str(&format!("id = 'S1'\n{keys}")).unwrap()).unwrap();
        rig.engine.registry.replace(registry.into());
        rig
    }

    /// A season of hourly readings, and the truth about its days.
    fn simulated(seed: u64, member: CityMember) -> (Self, Vec<DayTruth>) {
        let ((asset, mut simulated), mut rig, mut registry) =
            (SimulatedCity::new(seed, START, 180, HOUR).member(member), Self::new(""), Registry::default());
        registry.insert(Asset { id: "S1".to_owned(), ..asset }).unwrap();
        rig.engine.registry.replace(registry.into());
        (0..180).for_each(|_| simulated.next_day(&mut |sample| rig.read(sample).unwrap()));
        rig.finish();
        (rig, simulated.truth())
    }

    fn alerts_of(&self, code: AlertCode) -> Vec<AlertState> {
        self.alerts().into_iter().filter(|alert| alert.code == code).map(|alert| alert.state).collect()
    }

    fn slope() -> Self {
        Self::new("verdict.method = 'slope'")
    }

    fn read(&mut self, sample: Sample) -> Result<(), RejectReason> {
        self.take(sample, false)
    }

    fn take(&mut self, sample: Sample, part: bool) -> Result<(), RejectReason> {
        let registry = self.engine.registry.get();
        self.engine
            .take(("S1", registry.get("S1")), &mut self.exchanger, (sample, part), NOW, &mut self.out)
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
        self.engine.record_cleaning(&mut self.exchanger, time, NOW).unwrap();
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

    fn balances(&self) -> Vec<EnergyBalance> {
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

    /// Each status with the number of days in a row that it lasted.
    fn runs(&self) -> Vec<(Status, usize)> {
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
