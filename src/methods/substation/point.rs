//! An operating point, and the few that stand for a whole day.

use serde::{Deserialize, Serialize};

use super::slope::SlopeSums;
use crate::{
    model::{Field, Values},
    physics::{Impossible, exchange::lmtd_k},
};

/// Enough to keep a day's range of load, which tells fouling from a sensor's offset.
pub const POINTS_A_DAY: usize = 4;

/// The load and the four temperatures, numbered as in the paper.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub power_kw: f64,
    /// Primary supply.
    pub t1: f64,
    /// Primary return.
    pub t2: f64,
    /// Secondary supply, leaving the exchanger.
    pub t3: f64,
    /// Secondary return, entering it.
    pub t4: f64,
}

impl Point {
    #[inline]
    pub fn of(power_kw: f64, values: &Values) -> Option<Self> {
        let [t1, t2, t3, t4] = Field::TEMPERATURES.map(|field| values.get(field));
        Some(Self { power_kw, t1: t1?, t2: t2?, t3: t3?, t4: t4? })
    }

    pub fn lmtd_k(&self) -> Result<f64, Impossible> {
        lmtd_k(self.t1 - self.t3, self.t2 - self.t4)
    }

    pub fn cooling_k(&self) -> f64 {
        self.t1 - self.t2
    }

    pub fn rise_k(&self) -> f64 {
        self.t3 - self.t4
    }

    pub fn approach_k(&self) -> f64 {
        self.t2 - self.t4
    }

    /// The capacity rate C1.
    pub fn primary_kw_k(&self) -> f64 {
        self.power_kw / self.cooling_k()
    }

    /// The capacity rate C2.
    pub fn secondary_kw_k(&self) -> f64 {
        self.power_kw / self.rise_k()
    }
}

/// A weighted mean of points.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct MeanPoint {
    pub weight: f32,
    means: [f32; 5],
}

impl MeanPoint {
    #[inline]
    pub fn add(&mut self, point: &Point, weight: f64) {
        let means = [point.power_kw, point.t1, point.t2, point.t3, point.t4].map(|value| value as f32);
        self.merge(&Self { weight: weight as f32, means });
    }

    fn merge(&mut self, other: &Self) {
        self.weight += other.weight;
        let share = other.weight / self.weight;
        for (mean, value) in self.means.iter_mut().zip(other.means) {
            *mean += (value - *mean) * share;
        }
    }

    pub fn point(&self) -> Point {
        let [power_kw, t1, t2, t3, t4] = self.means.map(f64::from);
        Point { power_kw, t1, t2, t3, t4 }
    }
}

/// Steady stretches of like load, weighted by their hours.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Cluster {
    pub mean: MeanPoint,
    pub slope: SlopeSums,
}

/// The load and both capacity rates of a cluster, and the inverse of its weight.
struct Traits([f64; 3], f32);

impl Traits {
    fn of(cluster: &Cluster) -> Self {
        let point = cluster.mean.point();
        Self([point.power_kw, point.primary_kw_k(), point.secondary_kw_k()], cluster.mean.weight.recip())
    }

    /// What merging loses, by Ward's criterion on their relative differences.
    fn distance(&self, other: &Self) -> f64 {
        let apart = |index: usize| ((self.0[index] - other.0[index]) / (self.0[index] + other.0[index])).powi(2);
        (apart(0) + apart(1) + apart(2)) / f64::from(self.1 + other.1)
    }
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Clusters(pub Vec<Cluster>);

impl Clusters {
    pub fn add(&mut self, point: &Point, hours: f64) {
        let mut cluster = Cluster { slope: SlopeSums::of(point, hours), ..Cluster::default() };
        cluster.mean.add(point, hours);
        self.0.push(cluster);
        if self.0.len() > POINTS_A_DAY {
            self.merge_closest();
        }
    }

    fn merge_closest(&mut self) {
        let traits: [_; POINTS_A_DAY + 1] = std::array::from_fn(|index| Traits::of(&self.0[index]));
        let pairs = (1..traits.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
        let distances = pairs.map(|(earlier, later)| (traits[earlier].distance(&traits[later]), earlier, later));
        if let Some((_, earlier, later)) = distances.min_by(|a, b| a.0.total_cmp(&b.0)) {
            let gone = self.0.swap_remove(later);
            self.0[earlier].mean.merge(&gone.mean);
            self.0[earlier].slope += gone.slope;
        }
    }
}

/// A cluster's point as the history keeps it, in 13 to 14 bytes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct KeptPoint {
    power_kw: f32,
    celsius: [[u8; 2]; 4],
    minutes: u16,
}

const STEPS_A_KELVIN: f64 = 250.0;

impl KeptPoint {
    pub fn of(mean: &MeanPoint) -> Self {
        let Point { power_kw, t1, t2, t3, t4 } = mean.point();
        let celsius = [t1, t2, t3, t4].map(|celsius| ((celsius * STEPS_A_KELVIN).round() as u16).to_le_bytes());
        Self { power_kw: power_kw as f32, celsius, minutes: (mean.weight * 60.0).round() as u16 }
    }

    pub fn point(&self) -> Point {
        let [t1, t2, t3, t4] = self.celsius.map(|steps| f64::from(u16::from_le_bytes(steps)) * STEPS_A_KELVIN.recip());
        Point { power_kw: self.power_kw.into(), t1, t2, t3, t4 }
    }

    pub fn power_kw(&self) -> f64 {
        self.power_kw.into()
    }

    pub fn hours(&self) -> f64 {
        f64::from(self.minutes) / 60.0
    }
}
