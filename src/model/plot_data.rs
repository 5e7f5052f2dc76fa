//! The data behind the charts of an exchanger's past. Every exchanger holds them, so they are packed tightly.

use serde::{Deserialize, Serialize};

use super::{Day, MethodResults, Status, Time, UaLoss, round_significant};

const STEPS_PER_LOSS: f64 = 1000.0;
const STEPS_PER_KELVIN: f64 = 100.0;

/// One day of a [`StatusHistory`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct HistoryPoint {
    pub day: Day,
    pub status: Status,
    /// The loss, and the low and the high end of its interval, in thousandths.
    pub loss_steps: Option<[i16; 3]>,
    pub figures: HistoryPointFigures,
}

/// A method's own figures for one day, in the order in which [`HistoryPoint::figures`] names them.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum HistoryPointFigures {
    None,
    /// The measured and the predicted return temperature, in hundredths of a degree Celsius.
    Return([i16; 2]),
    Effectiveness([Option<f32>; 4]),
    Coefficient([Option<f32>; 3]),
    Probe([Option<f32>; 3]),
}

fn to_f32<const N: usize>(figures: [Option<f64>; N]) -> [Option<f32>; N] {
    figures.map(|figure| figure.map(|figure| figure as f32))
}

impl HistoryPoint {
    pub fn new(day: Day, status: Status, loss: Option<UaLoss>, method_results: &MethodResults) -> Self {
        let loss =
            loss.map(|loss| [loss.estimate, loss.low, loss.high].map(|value| (value * STEPS_PER_LOSS).round() as i16));
        let figures = match method_results {
            MethodResults { return_temperature: Some(day), .. } => HistoryPointFigures::Return(
                [day.measured_c, day.predicted_c].map(|value| (value * STEPS_PER_KELVIN).round() as i16),
            ),
            MethodResults { effectiveness: Some(day), .. } => HistoryPointFigures::Effectiveness(to_f32([
                Some(day.measured),
                day.clean,
                day.dirty,
                day.fouling_index,
            ])),
            MethodResults { coefficient: Some(day), .. } => {
                HistoryPointFigures::Coefficient(to_f32([Some(day.actual_w_k), day.nominal_w_k, day.fouling_factor]))
            }
            MethodResults { probe: Some(day), .. } => {
                HistoryPointFigures::Probe(to_f32([Some(day.mean_h_w_m2_k), day.miller, day.mean_deposit_m]))
            }
            _ => HistoryPointFigures::None,
        };
        Self { day, status, loss_steps: loss, figures }
    }

    /// A train's point. `figures` are the measured, the clean and the dirty effectiveness, and the fouling index.
    pub fn of_train(day: Day, figures: [Option<f64>; 4]) -> Self {
        Self {
            day,
            status: Status::Clean,
            loss_steps: None,
            figures: HistoryPointFigures::Effectiveness(to_f32(figures)),
        }
    }

    pub fn loss(&self) -> Option<UaLoss> {
        let [estimate, low, high] = self.loss_steps?.map(|steps| f64::from(steps) / STEPS_PER_LOSS);
        Some(UaLoss { estimate, low, high })
    }

    /// The method's figures, each with its name in the HTTP API.
    pub fn figures(&self) -> Vec<(&'static str, Option<f64>)> {
        let named = |names: &[&'static str], values: &[Option<f32>]| {
            names.iter().copied().zip(values.iter().map(|value| round_significant((*value)?.into()))).collect()
        };
        match &self.figures {
            HistoryPointFigures::None => Vec::new(),
            HistoryPointFigures::Return(steps) => {
                let celsius = steps.map(|steps| Some(f64::from(steps) / STEPS_PER_KELVIN));
                ["measured_return_c", "predicted_return_c"].into_iter().zip(celsius).collect()
            }
            HistoryPointFigures::Effectiveness(all) => {
                named(&["effectiveness", "clean_effectiveness", "dirty_effectiveness", "fouling_index"], all)
            }
            HistoryPointFigures::Coefficient(all) => named(&["actual_w_k", "nominal_w_k", "fouling_factor"], all),
            HistoryPointFigures::Probe(all) => named(&["mean_h_w_m2_k", "miller", "mean_deposit_m"], all),
        }
    }

    pub fn figure(&self, name: &str) -> Option<f64> {
        self.figures().into_iter().find(|(known, _)| *known == name)?.1
    }
}

/// A history with one point a day for the latest days, and one point a week before those.
///
/// In memory the points are packed with postcard, to a third of their size. These bytes are never stored.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct StatusHistory(Box<[u8]>);

fn pack(bytes: Vec<u8>, point: HistoryPoint) -> Vec<u8> {
    postcard::to_extend(&point, bytes).expect("a point has a known length, and a Vec has room")
}

impl FromIterator<HistoryPoint> for StatusHistory {
    fn from_iter<I: IntoIterator<Item = HistoryPoint>>(points: I) -> Self {
        Self(points.into_iter().fold(Vec::new(), pack).into())
    }
}

impl StatusHistory {
    /// The number of latest points that are all kept.
    pub const DAILY: usize = 60;
    /// The number of older points that are kept, at least a week apart.
    pub const WEEKLY: usize = 104;

    pub fn push(&mut self, point: HistoryPoint) {
        let mut history = Vec::from_iter(self.packed_points());
        let aged = history.len().checked_sub(Self::DAILY).filter(|aged| *aged > 0);
        if let Some(aged) = aged.filter(|aged| history[*aged].0.day - history[aged - 1].0.day < 7) {
            history.remove(aged);
        }
        let kept = &history[(history.len() + 1).saturating_sub(Self::DAILY + Self::WEEKLY)..];
        let mut bytes = Vec::with_capacity(self.0.len() + 32);
        kept.iter().for_each(|(_, packed)| bytes.extend_from_slice(packed));
        self.0 = pack(bytes, point).into();
    }

    /// Each point with its packed bytes, oldest first.
    fn packed_points(&self) -> impl Iterator<Item = (HistoryPoint, &[u8])> {
        let mut rest = &*self.0;
        std::iter::from_fn(move || {
            if rest.is_empty() {
                return None;
            }
            let (point, after) = postcard::take_from_bytes(rest).expect("only `pack` writes these bytes");
            Some((point, rest.split_off(..rest.len() - after.len())?))
        })
    }

    pub fn all(&self) -> Vec<HistoryPoint> {
        self.packed_points().map(|(point, _)| point).collect()
    }
}

/// UAF against the load, as means over bins of load. Each pair is the load in kW and the UAF in kW/K.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct UafPoints {
    pub clean: Vec<[f32; 2]>,
    pub current: Vec<[f32; 2]>,
}

/// A day's load by quarters of an hour, with its steady stretches.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct LoadProfile {
    /// The first quarter of an hour, counted from 1970.
    pub first: u32,
    /// The first power of each quarter in kW, as the upper 16 bits of an `f32`, little-endian. NaN without a reading.
    pub loads: Vec<[u8; 2]>,
    /// The start and the end of each steady stretch, in minutes from the start of the first quarter.
    pub steady: Vec<(u16, u16)>,
}

impl LoadProfile {
    const QUARTER_HOUR_SECONDS: i64 = 900;
    /// Enough quarters for the longest day, which is a day with a change of time zone.
    const MAX_QUARTERS: usize = 200;

    /// Keeps the power if it is the first of its quarter. Times must rise from call to call.
    #[inline]
    pub fn note_load(&mut self, time: Time, power_kw: f64) {
        let quarter = (time / Self::QUARTER_HOUR_SECONDS) as u32;
        if self.loads.is_empty() {
            self.first = quarter;
        }
        let index = quarter.saturating_sub(self.first) as usize;
        if (self.loads.len()..Self::MAX_QUARTERS).contains(&index) {
            self.loads.resize(index, [0xff; 2]);
            self.loads.push((((power_kw as f32).to_bits().saturating_add(0x8000) >> 16) as u16).to_le_bytes());
        }
    }

    pub fn note_steady(&mut self, from: Time, to: Time) {
        let [from, to] = [from, to].map(|time| ((time - self.start()).max(0) / 60) as u16);
        match self.steady.last_mut().filter(|(_, end)| *end >= from) {
            Some((_, end)) => *end = to,
            None => self.steady.push((from, to)),
        }
    }

    pub fn start(&self) -> Time {
        i64::from(self.first) * Self::QUARTER_HOUR_SECONDS
    }

    /// The start of each quarter that has a load, and that load in kW, to two or three digits.
    pub fn loads(&self) -> impl Iterator<Item = (Time, f64)> {
        let kw = self.loads.iter().map(|half| f64::from(f32::from_bits(u32::from(u16::from_le_bytes(*half)) << 16)));
        (self.start()..).step_by(Self::QUARTER_HOUR_SECONDS as usize).zip(kw).filter(|(_, kw)| kw.is_finite())
    }

    pub fn stretches(&self) -> impl Iterator<Item = [Time; 2]> {
        self.steady.iter().map(|(from, to)| [from, to].map(|minutes| self.start() + 60 * i64::from(*minutes)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_years_leave_two_months_of_days_and_two_years_of_weeks() {
        let mut history = StatusHistory::default();
        (0..3650).for_each(|day| history.push(HistoryPoint::new(day, Status::Clean, None, &MethodResults::default())));
        let gaps = Vec::from_iter(history.all().windows(2).map(|pair| pair[1].day - pair[0].day));
        assert_eq!((history.all().len(), history.all()[163].day), (164, 3649));
        assert!(gaps[..103].iter().all(|gap| *gap == 7) && gaps[104..].iter().all(|gap| *gap == 1), "{gaps:?}");
    }

    #[test]
    fn a_load_profile_keeps_gaps_open_and_joins_stretches_that_touch() {
        let mut profile = LoadProfile::default();
        for (time, power_kw) in [(9000, 100.0), (9300, 7.0), (12_600, 333.3)] {
            profile.note_load(time, power_kw);
        }
        [(9000, 9600), (9600, 10_200), (12_000, 12_600)]
            .into_iter()
            .for_each(|(from, to)| profile.note_steady(from, to));
        assert_eq!(Vec::from_iter(profile.loads()), [(9000, 100.0), (12_600, 334.0)]);
        assert_eq!(Vec::from_iter(profile.stretches()), [[9000, 10_200], [12_000, 12_600]]);
    }
}
