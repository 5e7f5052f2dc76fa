//! The model of the primary return, one point at a time and straight from the equations of `docs/estimator.md`.
//!
//! Only the tests run this code. It is the definition that the SIMD code in `model.rs` is held to, so a new unknown
//! goes in here first.

use super::{
    super::point::OperatingPoint,
    model::{
        ExchangerCondition, MIN_COOLING_SHARE, MIN_RESISTANCE_SHARE, RISE_FLOOR_WIDTH_K, ReferenceFlows,
        TYPICAL_FLOW_EXPONENT, VOGEL_B_K, VOGEL_C_K,
    },
    parameters::{FitParameter::*, FitParameters},
};

/// The water on one side of the exchanger.
#[derive(Clone, Copy)]
struct Stream {
    /// Mass flow times specific heat.
    capacity_kw_k: f64,
    mean_c: f64,
}

/// What the T2 sensor should read at `point`, in °C. The point needs a positive load and T1 > T2.
///
/// The measured T2 enters only through the primary flow, the heat balance and the viscosity.
pub fn predicted_return_c(
    parameters: &FitParameters,
    reference: &ReferenceFlows,
    condition: &ExchangerCondition,
    &OperatingPoint { power_kw, t1, t2, t3, t4 }: &OperatingPoint,
) -> f64 {
    // A sensor's error is its reading less the true temperature. T3 and T4 also miss a share of any warming.
    let [t2_error_k, t3_offset_k, t4_offset_k] = condition.errors_k;
    let immersion_k = |reading_c: f64| parameters[ImmersionError] * (reading_c - reference.secondary_c);
    let true_t2 = t2 - t2_error_k;
    let true_t3 = t3 - t3_offset_k + immersion_k(t3);
    let true_t4 = t4 - t4_offset_k + immersion_k(t4);

    // The meter works out the power from its flow and the measured T1 − T2, so this is the true primary flow.
    let primary = Stream { capacity_kw_k: power_kw / (t1 - t2), mean_c: (t1 + t2) / 2.0 };
    let true_power_kw = primary.capacity_kw_k * (t1 - true_t2).max(MIN_COOLING_SHARE * (t1 - t2));
    let secondary =
        Stream { capacity_kw_k: true_power_kw / kept_positive_k(true_t3 - true_t4), mean_c: (t3 + t4) / 2.0 };

    let ua_kw_k = 1.0 / resistance_k_kw(parameters, reference, condition.fouling, primary, secondary);
    let (ntu, capacity_ratio) = (ua_kw_k / primary.capacity_kw_k, primary.capacity_kw_k / secondary.capacity_kw_k);
    t1 - effectiveness(ntu, capacity_ratio, condition.co_current) * (t1 - true_t4) + t2_error_k
}

/// 1/UA: the two films, the wall and the deposit in series. `fouling` is r, the deposit's resistance over R0.
fn resistance_k_kw(
    parameters: &FitParameters,
    reference: &ReferenceFlows,
    fouling: f64,
    primary: Stream,
    secondary: Stream,
) -> f64 {
    let r0_k_kw = 1.0 / (parameters[LnCleanNtu].exp() * reference.primary_kw_k);
    // A film's resistance over its own at the reference.
    let film = |stream: Stream, reference_kw_k: f64, reference_c: f64| {
        (stream.capacity_kw_k / reference_kw_k).powf(-parameters[FlowExponent])
            * (viscosity(stream.mean_c) / viscosity(reference_c)).powf(parameters[ViscosityExponent])
    };
    // The primary film's resistance over the secondary film's, at the reference.
    let film_ratio =
        parameters[LnFilmRatio].exp() * (reference.secondary_kw_k / reference.primary_kw_k).powf(TYPICAL_FLOW_EXPONENT);
    let primary_share = film_ratio / (1.0 + film_ratio);
    let films = primary_share * film(primary, reference.primary_kw_k, reference.primary_c)
        + (1.0 - primary_share) * film(secondary, reference.secondary_kw_k, reference.secondary_c);
    let clean = (1.0 - parameters[WallShare]) * films + parameters[WallShare];
    r0_k_kw * (clean + fouling).max(MIN_RESISTANCE_SHARE * clean)
}

/// (T1 − T2)/(T1 − T4), for NTU = UA/C1 and `capacity_ratio` = C1/C2.
fn effectiveness(ntu: f64, capacity_ratio: f64, co_current: bool) -> f64 {
    if co_current {
        (1.0 - (-ntu * (1.0 + capacity_ratio)).exp()) / (1.0 + capacity_ratio)
    } else if capacity_ratio == 1.0 {
        ntu / (1.0 + ntu)
    } else {
        // (1 − d)/(1 − R·d) with d = exp(−NTU·(1 − R)), in a form that holds where d overflows.
        let one_less_decay = -(-ntu * (1.0 - capacity_ratio)).exp_m1();
        1.0 / (capacity_ratio + (1.0 - capacity_ratio) / one_less_decay)
    }
}

/// Water's viscosity by Vogel's equation, less a constant factor.
fn viscosity(celsius: f64) -> f64 {
    (VOGEL_B_K / (celsius + VOGEL_C_K)).exp()
}

/// max(`rise_k`, 0) with its corner rounded.
fn kept_positive_k(rise_k: f64) -> f64 {
    (rise_k + rise_k.hypot(RISE_FLOOR_WIDTH_K)) / 2.0
}
