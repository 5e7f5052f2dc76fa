//! A branch of a crude preheat train like the paper's: seven exchangers, of which the fourth never fouls.

use rand::Rng;

use super::{FoulingCurve, Model, Moment, Swing, growing, random};
use crate::{
    model::{Asset, Design, DesignKey, Field, Kind},
    physics::arrangement::Arrangement,
};

/// The arrangement's place among the named ones, the area, the clean U, the design fouling, and the hot stream's
/// flow, cp and inlet.
const EXCHANGERS: [(usize, f64, f64, f64, f64, f64, f64); Train::LENGTH] = [
    (2, 260.0, 420.0, 0.0009, 38.0, 2350.0, 165.0),
    (2, 180.0, 380.0, 0.0008, 22.0, 2450.0, 205.0),
    (3, 240.0, 340.0, 0.0010, 26.0, 2500.0, 235.0),
    (2, 170.0, 450.0, 0.0007, 30.0, 2600.0, 275.0),
    (0, 150.0, 320.0, 0.0011, 18.0, 2700.0, 315.0),
    (2, 90.0, 300.0, 0.0012, 12.0, 2750.0, 335.0),
    (3, 280.0, 240.0, 0.0016, 32.0, 2800.0, 365.0),
];
const CRUDE_KG_S: f64 = 62.0;
const CRUDE_CP: f64 = 2150.0;
const SWING: f64 = 0.3;

struct TrainExchanger {
    /// Of the clean resistance: the hot film, which the registry does not know, and the wall.
    shares: (f64, f64),
    flow: Swing,
    inlet: Swing,
    /// In shares of the design fouling.
    fouling: FoulingCurve,
}

/// One exchanger, with all that the crude passes before it.
pub struct Train {
    index: usize,
    crude: Swing,
    members: Vec<TrainExchanger>,
}

impl Train {
    pub const LENGTH: usize = 7;

    pub fn member(seed: u64, index: usize) -> Self {
        let mut random = random(seed, 10, index / Self::LENGTH);
        let crude = Swing::draw(&mut random);
        let member = |place: usize| TrainExchanger {
            shares: (random.random_range(0.4..0.55), random.random_range(0.0..0.06)),
            flow: Swing::draw(&mut random),
            inlet: Swing::draw(&mut random),
            fouling: growing(40.0, [1.6, 0.6, 0.7, 0.0, 0.4, 1.3, 1.1][place], &mut random),
        };
        Self { index, crude, members: (0..=index % Self::LENGTH).map(member).collect() }
    }
}

impl Model for Train {
    fn asset(&self) -> Asset {
        let (arrangement, area_m2, clean_u, fouling, flow_kg_s, cp, _) = EXCHANGERS[self.index % Self::LENGTH];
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
            design: Design::from_iter(numbers).with_word(DesignKey::Arrangement, Arrangement::NAMED[arrangement].0),
            ..Asset::default()
        }
    }

    fn at(&self, day: f64, outdoor_c: f64) -> Moment {
        let crude = 1.0 + SWING * self.crude.at(day);
        let mut moment = Moment { values: Default::default(), ua_loss: 0.0, figure: (0.0, 0.0) };
        for (member, (arrangement, area_m2, clean_u, design, flow_kg_s, cp, inlet_c)) in
            self.members.iter().zip(EXCHANGERS)
        {
            let (hot, t1) = (1.0 + SWING * member.flow.at(day), inlet_c + 6.0 * member.inlet.at(day));
            let t4 = moment.values.get(Field::SecondarySupply).unwrap_or(25.0 + 0.3 * outdoor_c);
            let (rates, (film, wall)) = ([hot * flow_kg_s * cp, crude * CRUDE_KG_S * CRUDE_CP], member.shares);
            let clean = (film * hot.powf(-0.8) + (1.0 - film - wall) * crude.powf(-0.8) + wall) / clean_u;
            let heat_w = |fouling: f64| {
                let effectiveness = Arrangement::NAMED[arrangement].1.effectiveness(area_m2 / (clean + fouling), rates);
                effectiveness.unwrap_or(0.0) * rates[0].min(rates[1]) * (t1 - t4)
            };
            let fouling = design * member.fouling.share(day, None);
            let [actual_w, clean_w, dirty_w] = [fouling, 0.0, design].map(heat_w);
            let flows = [(Field::PrimaryMassFlow, hot * flow_kg_s), (Field::SecondaryMassFlow, crude * CRUDE_KG_S)];
            let celsius = [t1, t1 - actual_w / rates[0], t4 + actual_w / rates[1], t4];
            moment = Moment {
                values: Field::TEMPERATURES.into_iter().zip(celsius).chain(flows).collect(),
                ua_loss: fouling / (clean_u.recip() + fouling),
                figure: (clean_w - actual_w, clean_w - dirty_w),
            };
        }
        moment
    }

    fn errors_k(&self) -> (f64, f64) {
        (0.05, 0.3)
    }
}
