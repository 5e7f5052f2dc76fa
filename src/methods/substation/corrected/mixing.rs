//! Hot water on the heating's meter. In the hours in which no tap runs it is a steady circulation, whose water mixes with
//! the heating exchanger's:
//!
//! ```text
//! Φ = Φh + Φw,   C1 = Ch + Cw,   C1·T2 = Ch·T2h + Cw·T2w
//! ```
//!
//! A stage that preheats tap water with the heating's return does nothing in those hours, so both schemes have this model.

use fearless_simd::prelude::*;

use super::{
    super::point::{MIN_COOLING_K, OperatingPoint},
    model::{Circulation, ConditionLanes, ExchangerModel, PointLanes, PredictionLanes},
    simd::Lanes,
};

/// The heating has at least this share of the metered flow.
const MIN_HEATING_SHARE: f64 = 0.1;
/// The heating's return, as the heat balance gives it, is kept from falling further below T4 than this.
const MAX_CROSSING_K: f64 = 10.0;
/// The circulation cools its primary water by at least this.
const MIN_CIRCULATION_COOLING_K: f64 = 5.0;
/// The least slope of the residual against T2 in Newton's method.
const MIN_NEWTON_SLOPE: f64 = 0.25;
/// The step of the finite differences by the circulation's load and return.
const DIFFERENCE_STEP_K: f64 = 1e-3;

impl Circulation {
    /// The heating exchanger's own load and return at a metered `point`. `reference_kw_k` is the reference's C1.
    pub fn heating_point(&self, point: &OperatingPoint, reference_kw_k: f64) -> OperatingPoint {
        let load_kw = self.load_k * reference_kw_k;
        let hot_water_kw_k = load_kw / (point.t1 - self.return_c).max(MIN_CIRCULATION_COOLING_K);
        let heating_kw_k = (point.primary_kw_k() - hot_water_kw_k).max(MIN_HEATING_SHARE * point.primary_kw_k());
        let cooling_k =
            ((point.power_kw - load_kw) / heating_kw_k).min(point.t1 - point.t4 + MAX_CROSSING_K).max(MIN_COOLING_K);
        OperatingPoint { power_kw: heating_kw_k * cooling_k, t2: point.t1 - cooling_k, ..*point }
    }
}

impl<S: Simd> PointLanes<S> {
    /// These points with another primary flow and cooling.
    #[inline(always)]
    fn with_primary(&self, flow_kw_k: Lanes<S>, cooling_k: Lanes<S>) -> Self {
        Self { power_kw: flow_kw_k * cooling_k, t2: self.t1 - cooling_k, ..*self }
    }
}

impl ExchangerModel<'_> {
    /// As [`Self::predict`], for the mixed return. `circulation` has each lane's [`Circulation`], in its fields' order.
    #[inline(always)]
    pub fn predict_mixed<S: Simd>(
        &self,
        points: &PointLanes<S>,
        conditions: &ConditionLanes<S>,
        [load_k, return_c]: [Lanes<S>; 2],
    ) -> PredictionLanes<S> {
        // This is `Circulation::heating_point`.
        let (load_kw, metered_kw_k) = (load_k * self.reference.primary_kw_k, points.power_kw / (points.t1 - points.t2));
        let hot_water_cooling_k = (points.t1 - return_c).max_precise(MIN_CIRCULATION_COOLING_K);
        let heating_kw_k = (metered_kw_k - load_kw / hot_water_cooling_k).max_precise(metered_kw_k * MIN_HEATING_SHARE);
        let cooling_k = ((points.power_kw - load_kw) / heating_kw_k)
            .min_precise(points.t1 - points.t4 + MAX_CROSSING_K)
            .max_precise(MIN_COOLING_K);

        // A draw of hot water moves the heat balance, and through it the prediction of a small exchanger, which a fit would
        // then prefer. So the heating is taken at the return that the model itself gives, by two steps of Newton's method.
        let first = self.predict(&points.with_primary(heating_kw_k, cooling_k), conditions);
        let cooling_k =
            cooling_k + (points.t1 - cooling_k - first.return_c) / first.by_errors[0].max_precise(MIN_NEWTON_SLOPE);
        let heating = points.with_primary(heating_kw_k, cooling_k.max_precise(MIN_COOLING_K));
        let own = self.predict(&heating, conditions);
        let (share, gain) = (heating_kw_k / metered_kw_k, 1.0 / own.by_errors[0].max_precise(MIN_NEWTON_SLOPE));
        let ([a, b, c, d, e, f], [t2, t3, t4], scale) = (own.by_clean_parameters, own.by_errors, share * gain);
        PredictionLanes {
            return_c: share * heating.t2
                + scale * (own.return_c - heating.t2)
                + (1.0 - share) * (points.t1 - hot_water_cooling_k),
            by_clean_parameters: [a * scale, b * scale, c * scale, d * scale, e * scale, f * scale],
            by_level: own.by_level * scale,
            by_errors: [t2 * scale, t3 * scale, t4 * scale],
        }
    }

    /// The derivatives of the `mixed_c` that [`Self::predict_mixed`] gave, by the circulation's load and by its return.
    #[inline(always)]
    pub fn by_circulation<S: Simd>(
        &self,
        points: &PointLanes<S>,
        conditions: &ConditionLanes<S>,
        [load_k, return_c]: [Lanes<S>; 2],
        mixed_c: Lanes<S>,
    ) -> [Lanes<S>; 2] {
        let more_load_c = self.predict_mixed(points, conditions, [load_k + DIFFERENCE_STEP_K, return_c]).return_c;
        let warmer_c = self.predict_mixed(points, conditions, [load_k, return_c + DIFFERENCE_STEP_K]).return_c;
        [(more_load_c - mixed_c) / DIFFERENCE_STEP_K, (warmer_c - mixed_c) / DIFFERENCE_STEP_K]
    }
}
