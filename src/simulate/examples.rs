//! The demo's additions to the city: an example of every finding, and names and coordinates for the dashboard.

use super::{
    CityMember, DayTruth, ExchangerSimulator, SimulatedCity, SimulatedFleet,
    city::{CENTRE, PAPERS_SUBSTATIONS},
    fouling::FoulingCurve,
    scenario::SubstationScenario,
};
use crate::model::{AlertCode, Asset, DesignKey, Field, MethodKind, Sample, Time, Values, round_for_event};

const EXAMPLES: usize = AlertCode::FAULTS.len() + 9;

const STREETS: [&str; 16] = [
    "Mill Road",
    "Station Street",
    "Canal Walk",
    "Orchard Lane",
    "Foundry Row",
    "Park Avenue",
    "Bridge Street",
    "Market Square",
    "Hill Road",
    "Weir Lane",
    "Garden Terrace",
    "Quarry Road",
    "River Parade",
    "Tower Street",
    "Meadow Way",
    "Harbour Road",
];

/// Wraps a simulator, and changes each of its readings, as a wrong unit or a missing sensor would.
struct AlteredReadings(Box<dyn ExchangerSimulator>, fn(&mut Values));

impl ExchangerSimulator for AlteredReadings {
    fn next_day(&mut self, each: &mut dyn FnMut(Sample)) {
        self.0.next_day(&mut |mut sample| {
            self.1(&mut sample.values);
            each(sample);
        });
    }

    fn truth(&self) -> Vec<DayTruth> {
        self.0.truth()
    }

    fn recorded_cleaning(&self) -> Option<Time> {
        self.0.recorded_cleaning()
    }

    fn clean(&mut self) {
        self.0.clean();
    }
}

fn scale(values: &mut Values, wanted: Field, factor: f64) {
    values.change(|field, value| if field == wanted { factor * value } else { value });
}

impl SimulatedCity {
    /// The members with names and coordinates for the dashboard, and if wanted an example of every finding after them.
    pub fn demo_fleet(&self, members: Vec<CityMember>, with_examples: bool) -> SimulatedFleet {
        let mut fleet = self.fleet(members);
        if with_examples {
            fleet.members.extend((0..EXAMPLES).map(|number| self.example(number)));
        }
        fleet.members.iter_mut().for_each(|(asset, _)| name_and_locate(asset));
        fleet
    }

    /// The first examples have the substation faults. Then come a power in the wrong unit, missing secondary sensors, a
    /// silent meter, a cleaning, sudden fouling, a wrong flow meter, fouling without a secondary return, fouling that
    /// only a rating plate shows, and wrong design data.
    fn example(&self, number: usize) -> (Asset, Box<dyn ExchangerSimulator>) {
        let (index, days) = (PAPERS_SUBSTATIONS + number, f64::from(self.days));
        let with =
            |customise: &dyn Fn(&mut SubstationScenario, &mut super::SeededRng)| -> (Asset, Box<dyn ExchangerSimulator>) {
                (self.asset(index), Box::new(self.substation_with(index, customise)))
            };
        let altered = |(asset, simulated), change| -> (Asset, Box<dyn ExchangerSimulator>) {
            (asset, Box::new(AlteredReadings(simulated, change)))
        };
        let alone = |member| {
            let (asset, simulated) = self.member(member);
            (Asset { network: None, ..asset }, simulated)
        };
        let Some(other) = number.checked_sub(AlertCode::FAULTS.len()) else {
            return with(&|scenario, random| scenario.add_fault(AlertCode::FAULTS[number], days / 2.0, random));
        };
        match other {
            0 => altered(with(&|_, _| ()), |values| scale(values, Field::Power, 3.6)),
            1 => altered(with(&|_, _| ()), |values| {
                *values = values.iter().filter(|(field, _)| !field.name().starts_with("secondary")).collect()
            }),
            2 => with(&|scenario, _| scenario.outage = Some((days - 6.0, f64::INFINITY))),
            3 => with(&|scenario, _| {
                (scenario.fouling, scenario.cleaned) =
                    (FoulingCurve::Linear { start: 60.0, days: 100.0, share: 0.7 }, Some(days - 25.5))
            }),
            4 => with(&|scenario, _| scenario.fouling = FoulingCurve::Sudden { start: 0.6 * days, share: 1.2 }),
            5 => altered(alone(CityMember::Process(10)), |values| scale(values, Field::PrimaryMassFlow, 1.2)),
            6 => with(&|scenario, _| {
                (scenario.fouling, scenario.missing) =
                    (FoulingCurve::Sudden { start: 0.5 * days, share: 1.0 }, vec![Field::SecondaryReturn])
            }),
            7 => {
                let simulator = self.substation_with(index, |scenario, _| {
                    (scenario.fouling, scenario.rating_margin) =
                        (FoulingCurve::Sudden { start: 0.0, share: 1.0 }, Some(0.1))
                });
                (Asset { design: simulator.scenario.design_data(), ..self.asset(index) }, Box::new(simulator))
            }
            _ => {
                let (asset, simulated) = alone(CityMember::Process(17));
                (Asset { design: asset.design.clone().with_number(DesignKey::CleanU, 330.0), ..asset }, simulated)
            }
        }
    }
}

/// Gives a substation a street address. The other kinds get a name, a cleaning cost and a place at the city's edge.
fn name_and_locate(asset: &mut Asset) {
    let number: usize = asset.id.trim_start_matches(char::is_alphabetic).parse().unwrap_or_default();
    let (name, (north, east)) = match asset.kind.method() {
        MethodKind::Substation => {
            asset.name = Some(format!("{} {}", STREETS[number * 7 % STREETS.len()], 1 + number * 37 % 89));
            return;
        }
        MethodKind::Process => ("Crude preheater", (-0.013, 0.022)),
        MethodKind::Probe => ("Economiser probe", (0.013, 0.022)),
        MethodKind::Chiller => ("Chiller", (0.013, -0.028)),
    };
    asset.name = Some(format!("{name} {number}"));
    asset.latitude = round_for_event(CENTRE.0 + north - 0.0012 * ((number - 1) / 4) as f64);
    asset.longitude = round_for_event(CENTRE.1 + east + 0.0017 * ((number - 1) % 4) as f64);
    asset.cleaning_cost.get_or_insert(2500.0);
}
