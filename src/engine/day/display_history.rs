//! The history of an exchanger's closed days that only charts and pages use. No verdict depends on it.

use jiff::civil::Date;

use crate::{
    methods::{DayAssessment, is_same_cleaning},
    model::{CleaningGain, CostReference, Day, DayHeatAndCost, HistoryPoint, Status, StatusHistory, UaLoss},
};

const MAX_CLEANINGS: usize = 12;

/// A cleaning, as the operator's charts mark it.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct PastCleaning {
    /// The first whole day after the cleaning.
    pub first_day: Date,
    /// True if the cleaning was recorded, false if it was only recognised from the readings.
    pub recorded: bool,
}

/// The past statuses and cleanings of one exchanger, for display.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct DisplayHistory {
    pub history: StatusHistory,
    /// The latest `MAX_CLEANINGS` cleanings.
    pub cleanings: Vec<PastCleaning>,
    /// The losses at which the partially and the highly fouled band begin.
    pub bands: [f32; 2],
    /// The kWh of fuel, kWh of electricity and kg of CO2 for each unit of cost, on the last day that fouling had a
    /// cost.
    pub per_unit_cost: [f32; 3],
}

impl DisplayHistory {
    pub fn add_day(&mut self, day: Day, assessment: &DayAssessment) {
        let DayAssessment { status, loss, diagnosis, balance, bands, .. } = assessment;
        diagnosis.cleaning.inspect(|cleaning| self.note_cleaning(cleaning));
        self.per_unit_cost = balance.and_then(per_unit_cost).unwrap_or(self.per_unit_cost);
        if !matches!(status, Status::NotOperating | Status::InsufficientData) {
            // A loss from the slope method has no interval, so both ends are set to the estimate.
            let with_interval = |estimate| {
                let reported = diagnosis.ua_loss.filter(|reported| reported.estimate == estimate);
                reported.unwrap_or(UaLoss { estimate, low: estimate, high: estimate })
            };
            self.history.push(HistoryPoint::new(day, *status, loss.map(with_interval), &diagnosis.method_results));
            self.bands = bands.map(|band| band as f32);
        }
    }

    fn note_cleaning(&mut self, &CleaningGain { first_day, recorded, .. }: &CleaningGain) {
        self.cleanings.retain(|known| !is_same_cleaning((first_day - known.first_day).get_days()));
        self.cleanings.drain(..(self.cleanings.len() + 1).saturating_sub(MAX_CLEANINGS));
        self.cleanings.push(PastCleaning { first_day, recorded });
    }
}

fn per_unit_cost(balance: DayHeatAndCost) -> Option<[f32; 3]> {
    let cost = balance.cost.filter(|cost| *cost > 1e-3 && balance.basis == Some(CostReference::CleanExchanger))?;
    let amounts = [balance.extra_fuel_kwh, balance.extra_electricity_kwh, balance.co2_kg];
    Some(amounts.map(|amount| (amount.unwrap_or(0.0) / cost) as f32))
}
