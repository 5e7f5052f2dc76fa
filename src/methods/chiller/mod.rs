//! Evaporators and condensers: the actual U against a nominal U that follows flow and temperature (the Bailey patent).

mod duty;
mod films;
mod rating;
pub mod running;

use self::{
    duty::{ChillerDuty, LOAD_FIELDS, is_air_cooled},
    rating::{ChillerRating, has_nominal_load},
    running::CompressorPeak,
};
use super::{
    common::{assessment::DayAssessment, method::FoulingMethod},
    daily_loss::{
        banded_loss::BandedLoss,
        fingerprint::{DesignChangeDetector, fingerprint},
        fouling_history::ClosedDayMeasurement,
        integrator::{DayIntegrator, DayTotals, Rates},
        resistance::{DesignResistance, HourlyMeans, OverallResistance},
        resistance_memory::{ResistanceDayInput, ResistanceMemory, measured_fouling},
        resistance_model::ResistanceComparison,
        shares::DayHours,
    },
    forecast::{curve::FoulingSpeed, payback::CleaningPayback},
};
use crate::{
    config::Config,
    model::{
        Asset, ChillerCoefficient, CostReference, Day, DayHeatAndCost, DesignKey, Field, Kind, MethodResults,
        RejectionCounts, Sample, SampleOrigin, Time, round_for_event,
    },
    physics::ZERO_CELSIUS_K,
};

/// The fields that are checked for a stuck sensor. An evaporator's outlet is held at its set point, so it is skipped.
const WATCHED_FIELDS: [Field; 2] = [Field::Refrigerant, Field::PrimaryReturn];

/// The prior standard deviation of the share of the clean resistance that goes with 1/heat. An evaporator with a
/// nominal U has no such share: it has no subcooling, and the law of its boiling film holds the load's effect.
const LOAD_SHARE_DEVIATION: f64 = 0.5;
/// A flag against a learnt baseline must outweigh this error of one sensor, of which half cancels. An approach of
/// under a kelvin is common, and building sensors drift by tenths.
const SUSPECTED_DRIFT_K: f64 = 0.5;
/// The flow that stands in where neither a meter nor the registry gives one. It cancels in the loss.
const UNKNOWN_FLOW_KG_S: f64 = 1.0;

/// Where the heat of a unit's readings comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
enum FlowSource {
    Measured,
    /// The flow is taken as constant, at its design value in kg/s.
    Design(f64),
    /// The flow is taken as constant. Its size is unknown, and so are the heat and the UA.
    Unknown,
}

impl FlowSource {
    fn assumed_kg_s(self) -> Option<f64> {
        match self {
            Self::Measured => None,
            Self::Design(kg_s) => Some(kg_s),
            Self::Unknown => Some(UNKNOWN_FLOW_KG_S),
        }
    }
}

/// The open day of an evaporator or a condenser.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ChillerDay {
    pub integrator: DayIntegrator,
    pub design_change: DesignChangeDetector,
    pub hours: HourlyMeans,
    pub compressor: CompressorPeak,
    /// Some reading has had a flow or a heat. From then on a reading without one is incomplete.
    pub is_metered: bool,
    /// The open day has readings that were summed at an unknown flow.
    pub has_unknown_flow: bool,
}

impl FoulingMethod for ChillerDay {
    type Memory = ResistanceMemory;

    fn observe(
        &mut self,
        (Sample { time, values }, origin): (&Sample, SampleOrigin),
        asset: &Asset,
        config: &Config,
        _: &mut RejectionCounts,
    ) {
        self.restart_if_design_changed(Some(*time), asset);
        if !self.is_metered && LOAD_FIELDS.iter().any(|load| values.get(*load).is_some_and(|value| value > 0.0)) {
            self.start_metering();
        }
        let flow_source = self.flow_source(asset, config);
        self.has_unknown_flow |= flow_source == FlowSource::Unknown;
        let duty = ChillerDuty::of(values, asset, self.compressor.observe(values), flow_source.assumed_kg_s())
            .and_then(|duty| self.integrator.check_running(duty.heat_w).map(|()| duty));
        let add_working_reading = |duty: ChillerDuty| {
            let films = films::films(&duty, values, asset, &ChillerRating::of(asset, config));
            let ChillerDuty { heat_w, error_per_k, .. } = duty;
            self.hours.add(*time, &OverallResistance { k_w: duty.lmtd_k / heat_w, films, heat_w, error_per_k });
            rates(&duty, config)
        };
        let watched = WATCHED_FIELDS
            .map(|field| values.get(field).filter(|_| field == Field::Refrigerant || asset.kind != Kind::Evaporator));
        self.integrator.observe((*time, origin), duty.map(add_working_reading), &watched, config);
    }

    fn has_readings(&self) -> bool {
        self.integrator.has_readings()
    }

    fn close(
        &mut self,
        day: Day,
        end: Time,
        memory: &mut ResistanceMemory,
        asset: &Asset,
        config: &Config,
    ) -> DayAssessment {
        self.restart_if_design_changed(None, asset);
        // State from before `is_metered` was kept shows a meter by what it has learnt.
        let has_learnt_with_meter =
            memory.model.fingerprint == fingerprint(asset, 0.0) && memory.model.peak_heat_w > 0.0;
        if has_learnt_with_meter && self.flow_source(asset, config) == FlowSource::Unknown {
            self.start_metering();
        }
        self.compressor.close_day();
        self.has_unknown_flow = false;
        let flow_source = self.flow_source(asset, config);
        let (totals, hours, rating) =
            (self.integrator.close(end, config), self.hours.take(), ChillerRating::of(asset, config));
        let design = DesignResistance {
            k_w: rating.k_w,
            shares: [rating.shares[0], rating.shares[1], rating.shares[2], 0.0],
            share_deviations: [
                rating.share_deviations[0],
                rating.share_deviations[1],
                rating.share_deviations[2],
                if asset.kind == Kind::Evaporator && rating.k_w.is_some() { 0.0 } else { LOAD_SHARE_DEVIATION },
            ],
            heat_w: asset.design.number(DesignKey::Heat).map(|kw| 1000.0 * kw),
            learns_shares: config.chiller.learn_shares,
            is_rated_at_peak: !has_nominal_load(asset),
            baseline_days: config.chiller.baseline_days,

            fingerprint: fingerprint(asset, (flow_source == FlowSource::Unknown).into()),
        };
        let hours = DayHours::of(&hours, &design);
        let no_verdict = totals.no_verdict(match asset.kind {
            Kind::Evaporator => "an evaporator's water must cool down, and stay warmer than the refrigerant",
            Kind::EvaporativeCondenser => "the spray water must be cooler than the refrigerant",
            _ => "a condenser's water or air must warm up, and stay cooler than the refrigerant",
        });
        let temperature_error_k = config.chiller.temperature_error_k;
        let closed_day = ResistanceDayInput {
            day,
            totals: &totals,
            hours: hours.as_ref(),
            watched: &WATCHED_FIELDS,
            no_verdict,
            temperature_error_k,
        };
        let (comparison, for_verdict) = memory.add_day(closed_day, &design);

        self.integrator.standstill_heat_w = memory.model.standstill_heat_w();

        let has_scale = flow_source != FlowSource::Unknown;
        let coefficient =
            hours.filter(|_| has_scale).and_then(|hours| coefficient(&hours.mean, comparison.as_ref(), &rating, asset));
        let measured_day = ClosedDayMeasurement {
            has_design_data: design.k_w.is_some(),
            day,
            totals: &totals,
            verdict: for_verdict.map(|comparison| banded_loss(&comparison, flow_source, asset, config)),
            method_results: MethodResults { coefficient: coefficient.map(Box::new), ..MethodResults::default() },
            balance: (totals.working_readings > 0 && has_scale).then(|| balance(&totals, comparison.as_ref(), config)),
            baseline_days: memory.model.baseline_days(),
            speed: FoulingSpeed::Months,
        };
        memory.history.assess(measured_day, asset, config)
    }

    fn cleaned(memory: &mut ResistanceMemory, first_day: Day, today: Day, _: &Config) -> bool {
        memory.cleaned(first_day, today)
    }

    fn payback(memory: &ResistanceMemory, today: Day, _: &Config) -> Option<CleaningPayback> {
        memory.history.payback(today, FoulingSpeed::Months)
    }
}

impl ChillerDay {
    /// Fans are switched in stages, so only water is taken to flow constantly. A nominal U from the registry needs a
    /// true flow, measured or by design.
    fn flow_source(&self, asset: &Asset, config: &Config) -> FlowSource {
        match asset.design.number(DesignKey::PrimaryFlow) {
            _ if self.is_metered || is_air_cooled(asset.kind) => FlowSource::Measured,
            Some(kg_s) => FlowSource::Design(kg_s),
            None if ChillerRating::of(asset, config).k_w.is_none() => FlowSource::Unknown,
            None => FlowSource::Measured,
        }
    }

    /// Notes that the unit has a meter. What the day has summed at an unknown flow has another scale, and is dropped.
    fn start_metering(&mut self) {
        if std::mem::take(&mut self.has_unknown_flow) {
            self.hours = HourlyMeans::default();
            self.integrator.discard_readings(Field::PrimaryMassFlow);
        }
        self.is_metered = true;
    }

    fn restart_if_design_changed(&mut self, time: Option<Time>, asset: &Asset) {
        if self.design_change.has_changed(time, || fingerprint(asset, 0.0)) {
            *self = Self { design_change: self.design_change, is_metered: self.is_metered, ..Self::default() };
        }
    }
}

/// The rates that a day integrates: the heat, its exergy, the exergy destroyed by each K/W of fouling, and the heat
/// times the inlet and times the outlet temperature.
///
/// Fouling widens the mean temperature difference, and so the compressor's lift, by ΔT = Q·Rf. That takes Q·ΔT/T of
/// ideal work.
fn rates(duty: &ChillerDuty, config: &Config) -> Rates {
    let (heat_kw, ambient_k) = (duty.heat_w / 1000.0, config.exergy.ambient_c + ZERO_CELSIUS_K);
    let exergy = (1.0 - ambient_k / (duty.mean_medium_c() + ZERO_CELSIUS_K)).abs();
    let exergy_loss_per_k_w = heat_kw * duty.heat_w / (duty.refrigerant_c + ZERO_CELSIUS_K);
    [heat_kw, heat_kw * exergy, exergy_loss_per_k_w, heat_kw * duty.medium_c[0], heat_kw * duty.medium_c[1]]
}

fn balance(totals: &DayTotals, comparison: Option<&ResistanceComparison>, config: &Config) -> DayHeatAndCost {
    let [heat_kwh, exergy_kwh, exergy_loss_per_k_w, inlet, outlet] = totals.kwh;
    let measured = DayHeatAndCost {
        heat_kwh: round_for_event(heat_kwh).unwrap_or_default(),
        exergy_kwh: round_for_event(exergy_kwh),
        supply_c: round_for_event(inlet / heat_kwh),
        return_c: round_for_event(outlet / heat_kwh),
        cooling_k: round_for_event((inlet - outlet) / heat_kwh),
        ..DayHeatAndCost::default()
    };
    let Some(lost_kwh) = comparison.map(|comparison| exergy_loss_per_k_w * comparison.fouling_k_w.max(0.0)) else {
        return measured;
    };
    let electricity_kwh = lost_kwh / config.chiller.compressor_efficiency;
    DayHeatAndCost {
        basis: Some(CostReference::CleanExchanger),
        exergy_loss_kwh: round_for_event(lost_kwh),
        extra_electricity_kwh: round_for_event(electricity_kwh),
        cost: round_for_event(electricity_kwh * config.costs.electricity_per_mwh / 1000.0),
        co2_kg: round_for_event(electricity_kwh * config.costs.electricity_co2_kg_per_mwh / 1000.0),
        ..measured
    }
}

/// The day's actual and nominal heat transfer coefficients, for the event.
fn coefficient(
    mean: &OverallResistance,
    comparison: Option<&ResistanceComparison>,
    rating: &ChillerRating,
    asset: &Asset,
) -> Option<ChillerCoefficient> {
    let actual_k_w = mean.k_w;
    let (nominal_k_w, area_m2) =
        (comparison.map(|comparison| comparison.nominal_k_w), asset.design.number(DesignKey::Area));
    let per_area = |k_w: f64| round_for_event((k_w * area_m2?).recip()).filter(|coefficient| *coefficient > 0.0);
    let film =
        |film: usize| comparison.and_then(|comparison| per_area(comparison.clean.term_k_w(film, &comparison.terms)));
    Some(ChillerCoefficient {
        actual_w_m2_k: per_area(actual_k_w),
        nominal_w_m2_k: nominal_k_w.and_then(per_area),
        fouling_factor: nominal_k_w.and_then(|nominal_k_w| round_for_event(actual_k_w / nominal_k_w)),
        actual_w_k: round_for_event(actual_k_w.recip())?,
        nominal_w_k: nominal_k_w.and_then(|k_w| round_for_event(k_w.recip())),
        nominal_from: rating.source,
        water_film_w_m2_k: film(if is_air_cooled(asset.kind) { 2 } else { 0 }),
        refrigerant_film_w_m2_k: film(1).filter(|_| has_nominal_load(asset)),
        air_film_w_m2_k: film(0).filter(|_| is_air_cooled(asset.kind)),
    })
}

/// The loss at the nominal conditions decides, so that the status does not move with the flow.
fn banded_loss(
    comparison: &ResistanceComparison,
    flow_source: FlowSource,
    asset: &Asset,
    config: &Config,
) -> BandedLoss {
    let suspected_k = if ChillerRating::of(asset, config).k_w.is_none() { SUSPECTED_DRIFT_K } else { 0.0 };
    let measured = measured_fouling(comparison, config.chiller.temperature_error_k, suspected_k);
    let (factor, loss) = (1.0 + comparison.fouling_k_w / comparison.nominal_k_w, measured.loss_at(0.0));
    BandedLoss {
        measured,
        status: config.verdict.band(loss),
        summary: format!(
            "{}ts fouling factor is {factor:.2}, and at its nominal flow and load it has lost {:.0} % of its heat transfer",
            if flow_source == FlowSource::Measured {
                "I"
            } else {
                "With no flow meter it is judged at a constant flow: i"
            },
            100.0 * loss.max(0.0)
        ),
        suspect: "a drift of its sensors",
        caveat: match asset.kind {
            Kind::Evaporator => " A wrong charge of refrigerant, oil in it or non-condensable gas look the same.",
            _ => " Non-condensable gas or an overcharge of refrigerant look the same.",
        },
        resistance_m2_k_w: asset
            .design
            .number(DesignKey::Area)
            .filter(|_| flow_source != FlowSource::Unknown)
            .map(|area_m2| area_m2 * comparison.fouling_k_w),
        bands: config.verdict.bands(),
    }
}
