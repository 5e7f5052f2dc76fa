//! The other kinds: refinery trains, chillers and probes. Each is steady at every moment, under loads that swing.

mod chiller;
mod probe;
mod train;

use rand::Rng;

use super::{DayTruth, ExchangerSimulator, SeededRng, environment::Setting, normal, random, scenario::FoulingCurve};
use crate::model::{Asset, DAY, Field, Sample, Time, Values};
pub use {chiller::Chiller, probe::Probe, train::Train};

/// A sum of waves from hours to weeks long, between −1 and 1.
#[derive(Debug, Clone)]
struct Swing([(f64, f64); 3]);

impl Swing {
    fn draw(random: &mut SeededRng) -> Self {
        Self([0.3..0.9, 2.0..6.0, 15.0..40.0].map(|days| (random.random_range(days), random.random())))
    }

    fn at(&self, day: f64) -> f64 {
        let sum: f64 = self.0.iter().map(|(days, phase)| (std::f64::consts::TAU * (day / days + phase)).sin()).sum();
        (sum / 2.0).clamp(-1.0, 1.0)
    }
}

/// One moment as it really is.
pub struct Moment {
    values: Values,
    ua_loss: f64,
    /// The method's own figure, as a numerator and a denominator that add up over a day.
    figure: (f64, f64),
}

pub trait Model: Send {
    fn asset(&self) -> Asset;
    /// `day` counts from the start.
    fn at(&self, day: f64, outdoor_c: f64) -> Moment;
    /// The standard deviations of a temperature's lasting error and of its noise.
    fn errors_k(&self) -> (f64, f64);
}

/// A model behind its instruments.
pub struct Unit {
    model: Box<dyn Model>,
    setting: Setting,
    /// The lasting errors are drawn anew from this for every reading, and so are always the same.
    lasting: SeededRng,
    random: SeededRng,
    days: Vec<DayTruth>,
    /// From this day the model runs from its start again.
    cleaned: f64,
}

impl Unit {
    pub(super) fn new(model: Box<dyn Model>, setting: Setting, seed: u64, member: usize) -> Self {
        Self {
            model,
            setting,
            lasting: random(seed, 20, member),
            random: random(seed, 21, member),
            days: Vec::new(),
            cleaned: 0.0,
        }
    }

    fn read(&mut self, mut values: Values) -> Values {
        let (mut lasting, (offset_k, noise_k)) = (self.lasting.clone(), self.model.errors_k());
        values.change(|field, value| {
            let (offset, noise) = (normal(&mut lasting), normal(&mut self.random));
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

impl ExchangerSimulator for Unit {
    fn next_day(&mut self, each: &mut dyn FnMut(Sample)) {
        let (Setting { start, interval, .. }, first) = (self.setting.clone(), self.days.len() as i64 * DAY);
        let (mut loss, mut figure, mut count) = (0.0, (0.0, 0.0), 0.0);
        for elapsed in ((first + interval - 1) / interval * interval..first + DAY).step_by(interval as usize) {
            let moment = self
                .model
                .at(elapsed as f64 / DAY as f64 - self.cleaned, self.setting.weather.outdoor_c(start + elapsed));
            (loss, figure, count) =
                (loss + moment.ua_loss, (figure.0 + moment.figure.0, figure.1 + moment.figure.1), count + 1.0);
            each(Sample { time: start + elapsed, values: self.read(moment.values) });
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

/// From about the day given, up to `share` of the clean resistance.
fn growing(start: f64, share: f64, random: &mut SeededRng) -> FoulingCurve {
    let start = start + random.random_range(0.0..10.0);
    match random.random_bool(0.5) {
        true => FoulingCurve::Linear { start, days: 140.0, share },
        false => FoulingCurve::Asymptotic { start, days: random.random_range(30.0..50.0), share },
    }
}
