//! A day's mean of each thermocouple, and the noise that the readings show from one to the next.

use super::inverse::RingTemperatures;
use crate::{
    methods::{
        common::statistics::{median, robust_size},
        daily_loss::integrator::{SkipReason, needed},
    },
    model::{Field, Values},
};

/// Nearer to the wall than this the gas gives no heat flux to measure, and slower than this it stands.
const LEAST: (f64, f64) = (3.0, 0.1);
/// A thermocouple must be there in this share of the day's readings.
const PRESENT: f64 = 0.8;

#[derive(Debug, Clone, PartialEq, Default)]
pub struct ThermocoupleSums {
    pub readings: u32,
    /// Each thermocouple's sum and count, the inner ring first. They are measured from the median of their reading,
    /// so that a few missing values move no mean.
    pub channels: Vec<(f64, u32)>,
    /// The sums of the wall's median, and of its distance from the gas.
    pub wall_c: f64,
    pub drive_k: f64,
    pub gas_c: f64,
    pub velocity_m_s: f64,
    pub velocity_count: u32,
    /// The reading before, in shares of its distance from the gas.
    pub previous: Vec<Option<f32>>,
    /// The sum and the count of the estimates of the noise, one for each pair of readings.
    pub noise_k: f64,
    pub noise_count: u32,
}

pub struct ThermocoupleMeans {
    /// With the wall below the gas, whichever is the warmer.
    pub rings: RingTemperatures,
    /// What the noise leaves of a mean's error.
    pub scatter_k: f64,
    pub wall_c: f64,
    pub gas_c: f64,
    pub velocity_m_s: Option<f64>,
}

impl ThermocoupleSums {
    /// Returns the difference between the gas and the wall.
    pub fn add(&mut self, values: &Values) -> Result<f64, SkipReason> {
        let velocity = values.get(Field::GasVelocity);
        if velocity.is_some_and(|velocity| velocity < LEAST.1) {
            return Err(SkipReason::Idle);
        }
        let gas_c = needed(values, Field::Gas)?;
        Field::WALL_RINGS
            .into_iter()
            .find(|ring| values.ring(*ring).is_empty())
            .map_or(Ok(()), |ring| Err(SkipReason::Lacks(ring)))?;
        let [inner, outer] = Field::WALL_RINGS.map(|ring| values.ring(ring));
        let all: Vec<_> =
            inner.iter().chain(outer).map(|celsius| Some(*celsius).filter(|celsius| !celsius.is_nan())).collect();
        let wall_c = median(&mut Vec::from_iter(all.iter().flatten().copied()))
            .filter(|_| inner.len() == outer.len())
            .ok_or(SkipReason::Impossible)?;
        let drive_k = Some(gas_c - wall_c).filter(|drive_k| drive_k.abs() >= LEAST.0).ok_or(SkipReason::Idle)?;
        if self.channels.is_empty() {
            self.channels = vec![(0.0, 0); all.len()];
        } else if self.channels.len() != all.len() {
            return Err(SkipReason::Impossible);
        }
        self.readings += 1;
        (self.wall_c, self.gas_c, self.drive_k) =
            (self.wall_c + wall_c, self.gas_c + gas_c, self.drive_k + drive_k.abs());
        velocity.inspect(|velocity| {
            (self.velocity_m_s, self.velocity_count) = (self.velocity_m_s + velocity, self.velocity_count + 1)
        });
        for ((sum, count), celsius) in
            self.channels.iter_mut().zip(&all).filter_map(|(channel, celsius)| Some((channel, (*celsius)?)))
        {
            (*sum, *count) = (*sum + drive_k.signum() * (celsius - wall_c), *count + 1);
        }
        self.note_noise(
            all.iter().map(|celsius| celsius.map(|celsius| ((celsius - wall_c) / drive_k) as f32)).collect(),
            drive_k.abs(),
        );
        Ok(drive_k.abs())
    }

    /// A real change is smooth along the angle, so its second difference leaves twelve times the noise's variance.
    fn note_noise(&mut self, shares: Vec<Option<f32>>, drive_k: f64) {
        let changes: Vec<_> =
            shares.iter().zip(&self.previous).map(|(now, before)| Some(f64::from((*now)? - (*before)?))).collect();
        let bends = changes
            .chunks(shares.len() / 2)
            .flat_map(|ring| ring.windows(3))
            .filter_map(|three| Some(three[0]? - 2.0 * three[1]? + three[2]?));
        robust_size(bends).inspect(|bend| {
            (self.noise_k, self.noise_count) = (self.noise_k + bend * drive_k / 12_f64.sqrt(), self.noise_count + 1)
        });
        self.previous = shares;
    }

    /// Ends the day.
    pub fn take(&mut self) -> Option<ThermocoupleMeans> {
        let day = Some(std::mem::take(self)).filter(|day| day.readings > 0)?;
        let readings = f64::from(day.readings);
        let mean = |(sum, count): &(f64, u32)| {
            Some(sum / f64::from(*count) - day.drive_k / readings).filter(|_| f64::from(*count) >= PRESENT * readings)
        };
        let (inner, outer) = day.channels.split_at(day.channels.len() / 2);
        Some(ThermocoupleMeans {
            rings: [inner, outer].map(|ring| ring.iter().map(mean).collect()),
            scatter_k: day.noise_k / f64::from(day.noise_count.max(1)) / readings.sqrt(),
            wall_c: day.wall_c / readings,
            gas_c: day.gas_c / readings,
            velocity_m_s: (day.velocity_count > 0).then(|| day.velocity_m_s / f64::from(day.velocity_count)),
        })
    }
}
