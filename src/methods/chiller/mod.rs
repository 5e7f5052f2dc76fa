//! Evaporators and condensers: the actual U against a nominal one that follows flow and temperature (the Bailey patent).

mod duty;
mod films;
mod rating;

use self::{
    duty::{ChillerDuty, is_air_cooled},
    rating::{ChillerRating, knows_load},
};
use super::{
    common::{assessment::Assessment, method::FoulingMethod},
    daily_loss::{
        banded_loss::BandedLoss,
        fingerprint::{FingerprintCheck, fingerprint},
        fouling_history::MeasuredDay,
        integrator::{DayIntegrator, DayTotals, Rates},
        resistance::{DesignResistance, HourlyMeans, ResistanceComparison, ResistanceSample, typical},
        resistance_memory::{ResistanceDay, ResistanceMemory, measured},
    },
    forecast::{curve::FoulingSpeed, payback::CleaningPayback},
};
use crate::{
    config::Config,
    model::{
        Asset, ChillerCoefficient, Day, DesignKey, EnergyBalance, Field, Kind, LossBasis, MethodResults,
        RejectionCounts, Sample, Time, tidy,
    },
    physics::ZERO_CELSIUS_K,
};

/// An evaporator's outlet is held at its set point, so it is not watched there.
const WATCHED: [Field; 2] = [Field::Refrigerant, Field::PrimaryReturn];

#[derive(Debug, Clone, PartialEq, Default)]
pub struct ChillerDay {
    pub integrator: DayIntegrator,
    pub fingerprint_check: FingerprintCheck,
    pub hours: HourlyMeans,
}

impl FoulingMethod for ChillerDay {
    type Memory = ResistanceMemory;

    fn observe(&mut self, Sample { time, values }: &Sample, asset: &Asset, config: &Config, _: &mut RejectionCounts) {
        self.restart_if_design_changed(Some(*time), asset);
        let work = |duty: ChillerDuty| {
            let films = films::films(&duty, values, asset, &ChillerRating::of(asset, config));
            let ChillerDuty { heat_w, error_per_k, .. } = duty;
            self.hours.add(*time, &ResistanceSample { k_w: duty.difference_k / heat_w, films, heat_w, error_per_k });
            rates(&duty, config)
        };
        let watched = WATCHED
            .map(|field| values.get(field).filter(|_| field == Field::Refrigerant || asset.kind != Kind::Evaporator));
        self.integrator.observe(*time, ChillerDuty::of(values, asset).map(work), &watched, config);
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
    ) -> Assessment {
        self.restart_if_design_changed(None, asset);
        let (totals, hours, rating) =
            (self.integrator.close(end, config), self.hours.take(), ChillerRating::of(asset, config));
        let design = DesignResistance {
            k_w: rating.k_w,
            shares: rating.shares,
            deviations: rating.deviations,
            learns_shares: config.chiller.learn_shares,
            is_rated_at_peak: !knows_load(asset),
            baseline_days: config.chiller.baseline_days,
            fingerprint: fingerprint(asset, 0.0),
        };
        let obstacle = totals.obstacle(match asset.kind {
            Kind::Evaporator => "an evaporator's water must cool down, and stay warmer than the refrigerant",
            Kind::EvaporativeCondenser => "the spray water must be cooler than the refrigerant",
            _ => "a condenser's water or air must warm up, and stay cooler than the refrigerant",
        });
        let temperature_error_k = config.chiller.temperature_error_k;
        let evidence =
            ResistanceDay { day, totals: &totals, hours: &hours, watched: &WATCHED, obstacle, temperature_error_k };
        let (compared, judged) = memory.take(evidence, &design);

        let block = (!hours.is_empty()).then(|| block(&hours, compared.as_ref(), &rating, asset)).flatten();
        let entry = MeasuredDay {
            day,
            totals: &totals,
            verdict: judged.map(|compared| verdict(&compared, asset, config)),
            blocks: MethodResults { coefficient: block.map(Box::new), ..MethodResults::default() },
            balance: (totals.working > 0).then(|| balance(&totals, compared.as_ref(), config)),
            baseline_days: memory.model.baseline_days(),
            speed: FoulingSpeed::Months,
        };
        memory.history.conclude(entry, asset, config)
    }

    fn cleaned(memory: &mut ResistanceMemory, first_day: Day, today: Day, _: &Config) -> bool {
        memory.cleaned(first_day, today)
    }

    fn payback(memory: &ResistanceMemory, today: Day) -> Option<CleaningPayback> {
        memory.history.payback(today, FoulingSpeed::Months)
    }
}

impl ChillerDay {
    fn restart_if_design_changed(&mut self, time: Option<Time>, asset: &Asset) {
        if self.fingerprint_check.has_changed(time, || fingerprint(asset, 0.0)) {
            *self = Self { fingerprint_check: self.fingerprint_check, ..Self::default() };
        }
    }
}

/// The heat; its exergy; the exergy that each K/W of fouling destroys; and the heat times the inlet and the outlet.
///
/// Fouling widens the mean temperature difference by Q·Rf, and so the lift by ΔT, which takes Q·ΔT/T of ideal work.
fn rates(duty: &ChillerDuty, config: &Config) -> Rates {
    let (heat_kw, ambient_k) = (duty.heat_w / 1000.0, config.exergy.ambient_c + ZERO_CELSIUS_K);
    let exergy = (1.0 - ambient_k / (duty.mean_medium_c() + ZERO_CELSIUS_K)).abs();
    let per_k_w = heat_kw * duty.heat_w / (duty.refrigerant_c + ZERO_CELSIUS_K);
    [heat_kw, heat_kw * exergy, per_k_w, heat_kw * duty.medium_c[0], heat_kw * duty.medium_c[1]]
}

fn balance(totals: &DayTotals, compared: Option<&ResistanceComparison>, config: &Config) -> EnergyBalance {
    let [heat_kwh, exergy_kwh, per_k_w, inlet, outlet] = totals.kwh;
    let measured = EnergyBalance {
        heat_kwh: tidy(heat_kwh).unwrap_or_default(),
        exergy_kwh: tidy(exergy_kwh),
        supply_c: tidy(inlet / heat_kwh),
        return_c: tidy(outlet / heat_kwh),
        cooling_k: tidy((inlet - outlet) / heat_kwh),
        ..EnergyBalance::default()
    };
    let Some(lost_kwh) = compared.map(|compared| per_k_w * compared.fouling_k_w.max(0.0)) else { return measured };
    let electricity_kwh = lost_kwh / config.chiller.compressor_efficiency;
    EnergyBalance {
        basis: Some(LossBasis::CleanExchanger),
        exergy_loss_kwh: tidy(lost_kwh),
        extra_electricity_kwh: tidy(electricity_kwh),
        cost: tidy(electricity_kwh * config.costs.electricity_per_mwh / 1000.0),
        co2_kg: tidy(electricity_kwh * config.costs.electricity_co2_kg_per_mwh / 1000.0),
        ..measured
    }
}

fn block(
    hours: &[ResistanceSample],
    compared: Option<&ResistanceComparison>,
    rating: &ChillerRating,
    asset: &Asset,
) -> Option<ChillerCoefficient> {
    let actual_k_w =
        compared.map_or_else(|| typical(hours).k_w, |compared| compared.nominal_k_w + compared.fouling_k_w);
    let (nominal_k_w, area_m2) = (compared.map(|compared| compared.nominal_k_w), asset.design.number(DesignKey::Area));
    let per_area = |k_w: f64| tidy((k_w * area_m2?).recip()).filter(|coefficient| *coefficient > 0.0);
    let film = |film: usize| compared.and_then(|compared| per_area(compared.clean.film_k_w(film, &compared.films)));
    Some(ChillerCoefficient {
        actual_w_m2_k: per_area(actual_k_w),
        nominal_w_m2_k: nominal_k_w.and_then(per_area),
        fouling_factor: nominal_k_w.and_then(|nominal_k_w| tidy(actual_k_w / nominal_k_w)),
        actual_w_k: tidy(actual_k_w.recip())?,
        nominal_w_k: nominal_k_w.and_then(|k_w| tidy(k_w.recip())),
        nominal_from: rating.source,
        water_film_w_m2_k: film(if is_air_cooled(asset.kind) { 2 } else { 0 }),
        refrigerant_film_w_m2_k: film(1).filter(|_| knows_load(asset)),
        air_film_w_m2_k: film(0).filter(|_| is_air_cooled(asset.kind)),
    })
}

/// The loss at the nominal conditions decides, so that the status does not move with the flow.
fn verdict(compared: &ResistanceComparison, asset: &Asset, config: &Config) -> BandedLoss {
    let measured = measured(compared, config.chiller.temperature_error_k, 0.0);
    let (factor, loss) = (1.0 + compared.fouling_k_w / compared.nominal_k_w, measured.lost(0.0));
    BandedLoss {
        measured,
        status: config.verdict.band(loss),
        finding: format!(
            "Its fouling factor is {factor:.2}, and at its nominal flow and load it has lost {:.0} % of its heat transfer",
            100.0 * loss.max(0.0)
        ),
        caveat: match asset.kind {
            Kind::Evaporator => " A wrong charge of refrigerant, oil in it or non-condensable gas look the same.",
            _ => " Non-condensable gas or an overcharge of refrigerant look the same.",
        },
        resistance_m2_k_w: asset.design.number(DesignKey::Area).map(|area_m2| area_m2 * compared.fouling_k_w),
        bands: config.verdict.bands(),
    }
}
