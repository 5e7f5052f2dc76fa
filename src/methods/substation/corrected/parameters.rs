//! The unknowns of the fit, and a vector with a value for each.

use std::ops::{Index, IndexMut};

/// A parameter of the fit. A sensor's error is its reading less the true temperature, in K.
///
/// The unknowns that reference days depend on come first, then the window's, then a step's, so that each part of the
/// fit works on a prefix. Those of hot water come last, since only a shared meter has them. [`FitParameters`] are stored by position: an unknown that moves needs a migration.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FitParameter {
    /// ln(UA/C1) of the clean exchanger at the reference flows.
    LnCleanNtu,
    /// The error of T3 in the baseline. T2 has no such unknown: its constant error looks like one of T3 and T4 together.
    ErrorT3,
    /// The error of T4 in the baseline.
    ErrorT4,
    /// The share of a change in temperature that T3 and T4 miss because their pockets lose heat, in K/K.
    ImmersionError,
    /// n: a film's resistance is proportional to flow^−n.
    FlowExponent,
    /// ln of the primary film's resistance over the secondary film's, at equal flows.
    LnFilmRatio,
    /// The share of the clean resistance at the reference flows that does not depend on flow.
    WallShare,
    /// v: a film's resistance is proportional to viscosity^v.
    ViscosityExponent,
    /// The growth of the fouling level over the reference days, per 30 operating days.
    BaselineTrend,
    /// The fouling level ln(1 + r) on the window's last day, without any step.
    FoulingLevel,
    /// The coefficient of t in the window's fouling level, where t is in 30 operating days and 0 on the last day.
    FoulingTrend,
    /// The coefficient of t² in the window's fouling level.
    FoulingCurvature,
    /// The error of T2 in the window, less its error on the reference days.
    DriftT2,
    /// The error of T4 in the window, less its error on the reference days.
    DriftT4,
    /// What a step within the window added to the fouling level.
    StepFoulingLevel,
    /// What a step within the window added to the error of T2.
    StepT2,
    /// What a step within the window added to the error of T3.
    StepT3,
    /// What a step within the window added to the error of T4.
    StepT4,
    /// The load of the hot water on a shared meter while no tap runs, over the reference's C1, in K.
    CirculationLoad,
    /// The primary return of the hot-water heater meanwhile, in °C.
    CirculationReturn,
    /// `CirculationLoad` in the window, less that on the reference days.
    DriftCirculationLoad,
    /// `CirculationReturn` in the window, less that on the reference days.
    DriftCirculationReturn,
    /// What a step within the window added to `CirculationLoad`.
    StepCirculationLoad,
    /// What a step within the window added to `CirculationReturn`.
    StepCirculationReturn,
}

/// Number of leading unknowns that the reference days depend on.
pub const REFERENCE_UNKNOWNS: usize = FitParameter::FoulingLevel as usize;
/// Number of leading unknowns in a fit without a step.
pub const SMOOTH_UNKNOWNS: usize = FitParameter::StepFoulingLevel as usize;
/// Number of leading unknowns in a fit with a step, on a meter without hot water.
pub const STEP_UNKNOWNS: usize = FitParameter::CirculationLoad as usize;
pub const ALL_UNKNOWNS: usize = FitParameter::StepCirculationReturn as usize + 1;

/// The steps of the errors of T2, T3 and T4.
pub const SENSOR_STEPS: [FitParameter; 3] = [FitParameter::StepT2, FitParameter::StepT3, FitParameter::StepT4];

/// A value for each [`FitParameter`], in the enum's order.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct FitParameters(pub [f64; ALL_UNKNOWNS]);

impl FitParameters {
    /// Sets the unknowns of a step to zero.
    pub fn clear_step(&mut self) {
        self.0[SMOOTH_UNKNOWNS..STEP_UNKNOWNS].fill(0.0);
        self.0[FitParameter::StepCirculationLoad as usize..].fill(0.0);
    }
}

impl Index<FitParameter> for FitParameters {
    type Output = f64;

    fn index(&self, unknown: FitParameter) -> &f64 {
        &self.0[unknown as usize]
    }
}

impl IndexMut<FitParameter> for FitParameters {
    fn index_mut(&mut self, unknown: FitParameter) -> &mut f64 {
        &mut self.0[unknown as usize]
    }
}
