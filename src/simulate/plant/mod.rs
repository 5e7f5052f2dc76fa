//! The kinds other than substations: refinery trains, chillers and probes. Each is in a steady state at every moment,
//! under loads that vary.

mod chiller;
mod probe;
mod train;

use rand::Rng;

use super::{
    DayTruth, ExchangerSimulator, SeededRng, environment::SimulationEnvironment, fouling::FoulingCurve, normal, random,
};
use crate::model::{Asset, DAY, Field, Sample, Time, Values};
pub use {chiller::ChillerModel, probe::ProbeModel, train::TrainModel};

/// A sum of three sine waves with periods from hours to weeks, clipped to −1 to 1. Each is a period in days and a
/// phase.
#[derive(Debug, Clone)]
struct Oscillation([(f64, f64); 3]);

impl Oscillation {
    fn draw(random: &mut SeededRng) -> Self {
        Self([0.3..0.9, 2.0..6.0, 15.0..40.0].map(|days| (random.random_range(days), random.random())))
    }

    fn at(&self, day: f64) -> f64 {
        let sum: f64 = self.0.iter().map(|(days, phase)| (std::f64::consts::TAU * (day / days + phase)).sin()).sum();
        (sum / 2.0).clamp(-1.0, 1.0)
    }
}

/// A plant exchanger at one moment, without the instruments' errors.
pub struct TrueState {
    values: Values,
    ua_loss: f64,
    /// The figure that the kind's method reports, as a numerator and a denominator that are each summed over a day.
    figure: (f64, f64),
}

/// The steady-state physics of a plant exchanger.
pub trait PlantModel: Send {
    fn asset(&self) -> Asset;
    /// The true state on `day`, which counts from the start or from the last cleaning.
    fn at(&self, day: f64, outdoor_c: f64) -> TrueState;
    /// The standard deviations of a temperature sensor's constant offset and of its noise.
    fn errors_k(&self) -> (f64, f64);
}

/// Samples a [`PlantModel`] through instruments with offsets, noise and rounding.
pub struct PlantSimulator {
    model: Box<dyn PlantModel>,
    environment: SimulationEnvironment,
    /// Cloned for every reading to draw the sensors' offsets, which are therefore constant.
    offset_random: SeededRng,
    random: SeededRng,
    days: Vec<DayTruth>,
    /// The day of the last cleaning, from which the model runs from its start again.
    cleaned: f64,
}

impl PlantSimulator {
    pub(super) fn new(
        model: Box<dyn PlantModel>,
        environment: SimulationEnvironment,
        seed: u64,
        member: usize,
    ) -> Self {
        Self {
            model,
            environment,
            offset_random: random(seed, 20, member),
            random: random(seed, 21, member),
            days: Vec::new(),
            cleaned: 0.0,
        }
    }

    fn read(&mut self, mut values: Values) -> Values {
        let (mut offset_random, (offset_k, noise_k)) = (self.offset_random.clone(), self.model.errors_k());
        values.change(|field, value| {
            let (offset, noise) = (normal(&mut offset_random), normal(&mut self.random));
            let (read, steps) = match field {
                Field::WallInner | Field::WallOuter => (value + offset_k * offset + noise_k * noise, 1e3),
                _ if field.name().ends_with("_c") => (value + offset_k * offset + noise_k * noise, 1e2),
                _ => (value * (1.0 + 0.003 * offset + 0.005 * noise), 1e3),
            };
            (read * steps).round() / steps
        });
        values
    }
}

impl ExchangerSimulator for PlantSimulator {
    fn next_day(&mut self, each: &mut dyn FnMut(Sample)) {
        let (SimulationEnvironment { start, interval, .. }, first) =
            (self.environment.clone(), self.days.len() as i64 * DAY);
        let (mut loss, mut figure, mut count) = (0.0, (0.0, 0.0), 0.0);
        for elapsed in ((first + interval - 1) / interval * interval..first + DAY).step_by(interval as usize) {
            let state = self
                .model
                .at(elapsed as f64 / DAY as f64 - self.cleaned, self.environment.weather.outdoor_c(start + elapsed));
            (loss, figure, count) =
                (loss + state.ua_loss, (figure.0 + state.figure.0, figure.1 + state.figure.1), count + 1.0);
            each(Sample { time: start + elapsed, values: self.read(state.values) });
        }
        self.days.push(DayTruth {
            start: start + first,
            ua_loss: loss / count,
            operating: true,
            cleaned: false,
            figure: Some(figure),
        });
    }

    fn clean(&mut self) {
        self.cleaned = self.days.len() as f64;
    }

    fn truth(&self) -> Vec<DayTruth> {
        self.days.clone()
    }

    fn recorded_cleaning(&self) -> Option<Time> {
        None
    }
}

/// Fouling that starts within ten days after `start`, and grows towards `share`.
fn growing_fouling(start: f64, share: f64, random: &mut SeededRng) -> FoulingCurve {
    let start = start + random.random_range(0.0..10.0);
    match random.random_bool(0.5) {
        true => FoulingCurve::Linear { start, days: 140.0, share },
        false => FoulingCurve::Asymptotic { start, days: random.random_range(30.0..50.0), share },
    }
}
