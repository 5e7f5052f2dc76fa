//! A substation's operating point: as measured, as a running mean, and packed for the history.

use crate::{
    model::{Field, Values},
    physics::{Impossible, exchange::lmtd_k},
};

/// Below this T1 − T2, the sensors' errors are most of the value, and the primary capacity rate means nothing.
pub const MIN_COOLING_K: f64 = 2.0;
/// Below this T3 − T4, the sensors' errors are most of the value, and the secondary capacity rate means nothing.
pub const MIN_RISE_K: f64 = 0.5;

/// The load and the four temperatures in °C, numbered as in Guelpa and Verda (2020).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OperatingPoint {
    pub power_kw: f64,
    /// Primary supply.
    pub t1: f64,
    /// Primary return.
    pub t2: f64,
    /// Secondary supply, leaving the exchanger.
    pub t3: f64,
    /// Secondary return, entering the exchanger.
    pub t4: f64,
}

impl OperatingPoint {
    /// `None` if the reading lacks one of the four temperatures.
    #[inline]
    pub fn of(power_kw: f64, values: &Values) -> Option<Self> {
        let [t1, t2, t3, t4] = Field::TEMPERATURES.map(|field| values.get(field));
        Some(Self { power_kw, t1: t1?, t2: t2?, t3: t3?, t4: t4? })
    }

    /// The logarithmic mean temperature difference in counterflow.
    pub fn lmtd_k(&self) -> Result<f64, Impossible> {
        lmtd_k(self.t1 - self.t3, self.t2 - self.t4)
    }

    /// The cooling of the primary water, T1 − T2.
    pub fn cooling_k(&self) -> f64 {
        self.t1 - self.t2
    }

    /// The warming of the secondary water, T3 − T4.
    pub fn rise_k(&self) -> f64 {
        self.t3 - self.t4
    }

    /// The difference between the two returns, T2 − T4.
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

/// A running weighted mean of operating points.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct MeanOperatingPoint {
    /// The sum of the weights, in the caller's unit: readings, hours, days or kWh.
    pub weight: f32,
    /// The load in kW, then T1 to T4 in °C.
    pub means: [f32; 5],
}

impl MeanOperatingPoint {
    #[inline]
    pub fn add(&mut self, point: &OperatingPoint, weight: f64) {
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

    pub fn point(&self) -> OperatingPoint {
        let [power_kw, t1, t2, t3, t4] = self.means.map(f64::from);
        OperatingPoint { power_kw, t1, t2, t3, t4 }
    }
}

/// A cluster's mean operating point as the history keeps it, in 14 bytes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PackedOperatingPoint {
    pub power_kw: f32,
    /// T1 to T4, each a little-endian `u16` in steps of 1/250 °C.
    pub celsius: [[u8; 2]; 4],
    /// The steady time that the point stands for.
    pub minutes: u16,
}

/// The resolution of the temperatures in a [`PackedOperatingPoint`].
const STEPS_PER_KELVIN: f64 = 250.0;

impl PackedOperatingPoint {
    pub fn of(mean: &MeanOperatingPoint) -> Self {
        let OperatingPoint { power_kw, t1, t2, t3, t4 } = mean.point();
        let celsius = [t1, t2, t3, t4].map(|celsius| ((celsius * STEPS_PER_KELVIN).round() as u16).to_le_bytes());
        Self { power_kw: power_kw as f32, celsius, minutes: (mean.weight * 60.0).round() as u16 }
    }

    pub fn point(&self) -> OperatingPoint {
        let [t1, t2, t3, t4] =
            self.celsius.map(|steps| f64::from(u16::from_le_bytes(steps)) * STEPS_PER_KELVIN.recip());
        OperatingPoint { power_kw: self.power_kw.into(), t1, t2, t3, t4 }
    }

    pub fn power_kw(&self) -> f64 {
        self.power_kw.into()
    }

    pub fn hours(&self) -> f64 {
        f64::from(self.minutes) / 60.0
    }
}
