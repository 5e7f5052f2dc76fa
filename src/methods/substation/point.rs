//! A substation's operating point: as measured, as a running mean, and packed for the history.

use crate::{
    model::{Field, Values},
    physics::{Impossible, exchange::lmtd_k},
};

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
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct MeanPoint {
    pub weight: f32,
    pub means: [f32; 5],
}

impl MeanPoint {
    #[inline]
    pub fn add(&mut self, point: &Point, weight: f64) {
        let means = [point.power_kw, point.t1, point.t2, point.t3, point.t4].map(|value| value as f32);
        self.merge(&Self { weight: weight as f32, means });
    }

    pub fn merge(&mut self, other: &Self) {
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

/// A cluster's point as the history keeps it, in 13 to 14 bytes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PackedPoint {
    pub power_kw: f32,
    pub celsius: [[u8; 2]; 4],
    pub minutes: u16,
}

const STEPS_A_KELVIN: f64 = 250.0;

impl PackedPoint {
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
