//! What an exchanger's closed day tells its network, and the sums of such reports.
//!
//! Sums are whole millionths, so that they come out the same in whatever order the reports arrive.

use std::collections::BTreeMap;

use crate::{
    config::Config,
    engine::output::DayReport,
    model::{Effectiveness, EnergyBalance, HeatShare, Kind, LossBasis, StatusCounts, Time, TrainEffectiveness, tidy},
    physics::exergy,
};

/// An event names at most so many exchangers in one list: the first by id.
pub const MAX_NAMED: usize = 1000;

/// Unknown until something known is added.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct ExactSum(pub Option<i128>);

impl ExactSum {
    fn add(&mut self, value: Option<f64>) {
        if let Some(value) = value {
            self.0 = Some(self.0.unwrap_or(0).saturating_add((value * 1e6).round() as i128));
        }
    }

    pub fn get(self) -> Option<f64> {
        self.0.map(|millionths| millionths as f64 / 1e6)
    }
}

/// Equations 10 to 17 of Tonin and Negrão, as energies.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct TrainSums {
    pub exchangers: u32,
    pub with_dirty: u32,
    /// The most, the measured, the clean and the dirty heat.
    pub kwh: [ExactSum; 4],
}

impl TrainSums {
    fn add(&mut self, heat_kwh: f64, block: &Effectiveness) {
        let of_most = |share: Option<f64>| share.map(|share| share * block.max_heat_kwh);
        let kwh = [Some(block.max_heat_kwh), Some(heat_kwh), of_most(block.clean), of_most(block.dirty)];
        self.kwh.iter_mut().zip(kwh).for_each(|(sum, kwh)| sum.add(kwh));
        (self.exchangers, self.with_dirty) = (self.exchangers + 1, self.with_dirty + u32::from(block.dirty.is_some()));
    }
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct NetworkDaySums {
    pub start: Time,
    pub reported: u32,
    pub counts: StatusCounts,
    pub heat_kwh: ExactSum,
    pub exergy_kwh: ExactSum,
    /// Of fouling alone.
    pub exergy_loss_kwh: ExactSum,
    pub extra_fuel_kwh: ExactSum,
    pub extra_electricity_kwh: ExactSum,
    pub extra_volume_m3: ExactSum,
    pub cost: ExactSum,
    pub co2_kg: ExactSum,
    pub cost_over_target: ExactSum,
    /// The heat, the exergy and the exergy loss of its substations.
    pub district_kwh: [ExactSum; 3],
    /// Days against the graph, and those whose supply and whose return complied.
    pub complied: [u32; 3],
    pub heating_hours: ExactSum,
    pub regulated_hours: ExactSum,
    /// Those that are still learning their clean performance, and the others.
    pub trains: [TrainSums; 2],
    /// The heat and the index of each process exchanger.
    pub process: BTreeMap<String, (f64, Option<f64>)>,
}

impl NetworkDaySums {
    pub fn add(&mut self, report: &DayReport) {
        self.start = if self.reported == 0 { report.start } else { self.start.min(report.start) };
        self.reported += 1;
        *self.counts.of(report.status) += 1;
        if let Some(balance) = &report.balance {
            self.add_balance(balance, report.kind);
        }
        if let Some(graph) = &report.graph {
            self.complied
                .iter_mut()
                .zip([true, graph.supply_complies, graph.return_complies])
                .for_each(|(count, is)| *count += u32::from(is));
            self.heating_hours.add(Some(graph.heating_hours));
            self.regulated_hours.add(Some(graph.regulated_hours));
        }
        if let Some((block, balance)) = report.effectiveness.zip(report.balance) {
            self.trains[usize::from(block.clean.is_some())].add(balance.heat_kwh, &block);
            self.process.insert(report.exchanger_id.clone(), (balance.heat_kwh, block.fouling_index));
            if self.process.len() > MAX_NAMED {
                self.process.pop_last();
            }
        }
    }

    fn add_balance(&mut self, balance: &EnergyBalance, kind: Kind) {
        let fouling =
            Some(*balance).filter(|balance| balance.basis == Some(LossBasis::CleanExchanger)).unwrap_or_default();
        self.heat_kwh.add(Some(balance.heat_kwh));
        self.exergy_kwh.add(balance.exergy_kwh);
        self.exergy_loss_kwh.add(fouling.exergy_loss_kwh);
        self.extra_fuel_kwh.add(fouling.extra_fuel_kwh);
        self.extra_electricity_kwh.add(fouling.extra_electricity_kwh);
        self.extra_volume_m3.add(fouling.extra_volume_m3);
        self.cost.add(fouling.cost);
        self.co2_kg.add(fouling.co2_kg);
        self.cost_over_target.add(balance.cost.filter(|_| balance.basis == Some(LossBasis::TargetReturn)));
        if kind == Kind::Substation && balance.exergy_kwh.is_some() {
            let kwh = [Some(balance.heat_kwh), balance.exergy_kwh, fouling.exergy_loss_kwh];
            self.district_kwh.iter_mut().zip(kwh).for_each(|(sum, kwh)| sum.add(kwh));
        }
    }

    /// The fuel that fouling adds, over what the plants would burn without it.
    pub fn primary_energy_share(&self, config: &Config) -> Option<f64> {
        let ([heat_kwh, exergy_kwh, loss_kwh], plant) = (self.district_kwh.map(ExactSum::get), &config.exergy);
        let fuel = |exergy_kwh| exergy::fuel(exergy_kwh, plant.cogeneration_share, plant.plant_efficiency).ok();
        let boilers_kwh = heat_kwh? * (1.0 - plant.cogeneration_share) / plant.boiler_efficiency;
        tidy(fuel(loss_kwh?)? / (fuel(exergy_kwh? - loss_kwh?)? + boilers_kwh))
    }

    /// Over the members that have a clean effectiveness, if any has.
    pub fn effectiveness(&self) -> Option<TrainEffectiveness> {
        let train = self.trains.iter().rfind(|train| train.exchangers > 0)?;
        let [most, measured, clean, dirty] = train.kwh.map(ExactSum::get);
        let (dirty, share) =
            (dirty.filter(|_| train.with_dirty == train.exchangers), |kwh: Option<f64>| tidy(kwh? / most?));
        Some(TrainEffectiveness {
            measured: share(measured)?,
            clean: share(clean),
            dirty: share(dirty),
            fouling_index: clean.zip(dirty).and_then(|(clean, dirty)| tidy((clean - measured?) / (clean - dirty))),
            max_heat_kwh: most?,
            exchangers: train.exchangers,
        })
    }

    /// Equation 19.
    pub fn shares(&self) -> Vec<HeatShare> {
        let total_kwh: f64 = self.trains.iter().filter_map(|train| train.kwh[1].get()).sum();
        let share = |(id, (heat_kwh, fouling_index)): (&String, &(f64, Option<f64>))| {
            Some(HeatShare {
                exchanger_id: id.clone(),
                share: tidy(heat_kwh / total_kwh)?,
                heat_kwh: *heat_kwh,
                fouling_index: *fouling_index,
            })
        };
        self.process.iter().filter_map(share).collect()
    }

    /// Equation 20.
    pub fn fuel_cost(&self, config: &Config) -> Option<f64> {
        let [_, measured, clean, _] = self.trains[1].kwh.map(ExactSum::get);
        tidy((clean? - measured?).max(0.0) / config.process.furnace_efficiency * config.costs.fuel_per_mwh / 1000.0)
    }
}
