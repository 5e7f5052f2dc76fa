//! Things other than fouling that happen to a substation: ordinary changes of operation, and faults.

use rand::Rng;

use super::SeededRng;
use crate::model::AlertCode;

/// A change other than fouling. Sensors are numbered from 0 for T1, and sides from 0 for the primary.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Disturbance {
    /// The heating curve moves by this many kelvin.
    SetPoint(f64),
    /// The network's supply temperature moves by this many kelvin.
    Supply(f64),
    /// The secondary flow changes by this factor.
    Pump(f64),
    /// A temperature sensor reads high by `kelvin`.
    Offset { sensor: usize, kelvin: f64 },
    /// A temperature sensor keeps its value.
    Stuck { sensor: usize },
    /// One side's supply and return sensors are swapped.
    Swapped { side: usize },
    /// The shut valve lets this share of its full flow through. The secondary pump may run on meanwhile.
    Leak { share: f64, pump_runs: bool },
    /// This share of the secondary supply goes straight back.
    Bypass(f64),
    /// The exchanger is piped for parallel flow instead of counterflow.
    CoCurrent,
    /// Hot water is drawn through the same meter.
    SharedMeter,
    /// The draws of hot water change by this factor.
    Tenants(f64),
    /// The hot water's set point moves by this many kelvin.
    HotWaterSetPoint(f64),
}

impl Disturbance {
    /// A random change that moves the return as fouling would, or hides fouling. It should raise no fouling flag.
    pub fn decoy(random: &mut SeededRng) -> Self {
        let sign = if random.random() { 1.0 } else { -1.0 };
        match random.random_range(0..4) {
            0 => Self::SetPoint(sign * random.random_range(3.0..8.0)),
            1 => Self::Supply(sign * random.random_range(5.0..12.0)),
            2 => Self::Pump(1.0 + sign * random.random_range(0.15..0.35)),
            _ => Self::offset(random),
        }
    }

    pub(super) fn offset(random: &mut SeededRng) -> Self {
        let kelvin = random.random_range(1.0..3.0) * if random.random() { 1.0 } else { -1.0 };
        Self::Offset { sensor: [1, 1, 2, 3, 3][random.random_range(0..5)], kelvin }
    }

    /// The finding that the disturbance should raise. `None` for an ordinary change of operation.
    pub fn code(self) -> Option<AlertCode> {
        Some(match self {
            Self::SetPoint(_) | Self::Supply(_) | Self::Pump(_) | Self::Tenants(_) | Self::HotWaterSetPoint(_) => {
                return None;
            }
            Self::Offset { .. } => AlertCode::SensorOffset,
            Self::Stuck { .. } => AlertCode::SensorStuck,
            Self::Swapped { .. } => AlertCode::SensorsSwapped,
            Self::Leak { .. } => AlertCode::ValveLeak,
            Self::Bypass(_) => AlertCode::SecondaryBypass,
            Self::CoCurrent => AlertCode::CoCurrent,
            Self::SharedMeter => AlertCode::SharedMeter,
        })
    }
}
