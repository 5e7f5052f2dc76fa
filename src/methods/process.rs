//! Process exchangers: measured, clean and dirty effectiveness, and the index of fouling (Tonin and Negrão).
//!
//! The primary is the hot stream. Each reading is set against the clean and the dirty exchanger at its own flows, and
//! the day's effectiveness is a ratio of energies, so that a train's is a sum of its members'.

use super::{
    common::{assessment::Assessment, findings::FindingSign, method::FoulingMethod},
    daily_loss::{
        banded_loss::BandedLoss,
        fingerprint::{FingerprintCheck, fingerprint},
        fouling_history::MeasuredDay,
        integrator::{DayIntegrator, DayTotals, Rates, SkipReason, needed},
        lost_heat::lost_heat,
        resistance::{CleanResistance, DesignResistance, HourlyMeans, ResistanceComparison, ResistanceSample},
        resistance_memory::{ResistanceDay, ResistanceMemory, measured},
    },
    forecast::{curve::FoulingSpeed, payback::CleaningPayback},
};
use crate::{
    config::Config,
    model::{
        AlertCode, Asset, Day, DesignKey, Effectiveness, EnergyBalance, Field, MethodResults, RejectionCounts, Sample,
        Status, Time, Values, tidy,
    },
    physics::exergy,
};

/// Below these the sensors' errors are most of the value: the difference of the inlets, and a stream's change.
const LEAST_K: (f64, f64) = (3.0, 0.3);
/// A flow below this share of its design is a start-up, and one as many times above it is no flow.
const LEAST_FLOW: f64 = 0.1;
/// How far a film's share may be from the setting.
const SHARE_DEVIATION: f64 = 0.15;
const FLOWS: [Field; 2] = [Field::PrimaryMassFlow, Field::SecondaryMassFlow];
const OUTLETS: [Field; 2] = [Field::PrimaryReturn, Field::SecondarySupply];

/// The places in a day's energies.
const HEAT: usize = 0;
const MAX: usize = 1;
const CLEAN: usize = 2;
const DIRTY: usize = 3;
const EXERGY: usize = 4;

/// One reading at work. Pairs have the primary first.
struct ProcessPoint {
    heat_w: f64,
    /// The side whose flow gave the heat.
    side: usize,
    changes_k: [f64; 2],
    span_k: f64,
    /// The other side's heat over that, less 1, where both flows are measured.
    imbalance: Option<f64>,
}

impl ProcessPoint {
    fn of(values: &Values, asset: &Asset) -> Result<Self, SkipReason> {
        let flows = FLOWS.map(|field| values.get(field));
        let loads = || flows.into_iter().chain([values.get(Field::Power)]).flatten();
        if loads().next().is_some() && loads().all(|load| load <= 0.0) {
            return Err(SkipReason::Idle);
        }
        let [t1, t2, t3, t4] = Field::TEMPERATURES.map(|field| needed(values, field));
        let (changes_k, span_k) = ([t1? - t2?, t3? - t4?], t1? - t4?);
        if span_k.abs() < LEAST_K.0 || changes_k.iter().any(|change_k| change_k.abs() < LEAST_K.1) {
            return Err(SkipReason::Idle);
        }
        if changes_k.iter().any(|change_k| !(0.0..span_k + LEAST_K.0).contains(change_k)) || span_k < 0.0 {
            return Err(SkipReason::Impossible);
        }
        let heat_w = |side: usize| Some(flows[side]? * cp(asset, side) * changes_k[side]);
        let trusted = usize::from(asset.design.word(DesignKey::TrustedFlow) != Some("primary"));
        let by_flow = [trusted, 1 - trusted]
            .into_iter()
            .find_map(|side| Some((side, heat_w(side).filter(|heat_w| *heat_w > 0.0)?)));
        let by_power = values.get(Field::Power).filter(|kw| *kw > 0.0).map(|kw| (trusted, 1000.0 * kw));
        let (side, heat) = by_flow.or(by_power).ok_or(SkipReason::Lacks(FLOWS[trusted]))?;
        Ok(Self { heat_w: heat, side, changes_k, span_k, imbalance: heat_w(1 - side).map(|other| other / heat - 1.0) })
    }

    /// Their ratio follows from the four temperatures, so one flow is enough.
    fn rates_w_k(&self) -> [f64; 2] {
        self.changes_k.map(|change_k| self.heat_w / change_k)
    }

    fn effectiveness(&self) -> f64 {
        self.changes_k[0].max(self.changes_k[1]) / self.span_k
    }
}

fn cp(asset: &Asset, side: usize) -> f64 {
    asset.design.number([DesignKey::PrimaryCp, DesignKey::SecondaryCp][side]).unwrap_or(f64::NAN)
}

fn exponent(asset: &Asset, config: &Config) -> f64 {
    asset.design.number(DesignKey::FlowExponent).unwrap_or(config.process.flow_exponent)
}

fn design_k_w(asset: &Asset) -> Option<f64> {
    Some((asset.design.number(DesignKey::CleanU)? * asset.design.number(DesignKey::Area)?).recip())
}

fn dirt_k_w(asset: &Asset) -> Option<f64> {
    Some(asset.design.number(DesignKey::DesignFouling)? / asset.design.number(DesignKey::Area)?)
}

fn shares(asset: &Asset, config: &Config) -> [f64; 3] {
    let primary = asset.design.number(DesignKey::PrimaryShare).unwrap_or(config.process.primary_share);
    [primary, 1.0 - primary, 0.0]
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct ReadingCounts {
    /// Readings with both flows, those whose balance was off, and the sums of all imbalances and of their worth in kelvin.
    pub balanced: u32,
    pub rejected: u32,
    /// Those of the rejected whose heat came from the primary.
    pub by_primary: u32,
    pub imbalance: f64,
    pub imbalance_k: f64,
    /// Readings that are more effective than any exchanger of the arrangement.
    pub beyond: u32,
    /// Readings that had no clean exchanger to be set against.
    pub uncompared: u32,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct ProcessDay {
    pub integrator: DayIntegrator,
    pub fingerprint_check: FingerprintCheck,
    pub hours: HourlyMeans,
    pub counts: ReadingCounts,
    /// As the days before have shown it.
    pub learnt: Option<CleanResistance>,
}

impl FoulingMethod for ProcessDay {
    type Memory = ResistanceMemory;

    fn observe(&mut self, sample: &Sample, asset: &Asset, config: &Config, _: &mut RejectionCounts) {
        self.restart_if_design_changed(Some(sample.time), asset, config);
        let rates = ProcessPoint::of(&sample.values, asset).and_then(|point| self.work(&point, sample, asset, config));
        self.integrator.observe(sample.time, rates, &OUTLETS.map(|field| sample.values.get(field)), config);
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
        self.restart_if_design_changed(None, asset, config);
        let (totals, hours, counts) =
            (self.integrator.close(end, config), self.hours.take(), std::mem::take(&mut self.counts));
        let (settings, design) = (&config.process, design(asset, config));
        let beyond = "Fouling cannot be judged: no exchanger of its arrangement is this effective; check the arrangement and the sensors.";
        let unfit = totals
            .obstacle("the primary must be the hot stream and cool down, the secondary warm up, and both flows be near their design");
        let suspected_k = if unfit.is_none() { counts.check_balance(memory) } else { 0.0 };
        let obstacle =
            unfit.or_else(|| (2 * counts.beyond > totals.working).then(|| (Status::NotAssessable, beyond.to_owned())));
        let evidence = ResistanceDay {
            day,
            totals: &totals,
            hours: &hours,
            watched: &OUTLETS,
            obstacle,
            temperature_error_k: settings.temperature_error_k,
        };
        let (compared, judged) = memory.take(evidence, &design);
        self.learnt = memory.model.clean(&design, None).map(|(clean, _)| clean);

        let block = counts.block(&totals, compared.is_some() || design.k_w.is_some(), asset);
        let balance = block.map(|block| balance(&totals, &block, config));
        let verdict = judged.map(|compared| {
            verdict(&compared, block.and_then(|block| block.fouling_index), suspected_k, asset, config)
        });
        let blocks = MethodResults { effectiveness: block.map(Box::new), ..MethodResults::default() };
        let entry = MeasuredDay {
            day,
            totals: &totals,
            verdict,
            blocks,
            balance,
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

impl ProcessDay {
    fn restart_if_design_changed(&mut self, time: Option<Time>, asset: &Asset, config: &Config) {
        if self.fingerprint_check.has_changed(time, || fingerprint(asset, exponent(asset, config))) {
            *self = Self { fingerprint_check: self.fingerprint_check, ..Self::default() };
        }
    }

    fn clean(&self, asset: &Asset, config: &Config) -> Option<CleanResistance> {
        let learnt = self.learnt.filter(|_| asset.design.number(DesignKey::PrimaryShare).is_none());
        let shares = learnt.map_or_else(|| shares(asset, config), |learnt| learnt.shares);
        design_k_w(asset).map(|k_w| CleanResistance { k_w, shares, reference: [1.0; 3] }).or(self.learnt)
    }

    fn work(
        &mut self,
        point: &ProcessPoint,
        sample: &Sample,
        asset: &Asset,
        config: &Config,
    ) -> Result<Rates, SkipReason> {
        let (arrangement, rates_w_k) = (asset.design.arrangement(), point.rates_w_k());
        let mut films = [1.0; 3];
        for (side, key) in [DesignKey::PrimaryFlow, DesignKey::SecondaryFlow].into_iter().enumerate() {
            let flow_kg_s = rates_w_k[side] / cp(asset, side);
            let share = match asset.design.number(key).map(|design| flow_kg_s / design) {
                Some(..LEAST_FLOW) => return Err(SkipReason::Idle),
                Some(share) if share > LEAST_FLOW.recip() => return Err(SkipReason::Impossible),
                share => share.unwrap_or(flow_kg_s),
            };
            films[side] = share.powf(-exponent(asset, config));
        }
        let at = |k_w: f64| arrangement.effectiveness(k_w.recip(), rates_w_k).map_err(|_| SkipReason::Impossible);
        let clean_k_w = self.clean(asset, config).map(|clean| clean.k_w_at(&films));
        let [clean, dirty] = [Some(0.0), dirt_k_w(asset)]
            .map(|added| clean_k_w.zip(added).map_or(Ok(0.0), |(k_w, added)| at(k_w + added)));
        match arrangement.ua(point.effectiveness(), rates_w_k).map(f64::recip) {
            Ok(k_w) => {
                let by_resistance = ((at(k_w)? - at(1.01 * k_w)?) / 0.01).max(1e-3);
                let error_per_k = (1.3 / point.span_k / by_resistance).hypot(1.0 / point.changes_k[point.side]);
                self.hours.add(sample.time, &ResistanceSample { k_w, films, heat_w: point.heat_w, error_per_k });
            }
            Err(_) => self.counts.beyond += 1,
        }
        self.counts.uncompared += u32::from(clean_k_w.is_none());
        if let Some(imbalance) = point.imbalance {
            self.counts.balanced += 1;
            let is_off = imbalance.abs() > config.process.max_imbalance;
            self.counts.rejected += u32::from(is_off);
            self.counts.by_primary += u32::from(is_off && point.side == 0);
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
        deviations: [deviation, deviation, 0.0],
        learns_shares: config.process.learn_shares,
        is_rated_at_peak: false,
        baseline_days: config.process.baseline_days,
        fingerprint: fingerprint(asset, exponent(asset, config)),
    }
}

impl ReadingCounts {
    /// Returns the error of one temperature that would explain a balance which is off.
    fn check_balance(&self, memory: &mut ResistanceMemory) -> f64 {
        let (count, is_off) = (f64::from(self.balanced), 2 * self.rejected > self.balanced);
        let doubted = FLOWS[usize::from(2 * self.by_primary > self.rejected)].name();
        let percent = 100.0 * (self.imbalance / count).abs();
        let detail = || {
            format!(
                "The heat of its two sides differs by {percent:.0} %, so {doubted} is not believed; check both flow meters and the thermocouples."
            )
        };
        memory.history.findings.note(AlertCode::HeatBalance, FindingSign::when(is_off, detail));
        if is_off { (self.imbalance_k / count).abs() } else { 0.0 }
    }

    fn block(&self, totals: &DayTotals, is_known: bool, asset: &Asset) -> Option<Effectiveness> {
        let kwh = Some(totals.kwh).filter(|_| totals.working > 0)?;
        let clean = Some(kwh[CLEAN]).filter(|_| is_known && self.uncompared == 0);
        let dirty = clean.and(dirt_k_w(asset)).map(|_| kwh[DIRTY]);
        Some(Effectiveness {
            measured: tidy(kwh[HEAT] / kwh[MAX])?,
            clean: clean.and_then(|clean| tidy(clean / kwh[MAX])),
            dirty: dirty.and_then(|dirty| tidy(dirty / kwh[MAX])),
            fouling_index: clean.zip(dirty).and_then(|(clean, dirty)| tidy((clean - kwh[HEAT]) / (clean - dirty))),
            max_heat_kwh: tidy(kwh[MAX])?,
            heat_imbalance: tidy(self.imbalance / f64::from(self.balanced)),
            rejected_flows: self.rejected,
        })
    }
}

fn balance(totals: &DayTotals, block: &Effectiveness, config: &Config) -> EnergyBalance {
    let kwh = totals.kwh;
    let measured = EnergyBalance {
        heat_kwh: tidy(kwh[HEAT]).unwrap_or_default(),
        exergy_kwh: tidy(kwh[EXERGY]),
        ..EnergyBalance::default()
    };
    block.clean.map_or(measured, |_| lost_heat(measured, kwh[CLEAN] - kwh[HEAT], config))
}

/// The index decides where there is a design fouling, and otherwise the loss of UA.
fn verdict(
    compared: &ResistanceComparison,
    index: Option<f64>,
    suspected_k: f64,
    asset: &Asset,
    config: &Config,
) -> BandedLoss {
    let (settings, measured) = (&config.process, measured(compared, config.process.temperature_error_k, suspected_k));
    let (loss, resistance_m2_k_w) =
        (measured.lost(0.0), asset.design.number(DesignKey::Area).map(|area| area * compared.fouling_k_w));
    let (status, finding, bands) = match index.zip(dirt_k_w(asset)) {
        Some((index, dirt_k_w)) => (
            settings.band(index),
            format!(
                "Its index of fouling is {:.2}, where 1 is the design fouling",
                (100.0 * index).round() / 100.0 + 0.0
            ),
            [settings.partially_fouled_index, settings.highly_fouled_index]
                .map(|band| band * dirt_k_w / (compared.clean.k_w + band * dirt_k_w)),
        ),
        None => (
            config.verdict.band(loss),
            format!("It has lost {:.0} % of its heat transfer", 100.0 * loss.max(0.0)),
            config.verdict.bands(),
        ),
    };
    BandedLoss { measured, status, finding, caveat: "", resistance_m2_k_w, bands }
}
