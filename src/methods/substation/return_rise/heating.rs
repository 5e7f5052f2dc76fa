//! Suspects fouling of a heating exchanger whose secondary return is not measured.
//!
//! At equal load, fouling warms the return and leaves the secondary supply alone. A new heating curve or pump speed moves
//! the supply about as far as the return, one way or the other. So the return's rise counts only beyond the supply's move.

use super::{DayMeans, mean_of, regression::Regression};
use crate::{
    methods::{
        common::{
            findings::FindingSign,
            statistics::{LineFit, median},
        },
        substation::{
            point::OperatingPoint,
            quiet_hours::{MIN_HEATING_SUPPLY_C, with_steady_supply},
        },
    },
    model::{Day, ExcessReturn},
};

/// The first days, which count as clean whatever they show.
const FIRST_DAYS: usize = 20;
/// Later days that prove clean join them up to the first number, and days of new loads up to the second.
const REFERENCE_DAYS: [usize; 2] = [50, 80];
/// The most later days that wait to prove clean.
const RECENT_DAYS: usize = 24;
/// The sign is drawn from this many last comparable days.
const COMPARED_DAYS: usize = 7;
/// A day proves clean once this many comparable days after it show less than [`CLEAN_SHARE`] of the least rise.
const PROVING_DAYS: usize = 5;
const CLEAN_SHARE: f64 = 0.35;
/// A day below this share of the highest load is not compared: hot water or the sun then decides its return.
const MIN_LOAD_SHARE: f64 = 0.35;
/// A day's load or supply is new if the regression's error there is above this plus its scatter.
const MAX_FIT_ERROR_K: f64 = 0.3;
/// The least rise of the return that is suspect: with the secondary supply, and with the meter alone.
const MIN_RISE_K: [f64; 2] = [0.9, 2.2];
/// What each kelvin of the days' scatter and of the regression's error adds to that, in quadrature.
const RISE_PER_SCATTER: f64 = 2.0;
const RISE_PER_ERROR: f64 = 3.0;
/// The rise must go with the load by at least this correlation.
const MIN_LOAD_CORRELATION: f64 = 0.3;
/// The ends of the excess return's interval are this share of the least rise away.
const ERROR_SHARE: f64 = 0.6;
/// The share of the excess that adds to that in quadrature, since it is of the quieter hours alone.
const RELATIVE_ERROR: f64 = 0.2;
/// The reference is replaced once all recent days are this many times the least rise colder.
const BEATEN_SHARE: f64 = 1.3;
/// An hour below this share of the day's usual load had no heating.
const MIN_HOUR_SHARE: f64 = 0.6;
const MIN_HEATING_HOURS: usize = 4;
const ROOM_C: f64 = 20.0;
/// The priors of the coefficients of [`terms`].
const PRIORS: [(f64, f64); 6] = [(40.0, 100.0), (0.0, 30.0), (0.0, 2.0), (0.0, 2.0), (0.0, 0.1), (0.0, 0.1)];

/// The heating days of a substation without a secondary return, each as one mean.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct HeatingReturns {
    /// The days that count as clean.
    pub reference: Vec<DayMeans>,
    /// Later days, in time order.
    pub recent: Vec<DayMeans>,
    /// The last comparison. It outlasts the summer.
    pub excess_return_k: Option<ExcessReturn>,
}

/// A recent day against the reference days of like load and supply.
#[derive(Clone, Copy)]
struct ComparedDay {
    day: Day,
    load_kw: f64,
    /// The excess of the return, less any move of the secondary supply.
    rise_k: f64,
    /// The least `rise_k` that is suspect.
    limit_k: f64,
    /// The part of the return's change that the move of the secondary supply cannot explain.
    excess_k: f64,
}

/// The mean of the quieter half of the `hours` in which the heating ran. Draws of hot water fall in the other half.
fn heating_mean(day: Day, hours: &[OperatingPoint]) -> Option<DayMeans> {
    let has_supply = hours.iter().all(|hour| hour.t3 > 0.0);
    let load = |hour: &OperatingPoint| if has_supply { hour.power_kw / (hour.t3 - ROOM_C) } else { hour.power_kw };
    let mut heating = match has_supply {
        true => Vec::from_iter(with_steady_supply(hours).filter(|hour| hour.t3 >= MIN_HEATING_SUPPLY_C)),
        false => Vec::from_iter(hours.iter().map(|hour| OperatingPoint { t3: 0.0, ..*hour })),
    };
    heating.sort_by(|a, b| load(a).total_cmp(&load(b)));
    let usual = load(heating.get(2 * heating.len() / 3)?);
    heating.retain(|hour| hour.power_kw > 0.0 && load(hour) >= MIN_HOUR_SHARE * usual);
    let mean = mean_of(&heating[..heating.len().div_ceil(2)]).filter(|_| heating.len() >= MIN_HEATING_HOURS)?;
    Some(DayMeans { day, points: vec![mean] })
}

/// What a return depends on: the load, its square, its inverse for a circulation, and the primary supply.
fn terms(point: &OperatingPoint, usual: &OperatingPoint) -> [f64; 6] {
    let (load, supply_k) = (point.power_kw / usual.power_kw, point.t1 - usual.t1);
    [1.0, load - 1.0, (load - 1.0).powi(2), load.recip() + load - 2.0, supply_k, supply_k * (load - 1.0)]
}

fn load_kw(day: &DayMeans) -> f64 {
    day.point(0).map_or(0.0, |point| point.power_kw)
}

fn has_secondary_supply(day: &DayMeans) -> bool {
    day.point(0).is_some_and(|point| point.t3 > 0.0)
}

fn middle(days: &[ComparedDay], quantity: fn(&ComparedDay) -> f64) -> f64 {
    median(&mut Vec::from_iter(days.iter().map(quantity))).unwrap_or(f64::NAN)
}

impl HeatingReturns {
    pub fn has_reference(&self) -> bool {
        self.reference.len() >= FIRST_DAYS
    }

    /// Starts anew from `first_day`, if the reference is older.
    pub fn cleaned(&mut self, first_day: Day) -> bool {
        let is_older = self.reference.first().is_some_and(|first| first.day < first_day);
        if is_older {
            self.restart(first_day);
        }
        is_older
    }

    fn restart(&mut self, first_day: Day) {
        let mut days =
            Vec::from_iter(self.reference.drain(..).chain(self.recent.drain(..)).filter(|day| day.day >= first_day));
        days.sort_by_key(|day| day.day);
        let recent = days.split_off(days.len().min(FIRST_DAYS));
        *self = Self { reference: days, recent, excess_return_k: None };
    }

    /// Adds a day by its `hours`, and returns its sign of fouling.
    pub fn add_day(&mut self, day: Day, hours: &[OperatingPoint]) -> FindingSign {
        let Some(today) = heating_mean(day, hours) else { return FindingSign::Unknown };
        let mut loads_kw = Vec::from_iter(self.reference.iter().chain(&self.recent).map(load_kw));
        loads_kw.sort_by(|a, b| b.total_cmp(a));
        let least_kw = MIN_LOAD_SHARE * loads_kw.get(2).unwrap_or(&0.0);
        if load_kw(&today) < least_kw {
            return FindingSign::Unknown;
        }
        self.recent.push(today);
        self.recent.drain(..self.recent.len().saturating_sub(RECENT_DAYS));
        // Data that starts in a mild season has days that only the winter shows to have been too light.
        self.reference.retain(|day| load_kw(day) >= least_kw);
        self.recent.retain(|day| load_kw(day) >= least_kw);
        if !self.has_reference() {
            let lacking = FIRST_DAYS - self.reference.len();
            self.reference.extend(self.recent.drain(..lacking.min(self.recent.len())));
            return FindingSign::Unknown;
        }
        let has_supply = self.reference.iter().chain(&self.recent).all(has_secondary_supply);
        let compared = self.compare(has_supply).unwrap_or_default();
        self.learn(&compared);
        let last = &compared[compared.len().saturating_sub(COMPARED_DAYS)..];
        if last.len() < COMPARED_DAYS || last[last.len() - 1].day != day {
            return FindingSign::Unknown;
        }
        let excess_k = middle(last, |day| day.excess_k);
        let error_k = (ERROR_SHARE * middle(last, |day| day.limit_k)).hypot(RELATIVE_ERROR * excess_k);
        self.excess_return_k = ExcessReturn::rounded(excess_k - error_k, excess_k, excess_k + error_k);
        if compared.len() >= FIRST_DAYS && compared.iter().all(|day| day.rise_k < -BEATEN_SHARE * day.limit_k) {
            self.restart(compared[0].day);
        }
        sign(&compared, last, has_supply)
    }

    /// The recent days whose load and supply the reference has seen.
    fn compare(&self, has_supply: bool) -> Option<Vec<ComparedDay>> {
        let clean = Vec::from_iter(self.reference.iter().filter_map(|day| day.point(0)));
        let usual = mean_of(&clean)?.point();
        let regression = |quantity: fn(&OperatingPoint) -> f64| {
            Regression::fit(&Vec::from_iter(clean.iter().map(|point| (terms(point, &usual), quantity(point)))), PRIORS)
        };
        // T2 − T3 scatters less than T2, since the rooms' temperature moves both.
        let watched: fn(&OperatingPoint) -> f64 =
            if has_supply { |point| point.t2 - point.t3 } else { |point| point.t2 };
        let (of_return, of_supply) =
            (regression(watched)?, if has_supply { Some(regression(|point| point.t3)?) } else { None });
        let compared = |day: &DayMeans| {
            let (point, scatter_k) = (day.point(0)?, of_return.scatter_k);
            let (watched_k, fit_error_k) = of_return.excess_k((terms(&point, &usual), watched(&point)));
            let supply_k = of_supply.as_ref().map_or(0.0, |fit| fit.excess_k((terms(&point, &usual), point.t3)).0);
            let return_k = watched_k + supply_k;
            let limit_k = MIN_RISE_K[usize::from(!has_supply)]
                .hypot(RISE_PER_SCATTER * scatter_k)
                .hypot(RISE_PER_ERROR * fit_error_k);
            (fit_error_k <= MAX_FIT_ERROR_K + scatter_k).then_some(ComparedDay {
                day: day.day,
                load_kw: point.power_kw,
                rise_k: return_k - supply_k.abs(),
                limit_k,
                excess_k: return_k - return_k.clamp(-supply_k.abs(), supply_k.abs()),
            })
        };
        Some(self.recent.iter().filter_map(compared).collect())
    }

    /// Moves into the reference those recent days that later days have proved clean, as far as it has room for them.
    fn learn(&mut self, compared: &[ComparedDay]) {
        let Some(proving) = compared.len().checked_sub(PROVING_DAYS).map(|first| &compared[first..]) else { return };
        if middle(proving, |day| day.rise_k / day.limit_k).abs() >= CLEAN_SHARE {
            return;
        }
        let mut known = self.reference.len();
        let is_learnt = |day: &mut DayMeans| {
            let is_new = compared.iter().all(|other| other.day != day.day);
            let is_learnt = day.day < proving[0].day - 2 && known < REFERENCE_DAYS[usize::from(is_new)];
            known += usize::from(is_learnt);
            is_learnt
        };
        self.reference.extend(self.recent.extract_if(.., is_learnt));
    }
}

/// The sign of fouling in the `last` of the `compared` days.
fn sign(compared: &[ComparedDay], last: &[ComparedDay], has_supply: bool) -> FindingSign {
    let (share, rise_k) = (middle(last, |day| day.rise_k / day.limit_k), middle(last, |day| day.excess_k));
    // A glitch leaves some of the days as they were.
    let has_lasted = last.iter().filter(|day| day.rise_k < day.limit_k / 2.0).count() <= 1;
    // Fouling warms the return more at a high load. A sensor's offset does not, and hot water does so at a low one.
    let warm = LineFit::through(
        compared.iter().filter(|day| day.rise_k >= day.limit_k / 2.0).map(|day| (day.load_kw, day.rise_k)),
    );
    if share >= 1.0 && has_lasted && warm.correlation() > MIN_LOAD_CORRELATION {
        return FindingSign::Present(match has_supply {
            true => format!(
                "At like loads its return has risen by {rise_k:.1} K, as fouling makes it and a new heating curve or pump speed does not. A sensor for secondary_return_c would settle it, and give the loss."
            ),
            false => format!(
                "At like loads its return has risen by {rise_k:.1} K, as fouling makes it; a raised heating curve or a faster pump could too. A sensor for secondary_supply_c would rule those out, and one for secondary_return_c beside it would give the loss."
            ),
        });
    }
    if middle(last, |day| day.excess_k / day.limit_k) < CLEAN_SHARE {
        FindingSign::Absent
    } else {
        FindingSign::Unknown
    }
}
