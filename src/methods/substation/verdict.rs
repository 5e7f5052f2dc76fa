//! The verdict of the corrected estimate, which is given only where the estimate's interval supports it.

use super::{
    corrected::LossEstimate,
    cross_check::TemperatureCheck,
    history::OperatingHistory,
    jumps::GLITCH_DAYS,
    memory::{AddDayOutcome, SubstationMemory},
};
use crate::{
    config::VerdictSettings,
    methods::common::{
        fit_failure::FitFailure,
        verdict::{
            LossEvidence, NoVerdict, advice, decide_verdict, learning, loss_range, no_fit, percent, ruled_out_by,
        },
    },
    model::{AlertCode, Status, date},
};

/// The temperatures show nothing if they allow no more than this share of `verdict.partially_fouled`.
const VISIBLE_SHARE_OF_BAND: f64 = 0.25;

/// `clean` needs the last days by themselves to rule out this many times `verdict.highly_fouled`.
pub const RULED_OUT_PER_BAND: f64 = 1.4;

const FIT_ON_BOUND: &str = "The fit of its readings ended outside the range of real exchangers; \
                            check that all sensors belong to one exchanger.";
/// The start of the reason for an interval that is too wide.
pub const UNCERTAIN_LOSS: &str = "The loss is uncertain";
const UNSTEADY_DAY: &str = "The load was not steady for long enough to compare on this day.";

/// The status and the reason while the baseline is incomplete.
pub fn still_learning(history: &OperatingHistory, settings: &VerdictSettings) -> (Status, String) {
    learning(history.baseline().len(), settings.baseline_days)
}

/// The status and its reason by the corrected method.
pub(super) fn corrected_verdict(
    memory: &SubstationMemory,
    outcome: &AddDayOutcome,
    settings: &VerdictSettings,
) -> (Status, String) {
    if let Some(detail) = memory.piping_fault() {
        return ruled_out_by(detail);
    }
    let judged = match &memory.estimate {
        _ if !memory.history.can_judge() => None,
        _ if outcome.fit_failure == Some(FitFailure::OnBound) => Some((Status::NotAssessable, FIT_ON_BOUND.to_owned())),
        _ if outcome.fitted.is_none() && outcome.fit_failure.is_none() && !outcome.bears_out_estimate => {
            Some((Status::InsufficientData, UNSTEADY_DAY.to_owned()))
        }
        Some(estimate) if estimate.needs_failed_sensor() => {
            memory.findings.get(AlertCode::SensorFault).map(ruled_out_by).or(Some(no_fit()))
        }
        Some(estimate) if estimate.fits() => {
            let is_sparse = memory.tracker.hot_water.is_some_and(|prior| prior.is_unconfirmed);
            let is_doubtful = memory.findings.is_suspected(AlertCode::SecondaryBypass)
                || !memory.history.can_compare()
                || (is_sparse && estimate.ua_loss.estimate < settings.highly_fouled);
            let judged = judge_estimate(estimate, is_doubtful, settings);
            let withheld = contradiction(judged.0, estimate, memory, settings)
                .or_else(|| lack_of_recent_evidence(judged.0, memory, settings))
                .or_else(|| possible_glitch(judged.0, memory, outcome));
            Some(withheld.unwrap_or(judged))
        }
        Some(estimate) => Some((Status::NotAssessable, misfit_reason(estimate))),
        None => Some(no_fit()),
    };
    judged
        .filter(|(status, _)| status.is_verdict() || !memory.history.is_learning())
        .unwrap_or_else(|| still_learning(&memory.history, settings))
}

/// Withholds a verdict that the measured temperatures contradict: `clean` while they show more than the upper band, or a
/// flag while they show nothing.
fn contradiction(
    status: Status,
    estimate: &LossEstimate,
    memory: &SubstationMemory,
    settings: &VerdictSettings,
) -> Option<NoVerdict> {
    let (baseline, days) = (memory.history.baseline(), memory.history.since_cleaning());
    // While the baseline grows, its later half is the window.
    let baseline = if memory.history.can_compare() { baseline } else { &baseline[..baseline.len().div_ceil(2)] };
    let baseline = memory.tracker.before_fouling(baseline);
    // At a light load the fit can take a sudden fouling for a drift after all, so no drift explains the return then.
    let has_offset = memory.findings.is_suspected(AlertCode::SensorOffset) && memory.tracker.fouled_from.is_none();
    let after_baseline = baseline.last()?.day + 1;
    let check = TemperatureCheck::new(baseline, days, memory.tracker.last_fitted(), |day| {
        match has_offset && day >= after_baseline {
            true => estimate.changed_errors_k,
            false => memory.tracker.corrections.errors_k_on(day),
        }
    });
    let reason = if status == Status::Clean && check.shows_more_than(settings.highly_fouled)? {
        "Its return is much warmer than in its baseline at like flows, yet the fit finds little fouling; check the two return sensors, and then the exchanger."
    } else if status.is_fouled() && check.shows_less_than(VISIBLE_SHARE_OF_BAND * settings.partially_fouled)? {
        "The fit finds fouling, yet its return is no warmer than in its baseline at like flows; check the sensors."
    } else {
        return None;
    };
    Some((Status::NotAssessable, reason.to_owned()))
}

/// Withholds a verdict that rests on the window's earlier days alone. At a light load a large exchanger cools as well
/// fouled as clean, so a sudden loss or a cleaning can pass unseen.
fn lack_of_recent_evidence(status: Status, memory: &SubstationMemory, settings: &VerdictSettings) -> Option<NoVerdict> {
    let other_loss = if status == Status::Clean { (RULED_OUT_PER_BAND * settings.highly_fouled).min(0.9) } else { 0.0 };
    let reason = "At its recent load, the return of this exchanger would be much the same clean as fouled; a colder spell will tell.";
    (status.is_verdict() && !memory.tracker.last_days_rule_out(other_loss, memory.history.since_cleaning())?)
        .then(|| (Status::NotAssessable, reason.to_owned()))
}

/// Withholds a flag while a step that was too small or too gradual to be held back may still be a glitch: it is no older
/// than one, or T3 − T4 has stepped against the load too, as it does when the flow meter fails.
fn possible_glitch(status: Status, memory: &SubstationMemory, outcome: &AddDayOutcome) -> Option<NoVerdict> {
    let first_day = memory.tracker.confirmed_step().filter(|_| status.is_fouled())?;
    let age_days = memory.history.since_cleaning().iter().rev().take_while(|day| day.day >= first_day).count();
    (age_days <= GLITCH_DAYS || outcome.steps_with_heat_balance).then(|| {
        let reason = format!(
            "Its return stepped on {}, and more days are needed to tell fouling from a passing fault of a sensor.",
            date(first_day)
        );
        (Status::NotAssessable, reason)
    })
}

/// The reason to give when the model does not fit the readings.
fn misfit_reason(estimate: &LossEstimate) -> String {
    let [baseline_k, window_k] = estimate.misfit_k;
    let period = if baseline_k > window_k { "in its baseline" } else { "on recent days" };
    format!(
        "Its return strays {:.1} K from that of any single exchanger {period}; \
         check that all sensors belong to one exchanger and share one clock.",
        baseline_k.max(window_k)
    )
}

/// A fouled verdict needs the loss to be almost surely above half of `partially_fouled`, and a clean verdict needs
/// `highly_fouled` to be ruled out. A bypass takes the secondary flow far from the baseline's flows, a young baseline
/// has seen few, and sparse readings can make a new pump speed look like a small loss. Each `is_doubtful`, and the loss
/// must then be almost surely above the whole of `partially_fouled`.
fn judge_estimate(estimate: &LossEstimate, is_doubtful: bool, settings: &VerdictSettings) -> (Status, String) {
    let loss = estimate.ua_loss;
    let status = settings.band(loss.estimate);
    let (middle, range) = (percent(loss.estimate), loss_range(loss));
    let min_flagged_loss = settings.partially_fouled / if is_doubtful { 1.0 } else { 2.0 };
    let verdict = decide_verdict(LossEvidence {
        band: status,
        highest_loss: loss.high,
        loss_to_rule_out: settings.highly_fouled,
        is_surely_fouled: estimate.loss_lower_bound >= min_flagged_loss,
    });
    let is_supported = verdict.is_some();
    let reason = match estimate.open_step {
        _ if is_supported && middle <= 0.0 => {
            format!("Its heat transfer is as good as in its baseline (a loss of {range}); {}.", advice(status))
        }
        _ if is_supported => {
            format!("It has lost {middle} % of its heat transfer ({range}); {}.", advice(status))
        }
        Some(day) => format!(
            "Its return stepped on {}, and more days are needed to tell fouling from a sensor's offset.",
            date(day)
        ),
        None => {
            format!("{UNCERTAIN_LOSS} ({range}): its load varies too little, or its readings too much, to tell.")
        }
    };
    (verdict.unwrap_or(Status::NotAssessable), reason)
}
