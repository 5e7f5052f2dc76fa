//! The parameters of the fit, and a number for each.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

/// What is fitted. Those that reference days depend on come first, then the window's, then a step's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    /// The logarithm of the clean NTU at the reference flows.
    Size,
    /// What T3 and T4 read too high, in K. A constant error of T2 cannot be told from both together.
    ErrorT3,
    ErrorT4,
    /// The share of a rise in temperature that both miss, because their pockets lose heat.
    Immersion,
    /// The power of the flow in the films' conductance.
    Exponent,
    /// The logarithm of the primary film's resistance over the secondary's, at equal flows.
    Sides,
    /// The share of the clean resistance that does not follow the flow.
    Wall,
    /// The power of the viscosity in the films' resistance.
    Viscosity,
    /// How the level grew within the baseline, in 30 operating days.
    Growth,
    /// The level on the window's last day, and its first two derivatives by 30 operating days.
    Level,
    Trend,
    Bend,
    /// How much more T2 and T4 read in the window than in the baseline.
    DriftT2,
    DriftT4,
    /// What a step within the window added.
    StepLevel,
    StepT2,
    StepT3,
    StepT4,
}

pub const IN_REFERENCE: usize = Unknown::Level as usize;
pub const IN_WINDOW: usize = Unknown::StepLevel as usize;
pub const UNKNOWNS: usize = Unknown::StepT4 as usize + 1;

/// A number for each [`Unknown`].
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Parameters(pub [f64; UNKNOWNS]);

impl Index<Unknown> for Parameters {
    type Output = f64;

    fn index(&self, unknown: Unknown) -> &f64 {
        &self.0[unknown as usize]
    }
}

impl IndexMut<Unknown> for Parameters {
    fn index_mut(&mut self, unknown: Unknown) -> &mut f64 {
        &mut self.0[unknown as usize]
    }
}
