//! What an exchanger keeps of its closed days for the operator alone. No verdict depends on it.

use jiff::civil::Date;

use crate::{
    methods::{Assessment, is_same_cleaning},
    model::{CleaningGain, Day, EnergyBalance, HistoryPoint, LossBasis, Status, StatusHistory, UaLoss},
};

const MAX_CLEANINGS: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct PastCleaning {
    /// The first whole day after it.
    pub first_day: Date,
    /// Or else it was recognised from the readings.
    pub recorded: bool,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct OperatorHistory {
    pub history: StatusHistory,
    pub cleanings: Vec<PastCleaning>,
    /// The losses at which both bands begin.
    pub bands: [f32; 2],
    /// The kWh of fuel and of electricity and the kg of CO2 that went with each unit of the last cost of fouling.
    pub per_cost: [f32; 3],
}

impl OperatorHistory {
    pub fn note(&mut self, day: Day, assessment: &Assessment) {
        let Assessment { status, loss, diagnosis, balance, bands, .. } = assessment;
        diagnosis.cleaning.inspect(|cleaning| self.note_cleaning(cleaning));
        self.per_cost = balance.and_then(per_cost).unwrap_or(self.per_cost);
        if !matches!(status, Status::NotOperating | Status::InsufficientData) {
            // The slope's loss has no interval.
            let with_interval = |estimate| {
                let own = diagnosis.ua_loss.filter(|own| own.estimate == estimate);
                own.unwrap_or(UaLoss { estimate, low: estimate, high: estimate })
            };
            self.history.push(HistoryPoint::new(day, *status, loss.map(with_interval), &diagnosis.blocks));
            self.bands = bands.map(|band| band as f32);
        }
    }

    fn note_cleaning(&mut self, &CleaningGain { first_day, recorded, .. }: &CleaningGain) {
        self.cleanings.retain(|known| !is_same_cleaning((first_day - known.first_day).get_days()));
        self.cleanings.drain(..(self.cleanings.len() + 1).saturating_sub(MAX_CLEANINGS));
        self.cleanings.push(PastCleaning { first_day, recorded });
    }
}

fn per_cost(balance: EnergyBalance) -> Option<[f32; 3]> {
    let cost = balance.cost.filter(|cost| *cost > 1e-3 && balance.basis == Some(LossBasis::CleanExchanger))?;
    let figures = [balance.extra_fuel_kwh, balance.extra_electricity_kwh, balance.co2_kg];
    Some(figures.map(|figure| (figure.unwrap_or(0.0) / cost) as f32))
}
