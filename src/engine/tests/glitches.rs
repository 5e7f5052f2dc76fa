//! Substations whose readings invite a wrong verdict: glitches, and designs far from the usual.

use super::{
    corrected::{changed, fouling_for, solved_sample},
    *,
};
use crate::{methods::FitFailure, model::Status::*, physics::exchange::lmtd_k};

fn shifted(reading: Sample, fields: &[Field], kelvin: f64) -> Sample {
    fields.iter().fold(reading, |reading, field| changed(reading, *field, |celsius| celsius + kelvin))
}

const CONTROLLER: [Field; 2] = [Field::SecondarySupply, Field::SecondaryReturn];

/// A small counterflow exchanger behind a fast pump: T3 − T4 is 4 to 7 K, and T2 stays above T3.
fn small_exchanger_sample(time: Time, loss: f64) -> Sample {
    let (day, quarter) = (((time - START) / DAY) as f64, ((time - START) % DAY / (6 * HOUR)) as f64);
    let power_kw = 100.0 + 20.0 * (day * 0.45).sin() + 6.0 * (quarter - 1.5);
    let (t1, t4) = (70.0 + 0.25 * power_kw, 30.0 + 0.15 * power_kw);
    let t3 = t4 + power_kw / 18.0;
    let clean_k_kw = |primary_kw_k: f64| 0.35 * (primary_kw_k.powf(-0.7) + 18.0_f64.powf(-0.7)) + 0.02;
    // The clean exchanger cools the primary by about 39 K at 100 kW.
    let fouling_k_kw = clean_k_kw(100.0 / 39.0) * loss / (1.0 - loss);
    let (mut low, mut high) = (t4, t1);
    for _ in 0..40 {
        let t2 = (low + high) / 2.0;
        let needed_k = power_kw * (clean_k_kw(power_kw / (t1 - t2)) + fouling_k_kw);
        *(if lmtd_k(t1 - t3, t2 - t4).unwrap() > needed_k { &mut high } else { &mut low }) = t2;
    }
    sample(time, power_kw, [t1, low, t3, t4])
}

#[test]
fn impossible_days_are_set_aside_and_leave_no_trace_in_the_baseline_or_after_it() {
    for first_day in [3, 30, 75] {
        let (mut tested, mut spared) = (TestExchanger::new(""), TestExchanger::new(""));
        tested.days_with_loss(first_day, 0.0).days_of(3, |time| shifted(solved_sample(time, 0.0), &CONTROLLER, 20.0));
        spared.days_with_loss(first_day, 0.0).gap(3);
        [&mut tested, &mut spared].into_iter().for_each(|one| _ = one.days_with_loss(100 - first_day, 0.0).finish());
        for day in &tested.statuses()[first_day as usize..][..3] {
            assert_eq!((day.status, day.diagnosis.ua_loss), (NotAssessable, None));
            assert_eq!(day.diagnosis.findings[0].code, AlertCode::SensorFault);
        }
        assert_eq!(tested.last_status().status, Clean);
        assert_near(tested.last_loss(), spared.last_loss().unwrap(), 1e-3);
        assert_eq!(
            tested.alert_changes(),
            [AlertState::Raised, AlertState::Cleared].map(|to| (AlertCode::SensorFault, to))
        );
    }
}

#[test]
fn a_glitch_of_five_days_is_never_fouling_whatever_its_sensor_and_size() {
    let mut before = TestExchanger::new("");
    before.days_with_loss(70, 0.0);
    let sensors = Field::TEMPERATURES.iter().map(std::slice::from_ref).chain([&CONTROLLER[..]]);
    for (fields, kelvin) in sensors.flat_map(|fields| [-15.0, -3.0, 3.0, 15.0].map(|kelvin| (fields, kelvin))) {
        let mut tested =
            TestExchanger { exchanger: before.exchanger.clone(), day: before.day, ..TestExchanger::new("") };
        tested.days_of(5, |time| shifted(solved_sample(time, 0.0), fields, kelvin)).days_with_loss(15, 0.0).finish();
        assert!(tested.statuses().iter().all(|day| !day.status.is_fouled()), "{fields:?} by {kelvin} K");
        assert_eq!(tested.last_status().status, Clean, "{fields:?} by {kelvin} K");
        assert_near(tested.last_loss(), 0.0, 0.05);
    }
}

#[test]
fn a_glitch_does_not_clear_a_fouled_exchanger() {
    let mut tested = TestExchanger::new("");
    tested.days_with_loss(70, 0.0).days_with_loss(25, 0.4);
    tested.days_of(4, |time| shifted(solved_sample(time, fouling_for(0.4)), &[Field::PrimaryReturn], -7.0));
    assert_near(tested.days_with_loss(10, 0.4).finish().last_loss(), 0.4, 0.03);
    assert_eq!(tested.alerts_of(AlertCode::Fouling), [AlertState::Raised]);
    assert_eq!(tested.last_status().diagnosis.cleaning, None);
}

#[test]
fn a_small_counterflow_exchanger_is_not_called_co_current_and_its_loss_is_followed() {
    let mut tested = TestExchanger::new("");
    let first = small_exchanger_sample(START, 0.0).values;
    assert!(first.get(Field::PrimaryReturn) > first.get(Field::SecondarySupply));
    tested.days_of(85, |time| small_exchanger_sample(time, 0.0));
    assert_eq!(tested.status_runs(), [(Learning, 19), (Clean, 65)]);
    let loss_at = |time: Time| 0.5 * (((time - START) as f64 / DAY as f64 - 85.0) / 65.0).min(1.0);
    tested.days_of(95, |time| small_exchanger_sample(time, loss_at(time))).finish();
    assert!(tested.statuses()[130..].iter().all(|day| day.status == HighlyFouled), "{:?}", tested.status_runs());
    assert_near(tested.last_loss(), 0.5, 0.05);
    assert!(tested.statuses().iter().all(|day| day.diagnosis.findings.is_empty()));
}

#[test]
fn a_fit_that_fails_is_counted_and_leaves_no_estimate() {
    let mut tested = TestExchanger::new("");
    assert_eq!(tested.days_with_loss(70, 0.0).out.failed_fits, [0; FitFailure::ALL.len()]);
    // The return is off by 4 K in turns, so that no day's mean jumps, and no exchanger fits.
    let wild = |time: Time| {
        let is_high = (time / (6 * HOUR) + time / DAY) % 2 == 0;
        shifted(solved_sample(time, 0.0), &[Field::PrimaryReturn], if is_high { 4.0 } else { -4.0 })
    };
    let last = tested.days_of(40, wild).finish().last_status();
    assert_eq!((last.status, last.diagnosis.ua_loss), (NotAssessable, None));
    assert!(tested.out.failed_fits.iter().sum::<u64>() > 0);
}

#[test]
fn a_baseline_judged_against_itself_has_lost_nothing() {
    let mut tested = TestExchanger::new("");
    let same_day = |time: Time| Sample { time, ..solved_sample(START + (time - START) % DAY, 0.0) };
    assert_near(tested.days_of(75, same_day).finish().last_loss(), 0.0, 1e-3);
}

#[test]
fn a_glitch_that_flatters_a_clean_exchanger_for_ten_days_does_not_become_its_baseline() {
    let mut tested = TestExchanger::new("");
    tested.days_with_loss(70, 0.0).days_with_loss(10, -0.4).days_with_loss(20, 0.0).finish();
    assert!(tested.statuses()[80..].iter().all(|day| day.status == Clean), "{:?}", tested.status_runs());
    assert_near(tested.last_loss(), 0.0, 0.02);
}

#[test]
fn a_flow_meter_that_reads_half_for_five_days_is_no_fouling() {
    let mut tested = TestExchanger::new("");
    let halved = |time| changed(solved_sample(time, 0.0), Field::Power, |power_kw| power_kw / 2.0);
    tested.days_with_loss(70, 0.0).days_of(5, halved).days_with_loss(20, 0.0).finish();
    assert!(tested.statuses().iter().all(|day| !day.status.is_fouled()), "{:?}", tested.status_runs());
    assert_near(tested.last_loss(), 0.0, 0.05);
}
