//! Operating days of an exchanger whose parameters, fouling and sensor errors are known.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use super::super::{
    super::{
        history::OperatingDay,
        point::{MeanOperatingPoint, OperatingPoint, PackedOperatingPoint},
    },
    model::{ExchangerCondition, ReferenceFlows},
    parameters::{FitParameter::*, FitParameters},
    scalar_model::predicted_return_c,
};
use crate::model::Day;

pub const REFERENCE_FLOWS: ReferenceFlows =
    ReferenceFlows { primary_kw_k: 2.0, secondary_kw_k: 9.0, primary_c: 65.0, secondary_c: 45.0 };
/// The standard deviation of each measured temperature.
const NOISE_K: f64 = 0.03;

/// The clean exchanger. Each value is away from its prior's mean.
pub fn true_parameters() -> FitParameters {
    let mut parameters = FitParameters::default();
    for (unknown, value) in
        [(LnCleanNtu, 0.9), (FlowExponent, 0.65), (LnFilmRatio, 0.2), (WallShare, 0.08), (ViscosityExponent, 0.3)]
    {
        parameters[unknown] = value;
    }
    parameters
}

/// The exchanger and its instruments on one day.
#[derive(Clone, Copy)]
pub struct Truth {
    /// The share of the clean UA that is lost at [`REFERENCE_FLOWS`].
    pub loss: f64,
    /// How much T2, T3 and T4 read too high.
    pub errors_k: [f64; 3],
    pub secondary_kw_k: f64,
    pub co_current: bool,
}

pub const CLEAN: Truth =
    Truth { loss: 0.0, errors_k: [0.0; 3], secondary_kw_k: REFERENCE_FLOWS.secondary_kw_k, co_current: false };

/// Days from 0 on, with four points of 3 hours each. The primary flow is spread evenly about the reference's.
pub fn operating_days(count: Day, seed: u64, truth_on: impl Fn(Day) -> Truth) -> Vec<OperatingDay> {
    let mut random = Pcg64::seed_from_u64(seed);
    let operating_day = |day| {
        let weather = random.random_range(-0.25..0.25);
        let points = [-0.3, -0.1, 0.1, 0.3].map(|time_of_day| {
            let mut mean = MeanOperatingPoint::default();
            mean.add(&measured_point(weather + time_of_day, &truth_on(day), &mut random), 3.0);
            PackedOperatingPoint::of(&mean)
        });
        OperatingDay { day, slope: Default::default(), points: points.into(), heating_hours: 0 }
    };
    (0..count).map(operating_day).collect()
}

/// `demand` is the primary flow over the reference's, less 1. The inlet temperatures rise with it.
fn measured_point(demand: f64, truth: &Truth, random: &mut Pcg64) -> OperatingPoint {
    let primary_kw_k = REFERENCE_FLOWS.primary_kw_k * (1.0 + demand);
    let (t1, t4) = (85.0 + 10.0 * demand, 40.0 + 6.0 * demand);
    let with_return = |t2: f64| {
        let power_kw = primary_kw_k * (t1 - t2);
        OperatingPoint { power_kw, t1, t2, t3: t4 + power_kw / truth.secondary_kw_k, t4 }
    };
    let fouling = truth.loss / (1.0 - truth.loss);
    let condition = ExchangerCondition { fouling, co_current: truth.co_current, ..ExchangerCondition::default() };
    // At given flows the prediction depends on T2 only weakly, so repeating it converges fast.
    let exact = (0..8).fold(with_return(t4), |point, _| {
        with_return(predicted_return_c(&true_parameters(), &REFERENCE_FLOWS, &condition, &point))
    });
    let [e2, e3, e4] = truth.errors_k.map(|error_k| error_k + NOISE_K * random.sample::<f64, _>(StandardNormal));
    let t2 = exact.t2 + e2;
    OperatingPoint { power_kw: primary_kw_k * (t1 - t2), t1, t2, t3: exact.t3 + e3, t4: t4 + e4 }
}
