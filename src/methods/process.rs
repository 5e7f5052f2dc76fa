//! Process exchangers: measured, clean and dirty effectiveness, and the index of fouling (Tonin and Negrão).
//!
//! The primary is the hot stream. Each reading is compared with the clean and the dirty exchanger at its own flows. The
//! day's effectiveness is a ratio of energies, so that a train's effectiveness follows from the sums over its members.

use super::{
    common::{assessment::DayAssessment, findings::FindingSign, method::FoulingMethod},
    daily_loss::{
        banded_loss::BandedLoss,
        fingerprint::{DesignChangeDetector, fingerprint},
        fouling_history::ClosedDayMeasurement,
        integrator::{DayIntegrator, DayTotals, Rates, STANDSTILL_CHANGE_K, SkipReason, needed},
        lost_heat::lost_heat,
        resistance::{CleanResistance, DesignResistance, HourlyMeans, OverallResistance, terms},
        resistance_memory::{ResistanceDayInput, ResistanceMemory, measured_fouling},
        resistance_model::ResistanceComparison,
        shares::DayHours,
    },
    forecast::{curve::FoulingSpeed, payback::CleaningPayback},
};
use crate::{
    config::Config,
    model::{
        Asset, Day, DayHeatAndCost, DesignKey, Effectiveness, Field, FindingCode, MethodResults, RejectionCounts,
        Sample, SampleOrigin, Status, Time, Values, round_for_event,
    },
    physics::exergy,
};

/// With a smaller difference between the inlets, the sensors' errors are most of the value.
const MIN_INLET_DIFFERENCE_K: f64 = 3.0;
/// With a smaller temperature change of a stream, the sensors' errors are most of the value.
const MIN_CHANGE_K: f64 = 0.3;
/// A flow below this share of its design value is a start-up. A flow above the reciprocal is impossible.
const MIN_FLOW_SHARE: f64 = 0.1;
/// Without a design flow, a smaller flow is the trickle that a meter shows at a standstill.
const MIN_FLOW_KG_S: f64 = 0.05;
const DESIGN_FLOWS: [DesignKey; 2] = [DesignKey::PrimaryFlow, DesignKey::SecondaryFlow];
/// The standard deviation of a film's share about the configured value.
const SHARE_DEVIATION: f64 = 0.15;
const FLOWS: [Field; 2] = [Field::PrimaryMassFlow, Field::SecondaryMassFlow];
const OUTLETS: [Field; 2] = [Field::PrimaryReturn, Field::SecondarySupply];

// Indices into a reading's rates and a day's energies.
const HEAT: usize = 0;
const MAX_HEAT: usize = 1;
const CLEAN_HEAT: usize = 2;
const DIRTY_HEAT: usize = 3;
const EXERGY: usize = 4;

/// The operating point of one working reading. In each pair the primary comes first.
struct ProcessPoint {
    heat_w: f64,
    /// The side whose flow gave the heat: 0 for the primary, 1 for the secondary.
    side: usize,
    /// The primary's cooling and the secondary's warming.
    changes_k: [f64; 2],
    inlet_difference_k: f64,
    /// The other side's heat over `heat_w`, minus 1, where both flows are measured.
    imbalance: Option<f64>,
}

impl ProcessPoint {
    fn of(values: &Values, asset: &Asset, integrator: &DayIntegrator) -> Result<Self, SkipReason> {
        let flows = FLOWS.map(|field| values.get(field));
        let is_trickle = |side: usize| {
            flows[side].map(|flow| {
                flow <= asset.design.number(DESIGN_FLOWS[side]).map_or(MIN_FLOW_KG_S, |design| MIN_FLOW_SHARE * design)
            })
        };
        let signs_of_standstill =
            || [is_trickle(0), is_trickle(1), values.get(Field::Power).map(|kw| kw <= 0.0)].into_iter().flatten();
        if values.get(Field::Running) == Some(0.0) || signs_of_standstill().reduce(|all, one| all && one) == Some(true)
        {
            return Err(SkipReason::Idle);
        }
        let [t1, t2, t3, t4] = Field::TEMPERATURES.map(|field| needed(values, field));
        let (changes_k, inlet_difference_k) = ([t1? - t2?, t3? - t4?], t1? - t4?);
        if inlet_difference_k.abs() < MIN_INLET_DIFFERENCE_K
            || changes_k.iter().any(|change_k| change_k.abs() < MIN_CHANGE_K)
        {
            return Err(SkipReason::Idle);
        }
        if changes_k.iter().any(|change_k| !(0.0..inlet_difference_k + MIN_INLET_DIFFERENCE_K).contains(change_k))
            || inlet_difference_k < 0.0
        {
            // Standing fluids cool in any order. They are told by flows too small to carry the usual heat.
            let most_heat_w = (0..2)
                .filter_map(|side| Some(flows[side]? * cp(asset, side) * inlet_difference_k.abs()))
                .reduce(f64::max);
            most_heat_w.map_or(Ok(()), |heat_w| integrator.check_running(heat_w))?;
            let stands_still = changes_k.iter().any(|change_k| (-STANDSTILL_CHANGE_K..0.0).contains(change_k));
            return Err(if stands_still { SkipReason::Idle } else { SkipReason::Impossible });
        }
        let heat_w = |side: usize| Some(flows[side]? * cp(asset, side) * changes_k[side]);
        let trusted = usize::from(asset.design.word(DesignKey::TrustedFlow) != Some("primary"));
        let by_flow = [trusted, 1 - trusted]
            .into_iter()
            .find_map(|side| Some((side, heat_w(side).filter(|heat_w| *heat_w > 0.0)?)));
        let by_power = values.get(Field::Power).filter(|kw| *kw > 0.0).map(|kw| (trusted, 1000.0 * kw));
        let (side, heat) = by_flow.or(by_power).ok_or(SkipReason::Lacks(FLOWS[trusted]))?;
        integrator.check_running(heat.max(heat_w(1 - side).unwrap_or(0.0)))?;
        Ok(Self {
            heat_w: heat,
            side,
            changes_k,
            inlet_difference_k,
            imbalance: heat_w(1 - side).map(|other| other / heat - 1.0),
        })
    }

    /// Both streams' heat capacity rates. Their ratio follows from the four temperatures, so one flow is enough.
    fn capacity_rates_w_k(&self) -> [f64; 2] {
        self.changes_k.map(|change_k| self.heat_w / change_k)
    }

    fn effectiveness(&self) -> f64 {
        self.changes_k[0].max(self.changes_k[1]) / self.inlet_difference_k
    }
}

/// The specific heat of one side in J/(kg·K), or NaN if the registry lacks it.
fn cp(asset: &Asset, side: usize) -> f64 {
    asset.design.number([DesignKey::PrimaryCp, DesignKey::SecondaryCp][side]).unwrap_or(f64::NAN)
}

fn flow_exponent(asset: &Asset, config: &Config) -> f64 {
    asset.design.number(DesignKey::FlowExponent).unwrap_or(config.process.flow_exponent)
}

/// The clean resistance 1/UA from the registry, in K/W.
fn design_k_w(asset: &Asset) -> Option<f64> {
    Some((asset.design.number(DesignKey::CleanU)? * asset.design.number(DesignKey::Area)?).recip())
}

fn design_fouling_k_w(asset: &Asset) -> Option<f64> {
    Some(asset.design.number(DesignKey::DesignFouling)? / asset.design.number(DesignKey::Area)?)
}

/// The prior shares of the primary and the secondary film in the clean resistance. There is no third film,
/// and the flows stand for the load.
fn shares(asset: &Asset, config: &Config) -> [f64; 4] {
    let primary = asset.design.number(DesignKey::PrimaryShare).unwrap_or(config.process.primary_share);
    [primary, 1.0 - primary, 0.0, 0.0]
}

/// The open day's counts and sums for checking the heat balance and the arrangement.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ReadingCounts {
    /// Readings in which both flows were measured.
    pub with_both_flows: u32,
    /// Readings whose heat imbalance exceeded `process.max_imbalance`.
    pub unbalanced: u32,
    /// The unbalanced readings whose heat came from the primary flow.
    pub unbalanced_by_primary: u32,
    /// The sum of the relative imbalances.
    pub imbalance: f64,
    /// The sum of the temperature errors that would explain the imbalances.
    pub imbalance_k: f64,
    /// Readings that are more effective than any exchanger of the arrangement.
    pub too_effective: u32,
    /// Readings that had no clean resistance to be compared with.
    pub without_reference: u32,
}

/// The open day of a process exchanger.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ProcessDay {
    pub integrator: DayIntegrator,
    pub design_change: DesignChangeDetector,
    pub hours: HourlyMeans,
    pub counts: ReadingCounts,
    /// The clean resistance as of the last closed day.
    pub learnt_clean: Option<CleanResistance>,
}

impl FoulingMethod for ProcessDay {
    type Memory = ResistanceMemory;

    fn observe(
        &mut self,
        (sample, origin): (&Sample, SampleOrigin),
        asset: &Asset,
        config: &Config,
        _: &mut RejectionCounts,
    ) {
        self.restart_if_design_changed(Some(sample.time), asset, config);
        let rates = ProcessPoint::of(&sample.values, asset, &self.integrator)
            .and_then(|point| self.add_working_reading(&point, sample, asset, config));
        self.integrator.observe((sample.time, origin), rates, &OUTLETS.map(|field| sample.values.get(field)), config);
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
        self.restart_if_design_changed(None, asset, config);
        let (totals, hours, counts) =
            (self.integrator.close(end, config), self.hours.take(), std::mem::take(&mut self.counts));
        let (settings, design) = (&config.process, design(asset, config));
        let too_effective = "Fouling cannot be judged: no exchanger of its arrangement is this effective; check the arrangement and the sensors.";
        let unfit_readings = totals
            .no_verdict("the primary must be the hot stream and cool down, the secondary warm up, and both flows be near their design");
        let suspected_k = if unfit_readings.is_none() { counts.check_balance(memory) } else { 0.0 };
        let no_verdict = unfit_readings.or_else(|| {
            (2 * counts.too_effective > totals.working_readings)
                .then(|| (Status::NotAssessable, too_effective.to_owned()))
        });
        let hours = DayHours::of(&hours, &design);
        let closed_day = ResistanceDayInput {
            day,
            totals: &totals,
            hours: hours.as_ref(),
            watched: &OUTLETS,
            no_verdict,
            temperature_error_k: settings.temperature_error_k,
        };
        let (comparison, for_verdict) = memory.add_day(closed_day, &design);
        self.learnt_clean = memory.model.clean(&design, None).map(|clean| clean.fit.clean);
        self.integrator.standstill_heat_w = memory.model.standstill_heat_w();

        let effectiveness = counts.effectiveness(&totals, comparison.is_some() || design.k_w.is_some(), asset);
        let balance = effectiveness.map(|effectiveness| balance(&totals, &effectiveness, config));
        let verdict = for_verdict.map(|comparison| {
            banded_loss(
                &comparison,
                effectiveness.and_then(|effectiveness| effectiveness.fouling_index),
                suspected_k,
                asset,
                config,
            )
        });
        let method_results = MethodResults { effectiveness: effectiveness.map(Box::new), ..MethodResults::default() };
        let measured_day = ClosedDayMeasurement {
            has_design_data: design.k_w.is_some(),
            day,
            totals: &totals,
            verdict,
            method_results,
            balance,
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

impl ProcessDay {
    fn restart_if_design_changed(&mut self, time: Option<Time>, asset: &Asset, config: &Config) {
        if self.design_change.has_changed(time, || fingerprint(asset, flow_exponent(asset, config))) {
            *self = Self { design_change: self.design_change, ..Self::default() };
        }
    }

    /// The clean resistance for today's readings: the design value if there is one, and otherwise the learnt value.
    fn clean(&self, asset: &Asset, config: &Config) -> Option<CleanResistance> {
        let learnt_clean = self.learnt_clean.filter(|_| asset.design.number(DesignKey::PrimaryShare).is_none());
        let shares = learnt_clean.map_or_else(|| shares(asset, config), |learnt_clean| learnt_clean.shares);
        design_k_w(asset).map(|k_w| CleanResistance { k_w, shares, reference: [1.0; 4] }).or(self.learnt_clean)
    }

    /// Adds a working reading to the hourly means and the counts, and returns its rates.
    fn add_working_reading(
        &mut self,
        point: &ProcessPoint,
        sample: &Sample,
        asset: &Asset,
        config: &Config,
    ) -> Result<Rates, SkipReason> {
        let (arrangement, capacity_rates_w_k) = (asset.design.arrangement(), point.capacity_rates_w_k());
        let mut films = [1.0; 3];
        for (side, key) in DESIGN_FLOWS.into_iter().enumerate() {
            let flow_kg_s = capacity_rates_w_k[side] / cp(asset, side);
            let share = match asset.design.number(key).map(|design| flow_kg_s / design) {
                Some(..MIN_FLOW_SHARE) => return Err(SkipReason::Idle),
                Some(share) if share > MIN_FLOW_SHARE.recip() => return Err(SkipReason::Impossible),
                share => share.unwrap_or(flow_kg_s),
            };
            films[side] = share.powf(-flow_exponent(asset, config));
        }
        let effectiveness_at =
            |k_w: f64| arrangement.effectiveness(k_w.recip(), capacity_rates_w_k).map_err(|_| SkipReason::Impossible);
        let clean_k_w = self.clean(asset, config).map(|clean| clean.k_w_at(&terms(&films, point.heat_w)));
        let [clean, dirty] = [Some(0.0), design_fouling_k_w(asset)]
            .map(|added| clean_k_w.zip(added).map_or(Ok(0.0), |(k_w, added)| effectiveness_at(k_w + added)));
        match arrangement.ua(point.effectiveness(), capacity_rates_w_k).map(f64::recip) {
            Ok(k_w) => {
                let sensitivity = ((effectiveness_at(k_w)? - effectiveness_at(1.01 * k_w)?) / 0.01).max(1e-3);
                let error_per_k =
                    (1.3 / point.inlet_difference_k / sensitivity).hypot(1.0 / point.changes_k[point.side]);
                self.hours.add(sample.time, &OverallResistance { k_w, films, heat_w: point.heat_w, error_per_k });
            }
            Err(_) => self.counts.too_effective += 1,
        }
        self.counts.without_reference += u32::from(clean_k_w.is_none());
        if let Some(imbalance) = point.imbalance {
            self.counts.with_both_flows += 1;
            let is_off = imbalance.abs() > config.process.max_imbalance;
            self.counts.unbalanced += u32::from(is_off);
            self.counts.unbalanced_by_primary += u32::from(is_off && point.side == 0);
            self.counts.imbalance += imbalance;
            self.counts.imbalance_k += imbalance.clamp(-1.0, 1.0) * point.changes_k[0].max(point.changes_k[1]);
        }
        let (heat_kw, supply_c) = (point.heat_w / 1000.0, needed(&sample.values, Field::PrimarySupply)?);
        let ratio = exergy::ratio(supply_c, supply_c - point.changes_k[0], config.exergy.ambient_c).unwrap_or(0.0);
        let max_kw = heat_kw / point.effectiveness();
        Ok([heat_kw, max_kw, max_kw * clean?, max_kw * dirty?, heat_kw * ratio.abs()])
    }
}

fn design(asset: &Asset, config: &Config) -> DesignResistance {
    let deviation = if asset.design.number(DesignKey::PrimaryShare).is_some() { 0.0 } else { SHARE_DEVIATION };
    DesignResistance {
        k_w: design_k_w(asset),
        shares: shares(asset, config),
        share_deviations: [deviation, deviation, 0.0, 0.0],
        learns_shares: config.process.learn_shares,
        is_rated_at_peak: false,
        heat_w: None,
        baseline_days: config.process.baseline_days,
        fingerprint: fingerprint(asset, flow_exponent(asset, config)),
    }
}

impl ReadingCounts {
    /// Updates the heat balance finding. Returns the error of one temperature, in K, that would explain the imbalance,
    /// or 0 if most readings balance.
    fn check_balance(&self, memory: &mut ResistanceMemory) -> f64 {
        let (count, is_off) = (f64::from(self.with_both_flows), 2 * self.unbalanced > self.with_both_flows);
        let suspect_flow = FLOWS[usize::from(2 * self.unbalanced_by_primary > self.unbalanced)].name();
        let percent = 100.0 * (self.imbalance / count).abs();
        let detail = || {
            format!(
                "The heat of its two sides differs by {percent:.0} %, so {suspect_flow} is not believed; check both flow meters and the thermocouples."
            )
        };
        memory.history.findings.note(FindingCode::HeatBalance, FindingSign::when(is_off, detail));
        if is_off { (self.imbalance_k / count).abs() } else { 0.0 }
    }

    fn effectiveness(&self, totals: &DayTotals, has_reference: bool, asset: &Asset) -> Option<Effectiveness> {
        let kwh = Some(totals.kwh).filter(|_| totals.working_readings > 0)?;
        let clean = Some(kwh[CLEAN_HEAT]).filter(|_| has_reference && self.without_reference == 0);
        let dirty = clean.and(design_fouling_k_w(asset)).map(|_| kwh[DIRTY_HEAT]);
        Some(Effectiveness {
            measured: round_for_event(kwh[HEAT] / kwh[MAX_HEAT])?,
            clean: clean.and_then(|clean| round_for_event(clean / kwh[MAX_HEAT])),
            dirty: dirty.and_then(|dirty| round_for_event(dirty / kwh[MAX_HEAT])),
            fouling_index: clean
                .zip(dirty)
                .and_then(|(clean, dirty)| round_for_event((clean - kwh[HEAT]) / (clean - dirty))),
            max_heat_kwh: round_for_event(kwh[MAX_HEAT])?,
            heat_imbalance: round_for_event(self.imbalance / f64::from(self.with_both_flows)),
            rejected_flows: self.unbalanced,
        })
    }
}

fn balance(totals: &DayTotals, effectiveness: &Effectiveness, config: &Config) -> DayHeatAndCost {
    let kwh = totals.kwh;
    let measured = DayHeatAndCost {
        heat_kwh: round_for_event(kwh[HEAT]).unwrap_or_default(),
        exergy_kwh: round_for_event(kwh[EXERGY]),
        ..DayHeatAndCost::default()
    };
    effectiveness.clean.map_or(measured, |_| lost_heat(measured, kwh[CLEAN_HEAT] - kwh[HEAT], config))
}

/// The fouling index sets the band if the registry gives a design fouling, and otherwise the loss of UA does.
fn banded_loss(
    comparison: &ResistanceComparison,
    index: Option<f64>,
    suspected_k: f64,
    asset: &Asset,
    config: &Config,
) -> BandedLoss {
    let (settings, measured) =
        (&config.process, measured_fouling(comparison, config.process.temperature_error_k, suspected_k));
    let (loss, resistance_m2_k_w) =
        (measured.loss_at(0.0), asset.design.number(DesignKey::Area).map(|area| area * comparison.fouling_k_w));
    let (status, summary, bands) = match index.zip(design_fouling_k_w(asset)) {
        Some((index, design_fouling_k_w)) => (
            settings.band(index),
            format!(
                "Its index of fouling is {:.2}, where 1 is the design fouling",
                (100.0 * index).round() / 100.0 + 0.0
            ),
            [settings.partially_fouled_index, settings.highly_fouled_index]
                .map(|band| band * design_fouling_k_w / (comparison.clean.k_w + band * design_fouling_k_w)),
        ),
        None => (
            config.verdict.band(loss),
            format!("It has lost {:.0} % of its heat transfer", 100.0 * loss.max(0.0)),
            config.verdict.bands(),
        ),
    };
    BandedLoss {
        measured,
        status,
        summary,
        caveat: "",
        suspect: "the fault in its heat balance",
        resistance_m2_k_w,
        bands,
    }
}
