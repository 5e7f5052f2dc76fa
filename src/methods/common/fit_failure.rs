//! The ways in which the fit of a day's readings can fail.

/// Why a fit gave no estimate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FitFailure {
    /// The equations have no finite solution.
    NoSolution,
    /// An unknown ended at the edge of the range in which the model makes sense.
    OnBound,
    /// The best fit leaves more of the readings unexplained than any healthy exchanger does.
    Misfit,
}

impl FitFailure {
    pub const ALL: [Self; 3] = [Self::NoSolution, Self::OnBound, Self::Misfit];

    /// The label in metrics.
    pub const fn name(self) -> &'static str {
        match self {
            Self::NoSolution => "no_solution",
            Self::OnBound => "on_bound",
            Self::Misfit => "misfit",
        }
    }
}
