//! A branch of a crude preheat train like Tonin and Negrão's: seven exchangers, of which the fourth never fouls.

use rand::Rng;

use super::{FoulingCurve, Oscillation, PlantModel, TrueState, growing_fouling, random};
use crate::{
    model::{Asset, DesignData, DesignKey, Field, Kind},
    physics::arrangement::Arrangement,
};

/// The data sheet of one exchanger of a train.
#[derive(Clone, Copy)]
struct DataSheet {
    /// Index into [`Arrangement::NAMED`].
    arrangement: usize,
    area_m2: f64,
    /// In W/m²K.
    clean_u: f64,
    /// The design fouling resistance, in m²K/W.
    fouling: f64,
    /// The hot stream's flow.
    flow_kg_s: f64,
    /// The hot stream's specific heat, in J/kgK.
    cp: f64,
    /// The hot stream's inlet.
    inlet_c: f64,
}

#[rustfmt::skip]
const EXCHANGERS: [DataSheet; TrainModel::LENGTH] = [
    DataSheet { arrangement: 2, area_m2: 260.0, clean_u: 420.0, fouling: 0.0009, flow_kg_s: 38.0, cp: 2350.0, inlet_c: 165.0 },
    DataSheet { arrangement: 2, area_m2: 180.0, clean_u: 380.0, fouling: 0.0008, flow_kg_s: 22.0, cp: 2450.0, inlet_c: 205.0 },
    DataSheet { arrangement: 3, area_m2: 240.0, clean_u: 340.0, fouling: 0.0010, flow_kg_s: 26.0, cp: 2500.0, inlet_c: 235.0 },
    DataSheet { arrangement: 2, area_m2: 170.0, clean_u: 450.0, fouling: 0.0007, flow_kg_s: 30.0, cp: 2600.0, inlet_c: 275.0 },
    DataSheet { arrangement: 0, area_m2: 150.0, clean_u: 320.0, fouling: 0.0011, flow_kg_s: 18.0, cp: 2700.0, inlet_c: 315.0 },
    DataSheet { arrangement: 2, area_m2: 90.0, clean_u: 300.0, fouling: 0.0012, flow_kg_s: 12.0, cp: 2750.0, inlet_c: 335.0 },
    DataSheet { arrangement: 3, area_m2: 280.0, clean_u: 240.0, fouling: 0.0016, flow_kg_s: 32.0, cp: 2800.0, inlet_c: 365.0 },
];
const CRUDE_KG_S: f64 = 62.0;
const CRUDE_CP: f64 = 2150.0;
/// How far the flows vary, as a share of their design values.
const FLOW_VARIATION: f64 = 0.3;

/// What is drawn at random for one exchanger of a train.
struct TrainExchanger {
    /// The hot film's share of the clean resistance, which the registry does not know.
    hot_film_share: f64,
    /// The wall's share of the clean resistance.
    wall_share: f64,
    flow: Oscillation,
    inlet: Oscillation,
    /// In multiples of the design fouling resistance.
    fouling: FoulingCurve,
}

/// One exchanger of a train. It also models the exchangers upstream, which set its crude inlet temperature.
pub struct TrainModel {
    index: usize,
    crude: Oscillation,
    members: Vec<TrainExchanger>,
}

impl TrainModel {
    pub const LENGTH: usize = 7;

    pub fn member(seed: u64, index: usize) -> Self {
        let mut random = random(seed, 10, index / Self::LENGTH);
        let crude = Oscillation::draw(&mut random);
        let member = |place: usize| TrainExchanger {
            hot_film_share: random.random_range(0.4..0.55),
            wall_share: random.random_range(0.0..0.06),
            flow: Oscillation::draw(&mut random),
            inlet: Oscillation::draw(&mut random),
            fouling: growing_fouling(40.0, [1.6, 0.6, 0.7, 0.0, 0.4, 1.3, 1.1][place], &mut random),
        };
        Self { index, crude, members: (0..=index % Self::LENGTH).map(member).collect() }
    }
}

impl PlantModel for TrainModel {
    fn asset(&self) -> Asset {
        let DataSheet { arrangement, area_m2, clean_u, fouling, flow_kg_s, cp, .. } =
            EXCHANGERS[self.index % Self::LENGTH];
        let numbers = [
            (DesignKey::Area, area_m2),
            (DesignKey::CleanU, clean_u),
            (DesignKey::DesignFouling, fouling),
            (DesignKey::PrimaryFlow, flow_kg_s),
            (DesignKey::SecondaryFlow, CRUDE_KG_S),
            (DesignKey::PrimaryCp, cp),
            (DesignKey::SecondaryCp, CRUDE_CP),
        ];
        Asset {
            id: format!("HX{:02}", self.index + 1),
            kind: Kind::Process,
            network: Some(format!("train-{}", self.index / Self::LENGTH + 1)),
            cleaning_cost: Some(25_000.0),
            design: DesignData::from_iter(numbers).with_word(DesignKey::Arrangement, Arrangement::NAMED[arrangement].0),
            ..Asset::default()
        }
    }

    fn at(&self, day: f64, outdoor_c: f64) -> TrueState {
        let crude = 1.0 + FLOW_VARIATION * self.crude.at(day);
        let mut state = TrueState { values: Default::default(), ua_loss: 0.0, figure: (0.0, 0.0) };
        for (member, sheet) in self.members.iter().zip(EXCHANGERS) {
            let DataSheet { arrangement, area_m2, clean_u, fouling: design, flow_kg_s, cp, inlet_c } = sheet;
            let (hot, t1) = (1.0 + FLOW_VARIATION * member.flow.at(day), inlet_c + 6.0 * member.inlet.at(day));
            let t4 = state.values.get(Field::SecondarySupply).unwrap_or(25.0 + 0.3 * outdoor_c);
            let rates = [hot * flow_kg_s * cp, crude * CRUDE_KG_S * CRUDE_CP];
            let (film, wall) = (member.hot_film_share, member.wall_share);
            let clean = (film * hot.powf(-0.8) + (1.0 - film - wall) * crude.powf(-0.8) + wall) / clean_u;
            let heat_w = |fouling: f64| {
                let effectiveness = Arrangement::NAMED[arrangement].1.effectiveness(area_m2 / (clean + fouling), rates);
                effectiveness.unwrap_or(0.0) * rates[0].min(rates[1]) * (t1 - t4)
            };
            let fouling = design * member.fouling.share(day, None);
            let [actual_w, clean_w, dirty_w] = [fouling, 0.0, design].map(heat_w);
            let flows = [(Field::PrimaryMassFlow, hot * flow_kg_s), (Field::SecondaryMassFlow, crude * CRUDE_KG_S)];
            let celsius = [t1, t1 - actual_w / rates[0], t4 + actual_w / rates[1], t4];
            state = TrueState {
                values: Field::TEMPERATURES.into_iter().zip(celsius).chain(flows).collect(),
                ua_loss: fouling / (clean_u.recip() + fouling),
                figure: (clean_w - actual_w, clean_w - dirty_w),
            };
        }
        state
    }

    fn errors_k(&self) -> (f64, f64) {
        (0.05, 0.3)
    }
}
