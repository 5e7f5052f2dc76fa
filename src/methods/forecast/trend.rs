//! What every method keeps for its forecast.

use super::{growth::FoulingGrowth, season::SeasonalLoad};
use crate::model::Forecast;

/// The seasonal load, the growth since the last cleaning, and the forecast made from both.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct FoulingTrend {
    pub season: SeasonalLoad,
    pub growth: FoulingGrowth,
    /// The last forecast. It outlasts days without an estimate.
    pub forecast: Option<Forecast>,
}

impl FoulingTrend {
    /// A cleaning ends the growth. The seasonal load still holds.
    pub fn cleaned(&mut self) {
        (self.growth, self.forecast) = (FoulingGrowth::default(), None);
    }
}
