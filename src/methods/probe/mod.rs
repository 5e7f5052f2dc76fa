//! The tube-wall probe: the film coefficient by angle from two rings of thermocouples, and the deposit that lowers it
//! (Perez, Ladevie, Tochon and Batsale).

pub mod deposit;
mod inverse;
mod outliers;
pub mod thermocouples;

use self::{
    deposit::{CleanFilm, correlated_w_m2_k, thickness_m},
    inverse::{FilmSolution, RingTemperatures},
    thermocouples::{ThermocoupleMeans, ThermocoupleSums},
};
use super::{
    common::{
        assessment::DayAssessment,
        baseline::{BaselinePeriod, CleanReference},
        findings::FindingSign,
        method::FoulingMethod,
        verdict::{NoVerdict, learning, no_fit},
    },
    daily_loss::{
        banded_loss::{BandedLoss, MeasuredFouling},
        fingerprint::fingerprint,
        fouling_history::{ClosedDayMeasurement, DailyLossMemory},
        integrator::{DayIntegrator, DayTotals},
        lost_heat::lost_heat,
    },
    forecast::{curve::FoulingSpeed, payback::CleaningPayback},
};
use crate::{
    config::Config,
    model::{
        Asset, Day, DayHeatAndCost, DesignKey, Field, FindingCode, MethodResults, ProbeFilm, RejectionCounts, Sample,
        SampleOrigin, Status, Time, round_for_event, round_significant,
    },
    physics::{exergy, tube_wall},
};

/// The relative standard deviation of the clean film from changes in the gas, where the gas velocity is measured.
const GAS_ERROR_WITH_VELOCITY: f64 = 0.02;
/// The relative standard deviation of the clean film from changes in the gas, where the velocity is not measured.
const GAS_ERROR_WITHOUT_VELOCITY: f64 = 0.05;
/// A day enters the baseline only if the relative error of its mean film is below this.
const MAX_BASELINE_ERROR: f64 = 0.1;

/// The open day of a probe.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ProbeDay {
    pub integrator: DayIntegrator,
    pub thermocouples: ThermocoupleSums,
}

/// What a probe keeps from day to day.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ProbeMemory {
    pub history: DailyLossMemory,
    pub clean: CleanFilm,
    /// The design fingerprint under which `clean` was learnt.
    pub fingerprint: u32,
}

/// A day's film coefficient, with the temperatures and the gas that it was measured in.
struct MeasuredFilm {
    solution: FilmSolution,
    mean_w_m2_k: f64,
    means: ThermocoupleMeans,
    /// Churchill and Bernstein's coefficient for the day's gas.
    correlated_w_m2_k: Option<f64>,
}

impl FoulingMethod for ProbeDay {
    type Memory = ProbeMemory;

    /// The integrator sums the temperature difference between gas and wall in place of the heat, which is proportional
    /// to it.
    fn observe(
        &mut self,
        (sample, origin): (&Sample, SampleOrigin),
        _: &Asset,
        config: &Config,
        _: &mut RejectionCounts,
    ) {
        let rates =
            self.thermocouples.add(&sample.values, origin).map(|gas_to_wall_k| [gas_to_wall_k, 0.0, 0.0, 0.0, 0.0]);
        self.integrator.observe((sample.time, origin), rates, &[], config);
    }

    fn has_readings(&self) -> bool {
        self.integrator.has_readings()
    }

    fn close(
        &mut self,
        day: Day,
        end: Time,
        memory: &mut ProbeMemory,
        asset: &Asset,
        config: &Config,
    ) -> DayAssessment {
        let mut totals = self.integrator.close(end, config);
        let no_verdict = totals.no_verdict("both rings must have as many thermocouples, all day");
        let film = self
            .thermocouples
            .take()
            .ok_or_else(no_fit)
            .and_then(|means| memory.measure(means, no_verdict.is_none(), asset));
        let clean = film
            .as_ref()
            .map_err(NoVerdict::clone)
            .and_then(|film| memory.reference(day, film, no_verdict.is_none(), asset, config));
        let (film, known_clean) = (film.ok(), clean.as_ref().ok());
        let probe_film = film.as_ref().and_then(|film| probe_film(film, known_clean, &memory.clean, asset, config));
        let balance = film.as_ref().and_then(|film| balance(film, known_clean, &totals, asset, config));
        totals.kwh[0] = balance.map_or(totals.kwh[0], |balance| balance.heat_kwh);
        let verdict = no_verdict.map_or(clean.clone(), Err).and_then(|clean| {
            let (film, probe_film) = film.as_ref().zip(probe_film.as_ref()).ok_or_else(no_fit)?;
            Ok(banded_loss(film, &clean, probe_film, config))
        });
        let is_stated = !asset.design.numbers(DesignKey::CleanFilm).is_empty();
        let loss = verdict.as_ref().ok().and_then(|verdict| verdict.measured.loss());
        // Without the gas velocity, a better film may come from a faster gas and is no sign of a dirty baseline.
        let can_judge_baseline = is_stated || film.as_ref().is_some_and(|film| film.means.velocity_m_s.is_some());
        match loss.filter(|_| can_judge_baseline) {
            Some(loss) if is_stated => memory.history.check_design_data(loss),
            Some(loss) if memory.history.is_baseline_beaten(loss) => memory.clean = CleanFilm::default(),
            _ => {}
        }
        let method_results = MethodResults { probe: probe_film.map(Box::new), ..MethodResults::default() };
        let measured_day = ClosedDayMeasurement {
            has_design_data: is_stated,
            day,
            totals: &totals,
            verdict,
            method_results,
            balance,
            baseline_days: memory.clean.days,
            speed: FoulingSpeed::Days,
        };
        let mut assessment = memory.history.assess(measured_day, asset, config);
        if let Some((probe_film, clean)) = assessment.diagnosis.method_results.probe.as_mut().zip(clean.ok()) {
            let limit = assessment.diagnosis.forecast.and_then(|forecast| forecast.limit);
            probe_film.limit_deposit_m =
                limit.and_then(|limit| limit_deposit_m(probe_film, clean.mean_w_m2_k(), limit, asset, config));
        }
        assessment
    }

    fn cleaned(memory: &mut ProbeMemory, first_day: Day, today: Day, _: &Config) -> bool {
        memory.cleaned(first_day, today)
    }

    fn payback(memory: &ProbeMemory, today: Day, _: &Config) -> Option<CleaningPayback> {
        memory.history.payback(today, FoulingSpeed::Days)
    }
}

impl ProbeMemory {
    /// Applies a recorded cleaning, and returns true if it starts a new cycle. A new baseline is learnt only if no day
    /// after the cleaning has closed yet.
    pub fn cleaned(&mut self, first_day: Day, today: Day) -> bool {
        let is_new_cycle = self.history.cleaned(first_day);
        if is_new_cycle && first_day >= today {
            self.clean = CleanFilm::default();
        }
        is_new_cycle
    }

    /// Solves for the day's film without the dead thermocouples, and updates their finding.
    fn measure(
        &mut self,
        mut means: ThermocoupleMeans,
        is_fit_for_verdict: bool,
        asset: &Asset,
    ) -> Result<MeasuredFilm, NoVerdict> {
        let wall = asset.design.wall();
        outliers::remove_outliers(&wall, &mut means.rings);
        let (dead, solution) =
            (dead_thermocouple_names(&means.rings), inverse::solve(&wall, &means.rings, means.scatter_k));
        let detail = || {
            format!(
                "These thermocouples give no value, or one that the others contradict, and are left out: {}.",
                dead.join(", ")
            )
        };
        if is_fit_for_verdict {
            self.history.findings.note(FindingCode::DeadThermocouple, FindingSign::when(!dead.is_empty(), detail));
        }
        let not_assessable = |why: &str| (Status::NotAssessable, format!("Fouling cannot be judged: {why}."));
        let solution =
            solution.ok_or_else(|| not_assessable("more than a third of a ring's thermocouples are dead"))?;
        let mean_w_m2_k = Some(tube_wall::mean(&solution.film_w_m2_k)).filter(|mean| *mean > 0.0 && mean.is_finite());
        let mean_w_m2_k = mean_w_m2_k.ok_or_else(|| {
            not_assessable("the rings show heat flowing from cold to hot; check that they are not swapped, and gas_c")
        })?;
        let correlated_w_m2_k = correlated_w_m2_k(asset, means.velocity_m_s, (means.gas_c + means.wall_c) / 2.0);
        Ok(MeasuredFilm { solution, mean_w_m2_k, means, correlated_w_m2_k })
    }

    /// The clean film in today's gas. While the baseline is incomplete, adds the day to it and returns the learning
    /// status.
    fn reference(
        &mut self,
        day: Day,
        film: &MeasuredFilm,
        is_fit_for_verdict: bool,
        asset: &Asset,
        config: &Config,
    ) -> Result<CleanFilm, NoVerdict> {
        let (count, needed) = (film.solution.film_w_m2_k.len(), config.probe.baseline_days);
        let fingerprint = fingerprint(asset, count as f64);
        if self.fingerprint != fingerprint {
            // A few odd readings must not cost the probe its baseline.
            if !is_fit_for_verdict && self.clean.days > 0 {
                return Err(no_fit());
            }
            (self.fingerprint, self.clean) = (fingerprint, CleanFilm::default());
        }
        let stated = CleanFilm::stated(asset, count, (film.means.gas_c + film.means.wall_c) / 2.0);
        match BaselinePeriod::after(self.clean.days, needed).reference(stated) {
            CleanReference::Design(stated) => self.clean = stated,
            CleanReference::Baseline => self.check_clean_film(config),
            CleanReference::Learning => {
                if is_fit_for_verdict
                    && !self.history.is_cleaning_day(day)
                    && film.solution.mean_error_w_m2_k < MAX_BASELINE_ERROR * film.mean_w_m2_k
                {
                    self.clean.add(&film.solution.film_w_m2_k, film.solution.mean_error_w_m2_k, film.correlated_w_m2_k);
                    self.check_clean_film(config);
                }
                self.history.forget_loss();
                return Err(learning(self.clean.days, needed));
            }
        }
        Ok(self.clean.scaled(film.correlated_w_m2_k))
    }

    /// Updates the finding that the clean film disagrees with Churchill and Bernstein's correlation.
    fn check_clean_film(&mut self, config: &Config) {
        let ratio = ratio_to_correlation(&self.clean).unwrap_or(1.0);
        let detail = || {
            format!(
                "Its clean film is {ratio:.2} times that of Churchill and Bernstein; check that it was clean then, the gas's velocity and the radii."
            )
        };
        self.history.findings.note(
            FindingCode::DesignMismatch,
            FindingSign::when((ratio - 1.0).abs() > config.probe.clean_tolerance, detail),
        );
    }
}

fn ratio_to_correlation(clean: &CleanFilm) -> Option<f64> {
    clean.correlated_w_m2_k.map(|correlated| clean.mean_w_m2_k() / correlated)
}

fn dead_thermocouple_names(rings: &RingTemperatures) -> Vec<String> {
    let named = rings.iter().zip(Field::WALL_RINGS).flat_map(|(ring, field)| {
        let dead =
            ring.iter().zip(tube_wall::angles(ring.len())).enumerate().filter(|(_, (kelvin, _))| kelvin.is_none());
        dead.map(move |(index, (_, angle))| format!("{}[{index}] at {:.0}°", field.name(), angle.to_degrees()))
    });
    named.collect()
}

/// The day's figures for the event. `clean` is the clean film scaled to today's gas, and `baseline` the unscaled clean
/// film.
fn probe_film(
    film: &MeasuredFilm,
    clean: Option<&CleanFilm>,
    baseline: &CleanFilm,
    asset: &Asset,
    config: &Config,
) -> Option<ProbeFilm> {
    let (solution, tidy_all) = (&film.solution, |values: &[f64]| {
        values.iter().map(|value| round_for_event(*value)).collect::<Option<Vec<_>>>()
    });
    let by_angle = |of: &dyn Fn(f64, f64) -> Option<f64>| {
        let clean = clean.filter(|clean| clean.w_m2_k.len() > 1)?;
        clean
            .w_m2_k
            .iter()
            .zip(&solution.film_w_m2_k)
            .map(|(clean, fouled)| of(*clean, *fouled))
            .collect::<Option<Vec<_>>>()
    };
    let thickness = |clean, fouled| thickness_m(clean, fouled, asset, config).and_then(round_significant);
    let (deposit_m, from_mean_m) =
        (by_angle(&thickness), clean.and_then(|clean| thickness(clean.mean_w_m2_k(), film.mean_w_m2_k)));
    Some(ProbeFilm {
        h_w_m2_k: tidy_all(&solution.film_w_m2_k)?,
        h_error_w_m2_k: tidy_all(&solution.error_w_m2_k)?,
        mean_h_w_m2_k: round_for_event(film.mean_w_m2_k)?,
        mean_h_error_w_m2_k: round_for_event(solution.mean_error_w_m2_k)?,
        harmonics: solution.harmonics as u32,
        noise_k: round_for_event(solution.noise_k)?,
        residual_k: round_for_event(solution.residual_k)?,
        miller: clean.and_then(|clean| round_for_event(film.mean_w_m2_k / clean.mean_w_m2_k())),
        miller_by_angle: by_angle(&|clean, fouled| round_for_event(fouled / clean)),
        mean_deposit_m: deposit_m.as_deref().map(tube_wall::mean).and_then(round_significant).or(from_mean_m),
        deposit_m,
        deposit_from_mean_h_m: from_mean_m,
        limit_deposit_m: None,
        churchill_bernstein_w_m2_k: film.correlated_w_m2_k.and_then(round_for_event),
        clean_check: ratio_to_correlation(baseline).and_then(round_for_event),
        dead_thermocouples: dead_thermocouple_names(&film.means.rings),
    })
}

/// The mean deposit once the fouling has levelled off at `loss`, if the deposit keeps its shape.
fn limit_deposit_m(
    probe_film: &ProbeFilm,
    clean_w_m2_k: f64,
    loss: f64,
    asset: &Asset,
    config: &Config,
) -> Option<f64> {
    let from_mean_m = thickness_m(clean_w_m2_k, clean_w_m2_k * (1.0 - loss), asset, config)?;
    round_significant(from_mean_m * probe_film.mean_deposit_m? / probe_film.deposit_from_mean_h_m?)
}

/// The balance of the tube bank that the probe represents, if the registry gives the bank's area.
fn balance(
    film: &MeasuredFilm,
    clean: Option<&CleanFilm>,
    totals: &DayTotals,
    asset: &Asset,
    config: &Config,
) -> Option<DayHeatAndCost> {
    let kwh_per_w_m2_k = asset.design.number(DesignKey::Area)? * totals.kwh[0] / 1000.0;
    let (heat_kwh, gas_c) = (kwh_per_w_m2_k * film.mean_w_m2_k, film.means.gas_c);
    let exergy_kwh = exergy::ratio(gas_c, gas_c, config.exergy.ambient_c)
        .ok()
        .and_then(|ratio| round_for_event(heat_kwh * ratio.abs()));
    let measured = DayHeatAndCost { heat_kwh: round_for_event(heat_kwh)?, exergy_kwh, ..DayHeatAndCost::default() };
    Some(clean.map_or(measured, |clean| lost_heat(measured, kwh_per_w_m2_k * clean.mean_w_m2_k() - heat_kwh, config)))
}

fn banded_loss(film: &MeasuredFilm, clean: &CleanFilm, probe_film: &ProbeFilm, config: &Config) -> BandedLoss {
    let (clean_w_m2_k, has_gas_velocity) =
        (clean.mean_w_m2_k(), film.means.velocity_m_s.and(clean.correlated_w_m2_k).is_some());
    let miller = film.mean_w_m2_k / clean_w_m2_k;
    let measurement_error =
        (film.solution.mean_error_w_m2_k / film.mean_w_m2_k).hypot(clean.mean_error_w_m2_k / clean_w_m2_k);
    let gas_error = if has_gas_velocity { GAS_ERROR_WITH_VELOCITY } else { GAS_ERROR_WITHOUT_VELOCITY };
    let deviation = measurement_error.hypot(gas_error) / miller;
    let millimetres = 1000.0 * probe_film.mean_deposit_m.unwrap_or(0.0).max(0.0);
    BandedLoss {
        measured: MeasuredFouling {
            ratio: miller.recip() - 1.0,
            deviation,
            upward_deviation: deviation,
            cautious_deviation: deviation,
        },
        status: config.verdict.band(1.0 - miller),
        summary: format!("Miller's ratio is {miller:.2}, which stands for {millimetres:.2} mm of deposit"),
        suspect: "a change of the gas",
        caveat: if has_gas_velocity { "" } else { " A slower gas looks the same, and gas_velocity_m_s would tell." },
        resistance_m2_k_w: Some(film.mean_w_m2_k.recip() - clean_w_m2_k.recip()),
        bands: config.verdict.bands(),
    }
}
