//! The sums of the members' reports for one day of a network, and the figures derived from them.
//!
//! Sums are whole millionths, so that they do not depend on the order in which the reports arrive.

use std::collections::BTreeMap;

use super::peers::PeerSums;
use crate::{
    config::Config,
    engine::output::MemberDayReport,
    model::{
        CostReference, DayHeatAndCost, Effectiveness, HeatShare, Kind, StatusCounts, Time, TrainEffectiveness,
        round_for_event,
    },
    physics::exergy,
};

/// The most exchangers that one list in an event names. The first by id are kept.
pub const MAX_LISTED_EXCHANGERS: usize = 1000;

/// A sum in millionths, which is exact in any order. `None` until a known value is added.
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

/// One day's sums over a train of process exchangers: equations 10 to 17 of Tonin and Negrão, as energies.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct TrainSums {
    pub exchangers: u32,
    /// The number of exchangers that have a dirty effectiveness.
    pub with_dirty: u32,
    /// The maximum possible, the measured, the clean and the dirty heat.
    pub kwh: [ExactSum; 4],
}

impl TrainSums {
    fn add(&mut self, heat_kwh: f64, effectiveness: &Effectiveness) {
        let of_max_heat = |share: Option<f64>| share.map(|share| share * effectiveness.max_heat_kwh);
        let kwh = [
            Some(effectiveness.max_heat_kwh),
            Some(heat_kwh),
            of_max_heat(effectiveness.clean),
            of_max_heat(effectiveness.dirty),
        ];
        self.kwh.iter_mut().zip(kwh).for_each(|(sum, kwh)| sum.add(kwh));
        (self.exchangers, self.with_dirty) =
            (self.exchangers + 1, self.with_dirty + u32::from(effectiveness.dirty.is_some()));
    }
}

/// The sums of the reports that one open day of a network has received.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct NetworkDaySums {
    /// The earliest start of the day among the reports.
    pub start: Time,
    /// The number of reports.
    pub reported: u32,
    pub counts: StatusCounts,
    pub heat_kwh: ExactSum,
    pub exergy_kwh: ExactSum,
    /// This sum and the next five, up to `co2_kg`, count only losses against the clean exchanger.
    pub exergy_loss_kwh: ExactSum,
    pub extra_fuel_kwh: ExactSum,
    pub extra_electricity_kwh: ExactSum,
    pub extra_volume_m3: ExactSum,
    pub cost: ExactSum,
    pub co2_kg: ExactSum,
    /// The cost of the losses that are measured against a target return temperature.
    pub cost_over_target: ExactSum,
    /// The heat, the exergy and the exergy loss of the network's substations.
    pub district_kwh: [ExactSum; 3],
    /// The members that were compared with the temperature graph, those whose supply complied, and those whose return
    /// complied.
    pub graph_counts: [u32; 3],
    pub heating_hours: ExactSum,
    pub regulated_hours: ExactSum,
    /// Sums over the process exchangers without a clean effectiveness (index 0) and with one (index 1).
    pub trains: [TrainSums; 2],
    /// The heat in kWh and the fouling index of each process exchanger, by id.
    pub process: BTreeMap<String, (f64, Option<f64>)>,
    pub peers: PeerSums,
}

impl NetworkDaySums {
    pub fn add(&mut self, report: &MemberDayReport) {
        self.start = if self.reported == 0 { report.start } else { self.start.min(report.start) };
        self.reported += 1;
        *self.counts.of(report.status) += 1;
        if let Some(balance) = &report.balance {
            self.add_balance(balance, report.kind);
        }
        report.window.inspect(|window| self.peers.add(&report.exchanger_id, window));
        if let Some(graph) = &report.graph {
            self.graph_counts
                .iter_mut()
                .zip([true, graph.supply_complies, graph.return_complies])
                .for_each(|(count, applies)| *count += u32::from(applies));
            self.heating_hours.add(Some(graph.heating_hours));
            self.regulated_hours.add(Some(graph.regulated_hours));
        }
        if let Some((effectiveness, balance)) = report.effectiveness.zip(report.balance) {
            self.trains[usize::from(effectiveness.clean.is_some())].add(balance.heat_kwh, &effectiveness);
            self.process.insert(report.exchanger_id.clone(), (balance.heat_kwh, effectiveness.fouling_index));
            if self.process.len() > MAX_LISTED_EXCHANGERS {
                self.process.pop_last();
            }
        }
    }

    fn add_balance(&mut self, balance: &DayHeatAndCost, kind: Kind) {
        let fouling =
            Some(*balance).filter(|balance| balance.basis == Some(CostReference::CleanExchanger)).unwrap_or_default();
        self.heat_kwh.add(Some(balance.heat_kwh));
        self.exergy_kwh.add(balance.exergy_kwh);
        self.exergy_loss_kwh.add(fouling.exergy_loss_kwh);
        self.extra_fuel_kwh.add(fouling.extra_fuel_kwh);
        self.extra_electricity_kwh.add(fouling.extra_electricity_kwh);
        self.extra_volume_m3.add(fouling.extra_volume_m3);
        self.cost.add(fouling.cost);
        self.co2_kg.add(fouling.co2_kg);
        self.cost_over_target.add(balance.cost.filter(|_| balance.basis == Some(CostReference::TargetReturn)));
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
        round_for_event(fuel(loss_kwh?)? / (fuel(exergy_kwh? - loss_kwh?)? + boilers_kwh))
    }

    /// The train's effectiveness over the members that have a clean effectiveness, or over all members if none has.
    pub fn effectiveness(&self) -> Option<TrainEffectiveness> {
        let train = self.trains.iter().rfind(|train| train.exchangers > 0)?;
        let [max_heat, measured, clean, dirty] = train.kwh.map(ExactSum::get);
        let (dirty, share) = (dirty.filter(|_| train.with_dirty == train.exchangers), |kwh: Option<f64>| {
            round_for_event(kwh? / max_heat?)
        });
        Some(TrainEffectiveness {
            measured: share(measured)?,
            clean: share(clean),
            dirty: share(dirty),
            fouling_index: clean
                .zip(dirty)
                .and_then(|(clean, dirty)| round_for_event((clean - measured?) / (clean - dirty))),
            max_heat_kwh: max_heat?,
            exchangers: train.exchangers,
        })
    }

    /// Each process exchanger's share of the train's heat: equation 19 of Tonin and Negrão.
    pub fn shares(&self) -> Vec<HeatShare> {
        let total_kwh: f64 = self.trains.iter().filter_map(|train| train.kwh[1].get()).sum();
        let share = |(id, (heat_kwh, fouling_index)): (&String, &(f64, Option<f64>))| {
            Some(HeatShare {
                exchanger_id: id.clone(),
                share: round_for_event(heat_kwh / total_kwh)?,
                heat_kwh: *heat_kwh,
                fouling_index: *fouling_index,
            })
        };
        self.process.iter().filter_map(share).collect()
    }

    /// The cost of the fuel that replaces the heat lost to fouling: equation 20 of Tonin and Negrão.
    pub fn fuel_cost(&self, config: &Config) -> Option<f64> {
        let [_, measured, clean, _] = self.trains[1].kwh.map(ExactSum::get);
        round_for_event(
            (clean? - measured?).max(0.0) / config.process.furnace_efficiency * config.costs.fuel_per_mwh / 1000.0,
        )
    }
}
