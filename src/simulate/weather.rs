//! Outdoor temperature like Turin's: a season, spells of some days, and day and night.

use std::f64::consts::TAU;

use super::{SeededRng, normal};
use crate::model::{DAY, HOUR, Time};

const YEARLY_MEAN_C: f64 = 12.5;
const YEARLY_SWING_K: f64 = 10.5;
/// The coldest day, in days from the start of the year.
const COLDEST_DAY: f64 = 15.0;
/// The standard deviation of warm and cold spells.
const SPELL_K: f64 = 3.0;
/// The share of a spell that is left after an hour, so that spells last about four days.
const SPELL_MEMORY: f64 = 0.99;
const DAILY_SWING_K: f64 = 3.5;

/// The outdoor temperature for each hour from `start` on.
pub struct SimulatedWeather {
    start: Time,
    hourly_c: Vec<f64>,
}

impl SimulatedWeather {
    pub fn new(start: Time, days: u32, random: &mut SeededRng) -> Self {
        let (mut spell_k, mut smooth_k) = (0.0, 0.0);
        let hourly_c = (0..=i64::from(days) * 24).map(|hour| {
            spell_k = SPELL_MEMORY * spell_k + SPELL_K * (1.0 - SPELL_MEMORY.powi(2)).sqrt() * normal(random);
            smooth_k += (spell_k - smooth_k) / 4.0;
            let day = (start + hour * HOUR) as f64 / DAY as f64;
            let season_k = -YEARLY_SWING_K * (TAU * (day - COLDEST_DAY) / 365.2425).cos();
            YEARLY_MEAN_C + season_k + smooth_k - DAILY_SWING_K * (TAU * (day - 4.0 / 24.0)).cos()
        });
        Self { start, hourly_c: hourly_c.collect() }
    }

    pub fn outdoor_c(&self, time: Time) -> f64 {
        let hours = (time - self.start) as f64 / HOUR as f64;
        let index = (hours as usize).min(self.hourly_c.len() - 2);
        self.hourly_c[index] + (self.hourly_c[index + 1] - self.hourly_c[index]) * (hours - index as f64)
    }

    pub fn daily_mean_c(&self, day: u32) -> f64 {
        self.hourly_c[day as usize * 24..][..24].iter().sum::<f64>() / 24.0
    }
}
