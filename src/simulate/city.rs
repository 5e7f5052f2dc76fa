//! A city like that of Guelpa and Verda's paper: six networks, in which about one substation in eight fouls.

use std::sync::Arc;

use rand::Rng;

use super::{
    ExchangerSimulator, SeededRng,
    disturbance::Disturbance,
    environment::SimulationEnvironment,
    fleet::SimulatedFleet,
    fouling::FoulingCurve,
    logger::Logging,
    mixed::SubstationType,
    normal,
    plant::{ChillerModel, PlantModel, PlantSimulator, ProbeModel, TrainModel},
    random,
    scenario::{SubstationScenario, SupplyCurve},
    substation::SubstationSimulator,
    weather::SimulatedWeather,
};
use crate::model::{AlertCode, Asset, DAY, Time};

/// Each network's name, its substations out of 325 (the paper's Table 3), and its supply temperature.
const NETWORKS: [(&str, usize, SupplyCurve); 6] = [
    ("north", 86, SupplyCurve { mild_c: 118.0, design_c: 118.0 }),
    ("east", 91, SupplyCurve { mild_c: 117.0, design_c: 117.0 }),
    ("centre", 23, SupplyCurve { mild_c: 68.0, design_c: 105.0 }),
    ("south", 49, SupplyCurve { mild_c: 65.0, design_c: 95.0 }),
    ("campus", 11, SupplyCurve { mild_c: 85.0, design_c: 85.0 }),
    ("west", 65, SupplyCurve { mild_c: 75.0, design_c: 115.0 }),
];
pub(super) const PAPERS_SUBSTATIONS: usize = 325;
/// The latitude and longitude of the city's centre.
pub(super) const CENTRE: (f64, f64) = (45.063, 7.662);

/// Selects one simulated exchanger, by its kind and its index. Each kind counts from 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CityMember {
    Substation(usize),
    /// A substation of one of the [`SubstationType`]s, in turn.
    Mixed(usize),
    Process(usize),
    Chiller(usize),
    Probe(usize),
}

/// A seed, a period and its weather, from which any number of simulated exchangers can be made.
pub struct SimulatedCity {
    seed: u64,
    pub days: u32,
    environment: SimulationEnvironment,
}

impl SimulatedCity {
    /// `interval` is the seconds between readings.
    pub fn new(seed: u64, start: Time, days: u32, interval: i64) -> Self {
        let weather = Arc::new(SimulatedWeather::new(start, days, &mut random(seed, 0, 0)));
        Self { seed, days, environment: SimulationEnvironment { start, interval, weather } }
    }

    /// Extends the weather by `days` after the city's own period. The exchangers' scenarios stay the same.
    pub fn with_further_weather(mut self, days: u32) -> Self {
        self.environment.weather =
            Arc::new(SimulatedWeather::new(self.environment.start, self.days + days, &mut random(self.seed, 0, 0)));
        self
    }

    /// The time at which the first `days` days have ended.
    pub fn time_after(&self, days: u32) -> Time {
        self.environment.start + i64::from(days) * DAY
    }

    pub fn fleet(&self, members: Vec<CityMember>) -> SimulatedFleet {
        SimulatedFleet { days: self.days, members: members.into_iter().map(|member| self.member(member)).collect() }
    }

    /// The exchanger's registry entry, and its simulator.
    pub fn member(&self, member: CityMember) -> (Asset, Box<dyn ExchangerSimulator>) {
        let (model, number): (Box<dyn PlantModel>, _) = match member {
            CityMember::Substation(index) => return (self.asset(index), Box::new(self.substation(index))),
            CityMember::Mixed(index) => return self.mixed_member(index),
            CityMember::Process(index) => (Box::new(TrainModel::member(self.seed, index)), 3 * index),
            CityMember::Chiller(index) => (Box::new(ChillerModel::member(self.seed, index)), 3 * index + 1),
            CityMember::Probe(index) => (Box::new(ProbeModel::member(self.seed, index)), 3 * index + 2),
        };
        (model.asset(), Box::new(PlantSimulator::new(model, self.environment.clone(), self.seed, number)))
    }

    pub(super) fn asset(&self, index: usize) -> Asset {
        let (network, mut random) = (network(index), random(self.seed, 1, index));
        let bearing = network as f64 * std::f64::consts::TAU / 6.0;
        let mut near =
            |centre: f64, offset: f64| Some(((centre + offset + 0.003 * normal(&mut random)) * 1e5).round() / 1e5);
        Asset {
            id: format!("S{:03}", index + 1),
            network: Some(NETWORKS[network].0.to_owned()),
            latitude: near(CENTRE.0, 0.010 * bearing.cos()),
            longitude: near(CENTRE.1, 0.014 * bearing.sin()),
            ..Asset::default()
        }
    }

    fn substation(&self, index: usize) -> SubstationSimulator {
        self.substation_with(index, |scenario, random| draw_incidents(scenario, self.days.into(), random))
    }

    /// A substation with the signals of its type, and with the usual incidents. A third of those with a plate are fouled
    /// from the start, and a third of the hot-water heaters scale in the second year.
    fn mixed_member(&self, index: usize) -> (Asset, Box<dyn ExchangerSimulator>) {
        let substation_type = SubstationType::ALL[index % SubstationType::ALL.len()];
        let interval = if substation_type == SubstationType::SparseReadings { DAY } else { self.environment.interval };
        let city = Self { environment: SimulationEnvironment { interval, ..self.environment.clone() }, ..*self };
        let simulator = city.substation_with(index, |scenario, random| {
            scenario.equip(substation_type, interval, random);
            draw_incidents(scenario, self.days.into(), random);
            if scenario.logging == Logging::Counters {
                // All substations of a simulation have the same columns.
                scenario.logging = Logging::Means;
            }
            if random.random_bool(1.0 / 3.0) {
                let scale = FoulingCurve::Asymptotic { start: 330.0, days: 60.0, share: 1.5 };
                scenario.hot_water.iter_mut().for_each(|heater| heater.fouling = scale);
                scenario.fouling = scenario
                    .rating_margin
                    .map_or(scenario.fouling, |_| FoulingCurve::Sudden { start: 0.0, share: 1.0 });
            }
        });
        (Asset { design: simulator.scenario.design_data(), ..self.asset(index) }, Box::new(simulator))
    }

    /// A healthy substation, whose scenario `customise` may then change.
    pub fn substation_with(
        &self,
        index: usize,
        customise: impl FnOnce(&mut SubstationScenario, &mut SeededRng),
    ) -> SubstationSimulator {
        let mut scenario = SubstationScenario::draw(NETWORKS[network(index)].2, &mut random(self.seed, 2, index));
        customise(&mut scenario, &mut random(self.seed, 3, index));
        SubstationSimulator::new(scenario, self.environment.clone(), random(self.seed, 4, index))
    }
}

/// The index in `NETWORKS` of a substation's network. Neighbouring indices are spread over the networks, so that a
/// small city has them all.
fn network(index: usize) -> usize {
    let mut place = index * 131 % PAPERS_SUBSTATIONS;
    NETWORKS.iter().take_while(|(_, size, _)| place.checked_sub(*size).map(|rest| place = rest).is_some()).count()
}

/// Draws what happens to an ordinary substation in `days` days: fouling, a cleaning, a fault or decoy, an outage, a
/// shutdown.
fn draw_incidents(scenario: &mut SubstationScenario, days: f64, random: &mut SeededRng) {
    if random.random_bool(0.16) {
        scenario.fouling = FoulingCurve::draw(random);
        let cleaned = random.random_range(140.0..170.0_f64).floor() + 0.5;
        scenario.cleaned = random.random_bool(0.2).then_some(cleaned).filter(|day| *day < days);
        scenario.cleaning_recorded = random.random_bool(0.7);
    }
    let day = random.random_range(70.0..150.0);
    // Each fault is drawn for 1 % of the substations, and a decoy for 13 %.
    match random.random_range(0..100) {
        pick if pick < AlertCode::FAULTS.len() => scenario.add_fault(AlertCode::FAULTS[pick], day, random),
        pick if pick < AlertCode::FAULTS.len() + 13 => scenario.disturbance = Some((day, Disturbance::decoy(random))),
        _ => {}
    }
    let from = random.random_range(0.0..days);
    scenario.outage = random.random_bool(0.2).then(|| (from, from + days * random.random_range(0.003..0.1)));
    scenario.switched_off = random.random_bool(0.015).then_some(days * 0.9);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        model::{Field, Sample},
        physics::exchange::lmtd_k,
    };

    /// 2024-10-15.
    const START: Time = 1_728_950_400;

    fn readings(mut substation: SubstationSimulator, days: u32) -> Vec<Sample> {
        let mut samples = Vec::new();
        (0..days).for_each(|_| substation.next_day(&mut |sample| samples.push(sample)));
        samples
    }

    #[test]
    fn the_networks_have_the_papers_sizes() {
        let sizes: Vec<_> = (0..6).map(|wanted| (0..325).filter(|index| network(*index) == wanted).count()).collect();
        assert_eq!(sizes, [86, 91, 23, 49, 11, 65]);
    }

    #[test]
    fn the_seed_alone_decides_the_readings() {
        let of = |seed| readings(SimulatedCity::new(seed, START, 3, 900).substation(5), 3);
        assert_eq!(of(1), of(1));
        assert_ne!(of(1), of(2));
    }

    /// The simulator works with ε-NTU; the LMTD is an independent way to the same UA.
    #[test]
    fn the_stated_loss_shows_in_the_temperatures() {
        let city = SimulatedCity::new(3, START + 60 * 86_400, 20, 3600);
        let mean_ua = |index, fouling| {
            let mut substation = city.substation_with(index, |scenario, _| {
                (scenario.fouling, scenario.schedule) = (fouling, vec![(0.0, 24.0)])
            });
            let mut uas = Vec::new();
            for _ in 0..20 {
                substation.next_day(&mut |Sample { values, .. }| {
                    let [t1, t2, t3, t4] = Field::TEMPERATURES.map(|field| values.get(field).unwrap());
                    uas.extend(lmtd_k(t1 - t3, t2 - t4).map(|lmtd| values.get(Field::Power).unwrap() / lmtd));
                });
            }
            (uas.iter().sum::<f64>() / uas.len() as f64, substation.truth()[19].ua_loss)
        };
        // The sensors' offsets move the LMTD, and cancel over many substations.
        let mut errors: Vec<_> = (0..15)
            .map(|index| {
                let ((clean, none), (fouled, stated)) = (
                    mean_ua(index, FoulingCurve::None),
                    mean_ua(index, FoulingCurve::Sudden { start: 0.0, share: 0.5 }),
                );
                assert!(none == 0.0 && stated > 0.25, "{stated}");
                1.0 - fouled / clean - stated
            })
            .collect();
        errors.sort_by(f64::total_cmp);
        assert!(errors[7].abs() < 0.05, "{errors:?}");
    }
}
