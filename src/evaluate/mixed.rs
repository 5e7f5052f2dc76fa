//! The scores on the substations that a utility has: shared meters, missing sensors, rating plates and sparse readings.
//! Each is simulated for two years, and the worst are listed.

use rand::Rng;
use rayon::prelude::*;

use super::{
    ScoreTable, percent, percent_of,
    stress::{DayShare, describe, text_row, trace_of},
    trials::{EvaluationTrial, START},
};
use crate::{
    engine::Engine,
    model::{AlertCode, FoulingStatus, HOUR},
    simulate::{DayTruth, FoulingCurve, SeededRng, SimulatedCity, SubstationScenario, SubstationType, winter_day},
};

const TWO_YEARS_DAYS: u32 = 730;
/// Fouling starts early enough to be there for two months of the second winter.
const FOULING_STARTS: [f64; 2] = [70.0, 440.0];
/// A plate must show an exchanger that was fouled from the start within this many days.
const SIX_WEEKS: usize = 42;
const WORST_COUNT: usize = 20;

/// Substations of one type and one interval between readings.
#[derive(Debug, Clone, Copy)]
pub struct TrialGroup {
    pub name: &'static str,
    substation_type: SubstationType,
    interval_hours: i64,
    /// The range of the losses of those that foul.
    losses: [f64; 2],
    /// The finding that should name them, if no verdict can.
    finding: Option<AlertCode>,
}

const fn group(
    name: &'static str,
    substation_type: SubstationType,
    interval_hours: i64,
    losses: [f64; 2],
    finding: Option<AlertCode>,
) -> TrialGroup {
    TrialGroup { name, substation_type, interval_hours, losses, finding }
}

pub const GROUPS: [TrialGroup; 8] = [
    group("Shared meter", SubstationType::SharedMeter, 1, [0.3, 0.5], None),
    group("Hot-water heater", SubstationType::SharedMeterAlone, 1, [0.6, 0.6], Some(AlertCode::HotWaterFouling)),
    group("Rating plate", SubstationType::RatingPlate, 1, [0.5, 0.5], None),
    group("No T4", SubstationType::ThreeTemperatures, 1, [0.3, 0.3], Some(AlertCode::FoulingSuspected)),
    group("Meter alone", SubstationType::MeterAlone, 1, [0.3, 0.5], Some(AlertCode::FoulingSuspected)),
    group("Every 24 hours", SubstationType::SparseReadings, 24, [0.3, 0.3], None),
    group("Every 6 hours", SubstationType::SparseReadings, 6, [0.3, 0.3], None),
    group("Shared meter, every 24 hours", SubstationType::SharedMeter, 24, [0.3, 0.5], None),
];

/// How one substation was judged.
#[derive(Debug)]
pub struct MixedOutcome {
    number: usize,
    description: String,
    pub fouls: bool,
    /// It was flagged or named in time, while it was fouled.
    pub is_found: bool,
    /// The days on which it was flagged or named while it was clean.
    pub false_days: usize,
    /// Of the days from December to February, those with a verdict.
    pub winter_verdicts: DayShare,
    /// Of the days with a verdict, those whose interval holds the true loss.
    covered: DayShare,
    /// The sum of the errors of the loss on the days with a verdict.
    summed_error: f64,
    has_false_finding: bool,
}

impl TrialGroup {
    /// Every other substation fouls. Three in four of the clean ones, and one in four of the others, have a change of
    /// operation.
    fn apply_to(self, scenario: &mut SubstationScenario, fouls: bool, random: &mut SeededRng) {
        scenario.equip(self.substation_type, self.interval_hours * HOUR, random);
        let (day, change) = (random.random_range(30.0..640.0), scenario.ordinary_change(random));
        scenario.disturbance = random.random_bool(if fouls { 0.25 } else { 0.75 }).then_some((day, change));
        let loss = random.random_range(self.losses[0]..=self.losses[1]);
        let (share, start) = (loss / (1.0 - loss), winter_day(FOULING_STARTS[0], FOULING_STARTS[1], random));
        let curve = match random.random() {
            true => FoulingCurve::Sudden { start, share },
            false => FoulingCurve::Asymptotic { start, days: random.random_range(10.0..30.0), share },
        };
        match (self.substation_type, &mut scenario.hot_water) {
            (SubstationType::SharedMeterAlone, Some(heater)) if fouls => {
                heater.fouling = FoulingCurve::Asymptotic { start: 330.0, days: 60.0, share };
            }
            // The heating's exchanger must not get the heater named.
            (SubstationType::SharedMeterAlone, _) if random.random_bool(0.3) => scenario.fouling = curve,
            (SubstationType::RatingPlate, _) if fouls => scenario.fouling = FoulingCurve::Sudden { start: 0.0, share },
            _ if fouls => scenario.fouling = curve,
            _ => {}
        }
    }

    /// Simulates and judges `count` substations of the group at `position` in [`GROUPS`].
    pub fn outcomes(engine: &Engine, seed: u64, position: usize, count: usize) -> Vec<MixedOutcome> {
        let numbers = (0..count).into_par_iter().map(|index| index * GROUPS.len() + position);
        numbers.map(|number| GROUPS[position].outcome(number, &trial(engine, seed, number))).collect()
    }

    fn outcome(self, number: usize, EvaluationTrial { scenario, days }: &EvaluationTrial) -> MixedOutcome {
        let has = |day: &FoulingStatus, code| day.diagnosis.findings.iter().any(|finding| finding.code == code);
        let is_named = |day: &FoulingStatus| self.finding.map_or(day.status.is_fouled(), |code| has(day, code));
        let heater_fouling = scenario.hot_water.as_ref().map_or(FoulingCurve::None, |heater| heater.fouling);
        let is_fouled = |truth: &DayTruth| match self.finding {
            Some(AlertCode::HotWaterFouling) => {
                heater_fouling.share((truth.start - START) as f64 / (24 * HOUR) as f64, None) > 0.0
            }
            _ => truth.ua_loss > 0.0,
        };
        let in_time = if self.substation_type == SubstationType::RatingPlate { SIX_WEEKS } else { days.len() };
        let in_winter =
            |day: &FoulingStatus| matches!(jiff::tz::TimeZone::UTC.to_datetime(day.header.time).month(), 12 | 1 | 2);
        let judged = || {
            days.iter()
                .filter(|(day, _)| day.status.is_verdict())
                .filter_map(|(day, truth)| Some((day.diagnosis.ua_loss?, truth.ua_loss)))
        };
        let is_true = |code: AlertCode| match code {
            AlertCode::SharedMeter => scenario.hot_water.is_some(),
            AlertCode::FoulingSuspected => self.finding == Some(code) || scenario.fouling != FoulingCurve::None,
            _ => self.finding == Some(code),
        };
        let false_findings =
            AlertCode::findings().filter(|code| !is_true(*code) && days.iter().any(|(day, _)| has(day, *code)));
        let false_findings = Vec::from_iter(false_findings.map(AlertCode::name));
        MixedOutcome {
            number,
            description: [
                format!("{}; {:?}; {}", self.name, scenario.logging, describe(scenario)),
                false_findings.join(", "),
            ]
            .join("; "),
            fouls: fouls(number),
            is_found: days.iter().take(in_time).any(|(day, truth)| is_named(day) && is_fouled(truth)),
            false_days: days.iter().filter(|(day, truth)| is_named(day) && !is_fouled(truth)).count(),
            winter_verdicts: DayShare::of(
                days.iter()
                    .filter(|(day, truth)| truth.operating && in_winter(day))
                    .map(|(day, _)| day.status.is_verdict()),
            ),
            covered: DayShare::of(judged().map(|(loss, truth)| (loss.low..=loss.high).contains(&truth))),
            summed_error: judged().map(|(loss, truth)| (loss.estimate - truth).abs()).sum(),
            has_false_finding: !false_findings.is_empty(),
        }
    }
}

fn fouls(number: usize) -> bool {
    number / GROUPS.len() % 2 == 1
}

/// The substations are numbered through all groups in turn.
fn trial(engine: &Engine, seed: u64, number: usize) -> EvaluationTrial {
    let group = GROUPS[number % GROUPS.len()];
    let city = SimulatedCity::new(
        (seed << 32) ^ (0xfe << 24) ^ number as u64,
        START,
        TWO_YEARS_DAYS,
        group.interval_hours * HOUR,
    );
    EvaluationTrial::run(engine, &city, number, |scenario, random| group.apply_to(scenario, fouls(number), random))
}

/// Each day of one substation, beside the truth.
pub fn trace(engine: &Engine, seed: u64, number: usize) -> ScoreTable {
    trace_of(&trial(engine, seed, number), |_| true)
}

/// The mean error of the loss on the days with a verdict. `None` without any.
pub fn mean_error<'a>(outcomes: impl Iterator<Item = &'a MixedOutcome>) -> Option<f64> {
    let (sum, days) = outcomes.fold((0.0, 0), |(sum, days), one| (sum + one.summed_error, days + one.covered.all));
    (days > 0).then(|| sum / days as f64)
}

/// The scores of `count` substations of each group, and the worst of all.
pub fn tables(engine: &Engine, seed: u64, count: usize) -> [ScoreTable; 2] {
    let groups = Vec::from_iter((0..GROUPS.len()).map(|position| TrialGroup::outcomes(engine, seed, position, count)));
    let scores = |(group, outcomes): (&TrialGroup, &Vec<MixedOutcome>)| {
        let those = |fouls: bool| outcomes.iter().filter(move |one| one.fouls == fouls);
        let days = |share: fn(&MixedOutcome) -> DayShare| {
            let DayShare { hits, all } = outcomes.iter().map(share).sum();
            if group.finding.is_some() { "-".to_owned() } else { percent_of(hits, all) }
        };
        let [all_error, fouled_error] = [mean_error(outcomes.iter()), mean_error(those(true))]
            .map(|error| error.map_or("-".to_owned(), |error| format!("{:.1}", 100.0 * error)));
        text_row([
            &group.name,
            &percent(those(true).map(|one| one.is_found)),
            &percent(those(false).map(|one| one.false_days > 0)),
            &percent(those(true).map(|one| one.false_days > 0)),
            &days(|one| one.winter_verdicts),
            &all_error,
            &fouled_error,
            &days(|one| one.covered),
            &percent(outcomes.iter().map(|one| one.has_false_finding)),
        ])
    };
    let header = text_row([
        &format!("{count} of each"),
        &"Fouled: found",
        &"Clean: ever flagged",
        &"Fouled: flagged before",
        &"Midwinter days with a verdict",
        &"Mean error",
        &"Of the fouled",
        &"Covered",
        &"False findings",
    ]);
    let scores = ScoreTable { header, rows: GROUPS.iter().zip(&groups).map(scores).collect() };
    let mut all = Vec::from_iter(groups.iter().flatten());
    all.sort_by_key(|one| std::cmp::Reverse((one.false_days, one.fouls && !one.is_found, one.has_false_finding)));
    let row = |one: &&MixedOutcome| {
        text_row([
            &one.number,
            &one.false_days,
            &if one.fouls && !one.is_found { "missed" } else { "" },
            &one.description,
        ])
    };
    let header = text_row([&"Worst", &"False days", &"Fouling", &"Scenario"]);
    [scores, ScoreTable { header, rows: all.iter().take(WORST_COUNT).map(row).collect() }]
}
