//! A day's mean of each thermocouple, and the noise that shows between consecutive readings.

use super::inverse::RingTemperatures;
use crate::{
    methods::{
        common::statistics::{median, robust_deviation},
        daily_loss::integrator::{SkipReason, needed},
    },
    model::{Field, SampleOrigin, Values},
};

/// With the gas nearer than this to the wall's temperature, there is no heat flux to measure.
const MIN_GAS_TO_WALL_K: f64 = 3.0;
/// A slower gas is at a standstill.
const MIN_GAS_VELOCITY_M_S: f64 = 0.1;
/// A thermocouple is dead for the day unless it has a value in this share of the readings.
const MIN_PRESENT_SHARE: f64 = 0.8;

/// The sums over the open day's working readings of a probe.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ThermocoupleSums {
    pub readings: u32,
    /// Each thermocouple's sum in K and its count, the inner ring first. Values are relative to the median of their
    /// reading, so that a few missing values do not bias a mean.
    pub channels: Vec<(f64, u32)>,
    /// The sum of the readings' median wall temperatures.
    pub wall_c: f64,
    /// The sum of the absolute differences between the gas and that median.
    pub gas_to_wall_k: f64,
    /// The sum of the gas temperatures.
    pub gas_c: f64,
    /// The sum of the gas velocities, over `velocity_count` readings.
    pub velocity_m_s: f64,
    pub velocity_count: u32,
    /// The previous reading's temperatures relative to their median, as shares of the difference between gas and wall.
    pub previous: Vec<Option<f32>>,
    /// The sum of `noise_count` estimates of the noise, one for each pair of consecutive readings.
    pub noise_k: f64,
    pub noise_count: u32,
}

/// The means of a probe's closed day.
pub struct ThermocoupleMeans {
    /// The sign is chosen so that the wall lies below the gas, whichever is the warmer.
    pub rings: RingTemperatures,
    /// The standard error of a thermocouple's mean that the readings' noise causes.
    pub scatter_k: f64,
    pub wall_c: f64,
    pub gas_c: f64,
    pub velocity_m_s: Option<f64>,
}

impl ThermocoupleSums {
    /// Adds a reading. Returns the absolute temperature difference between the gas and the wall, in K.
    pub fn add(&mut self, values: &Values, origin: SampleOrigin) -> Result<f64, SkipReason> {
        let velocity = values.get(Field::GasVelocity);
        if velocity.is_some_and(|velocity| velocity < MIN_GAS_VELOCITY_M_S) {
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
        let gas_to_wall_k = Some(gas_c - wall_c)
            .filter(|difference_k| difference_k.abs() >= MIN_GAS_TO_WALL_K)
            .ok_or(SkipReason::Idle)?;
        if self.channels.is_empty() {
            self.channels = vec![(0.0, 0); all.len()];
        } else if self.channels.len() != all.len() {
            return Err(SkipReason::Impossible);
        }
        // A repeat of a reading would pass for one without noise.
        if origin == SampleOrigin::Filled && self.readings > 0 {
            return Ok(gas_to_wall_k.abs());
        }
        self.readings += 1;
        (self.wall_c, self.gas_c, self.gas_to_wall_k) =
            (self.wall_c + wall_c, self.gas_c + gas_c, self.gas_to_wall_k + gas_to_wall_k.abs());
        velocity.inspect(|velocity| {
            (self.velocity_m_s, self.velocity_count) = (self.velocity_m_s + velocity, self.velocity_count + 1)
        });
        for ((sum, count), celsius) in
            self.channels.iter_mut().zip(&all).filter_map(|(channel, celsius)| Some((channel, (*celsius)?)))
        {
            (*sum, *count) = (*sum + gas_to_wall_k.signum() * (celsius - wall_c), *count + 1);
        }
        self.note_noise(
            all.iter().map(|celsius| celsius.map(|celsius| ((celsius - wall_c) / gas_to_wall_k) as f32)).collect(),
            gas_to_wall_k.abs(),
        );
        Ok(gas_to_wall_k.abs())
    }

    /// Estimates the noise from the change since the previous reading. A real change is smooth along the angle, so its
    /// second difference is noise alone, with twelve times a thermocouple's variance.
    fn note_noise(&mut self, shares: Vec<Option<f32>>, gas_to_wall_k: f64) {
        let changes: Vec<_> =
            shares.iter().zip(&self.previous).map(|(now, before)| Some(f64::from((*now)? - (*before)?))).collect();
        let second_differences = changes
            .chunks(shares.len() / 2)
            .flat_map(|ring| ring.windows(3))
            .filter_map(|three| Some(three[0]? - 2.0 * three[1]? + three[2]?));
        robust_deviation(second_differences).inspect(|deviation| {
            (self.noise_k, self.noise_count) =
                (self.noise_k + deviation * gas_to_wall_k / 12_f64.sqrt(), self.noise_count + 1)
        });
        self.previous = shares;
    }

    /// Returns the day's means, and resets the sums. `None` if the day had no working reading.
    pub fn take(&mut self) -> Option<ThermocoupleMeans> {
        let day = Some(std::mem::take(self)).filter(|day| day.readings > 0)?;
        let readings = f64::from(day.readings);
        let mean = |(sum, count): &(f64, u32)| {
            Some(sum / f64::from(*count) - day.gas_to_wall_k / readings)
                .filter(|_| f64::from(*count) >= MIN_PRESENT_SHARE * readings)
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
