//! Verdicts against a rating plate, and before the baseline is complete.

use super::{
    corrected::{fouling_for, solved_sample},
    *,
};
use crate::model::{ReferenceSource, Status::*};

/// Its plate states what the solved exchanger does at 148 kW with a tenth less UA than it has.
pub(super) fn with_plate() -> TestExchanger {
    let duty = solved_sample(START + 3 * DAY + 20 * HOUR, fouling_for(0.1)).values;
    let [t1, t2, t3, t4] = Field::TEMPERATURES.map(|field| duty.get(field).unwrap());
    let keys = format!(
        "rated_power_kw = {:?}\nrated_primary_supply_c = {t1:?}\nrated_primary_return_c = {t2:?}\n\
         rated_secondary_supply_c = {t3:?}\nrated_secondary_return_c = {t4:?}",
        duty.get(Field::Power).unwrap()
    );
    TestExchanger::registered(&keys, "")
}

#[test]
fn an_exchanger_that_was_always_fouled_is_flagged_in_two_weeks_and_its_baseline_never_counts_as_clean() {
    let mut tested = with_plate();
    tested.days_with_loss(120, 0.5).finish();
    let is_flagged =
        |day: &&FoulingStatus| day.status == HighlyFouled && day.diagnosis.reference == Some(ReferenceSource::Rating);
    assert!(tested.statuses()[13..].iter().all(is_flagged), "{:?}", tested.status_runs());
    assert_near(tested.last_loss(), 0.5, 0.06);
    assert_eq!(tested.alerts_of(AlertCode::Fouling), [AlertState::Raised]);
}

#[test]
fn a_clean_exchanger_with_a_plate_is_never_flagged() {
    let mut tested = with_plate();
    assert_eq!(tested.days_with_loss(120, 0.0).finish().last_status().status, Clean);
    assert!(tested.alerts().is_empty());
}

#[test]
fn without_a_plate_the_first_verdict_comes_before_the_baseline_is_complete() {
    let mut tested = TestExchanger::new("");
    let day = tested.days_with_loss(30, 0.0).finish().last_status();
    assert_eq!((day.status, day.diagnosis.reference), (Clean, Some(ReferenceSource::Baseline)));
}

#[test]
fn fouling_in_the_baseline_period_is_not_learnt_as_clean() {
    let mut tested = TestExchanger::new("");
    assert_eq!(tested.days_with_loss(35, 0.0).days_with_loss(85, 0.4).finish().last_status().status, HighlyFouled);
    assert_near(tested.last_loss(), 0.4, 0.06);
}
