//! The corrected estimate and the findings, on an exchanger that is solved here from its LMTD.

use super::*;
use crate::{
    model::{AlertCode, AlertState, CleaningAdvice, CostReference, GrowthLaw, Status::*},
    physics::exchange::lmtd_k,
};

/// A fixed-speed pump, and a load that follows the days' weather and the hour. `fouling` is added to 1/UA, in K/kW.
pub(super) fn solved_sample(time: Time, fouling: f64) -> Sample {
    let (day, quarter) = (((time - START) / DAY) as f64, ((time - START) % DAY / (6 * HOUR)) as f64);
    let power_kw = 100.0 + 30.0 * (day * 0.45).sin() + 12.0 * (quarter - 1.5);
    let (t1, t4) = (90.0, 30.0 + 0.1 * power_kw);
    let t3 = t4 + power_kw / 8.0;
    let (mut low, mut high) = (t4, t1);
    for _ in 0..40 {
        let t2 = (low + high) / 2.0;
        let is_too_warm = lmtd_k(t1 - t3, t2 - t4).unwrap() > power_kw * (clean_k_kw(power_kw / (t1 - t2)) + fouling);
        *(if is_too_warm { &mut high } else { &mut low }) = t2;
    }
    sample(time, power_kw, [t1, low, t3, t4])
}

fn clean_k_kw(primary_kw_k: f64) -> f64 {
    0.17 * (primary_kw_k.powf(-0.7) + 8.0_f64.powf(-0.7)) + 0.015
}

/// The median load of 100 kW cools the primary by about 47 K.
pub(super) fn fouling_for(loss: f64) -> f64 {
    clean_k_kw(100.0 / 47.0) * loss / (1.0 - loss)
}

pub(super) fn changed(mut reading: Sample, field: Field, change: impl Fn(f64) -> f64) -> Sample {
    reading.values.set(field, change(reading.values.get(field).unwrap()));
    reading
}

impl TestExchanger {
    pub(super) fn days_with_loss(&mut self, days: i64, loss: f64) -> &mut Self {
        self.days_of(days, |time| solved_sample(time, fouling_for(loss)))
    }

    pub(super) fn last_loss(&self) -> Option<f64> {
        self.last_status().diagnosis.ua_loss.map(|loss| loss.estimate)
    }

    /// The alert changes, without the return temperature alerts that accompany most faults.
    pub(super) fn alert_changes(&self) -> Vec<(AlertCode, AlertState)> {
        self.alerts()
            .iter()
            .filter(|alert| alert.code != AlertCode::ReturnTemperature)
            .map(|alert| (alert.code, alert.state))
            .collect()
    }
}

#[test]
fn a_sudden_loss_is_flagged_within_a_week_and_measured() {
    let mut tested = TestExchanger::new("");
    assert_eq!(tested.days_with_loss(70, 0.0).days_with_loss(7, 0.3).last_status().status, HighlyFouled);
    let loss = tested.days_with_loss(23, 0.3).finish().last_status().diagnosis.ua_loss.unwrap();
    assert!(loss.low < 0.3 && loss.high > 0.3 && loss.high - loss.low < 0.08, "{loss:?}");
    assert_eq!(tested.status_runs()[0], (Learning, 19));
    assert_eq!(tested.alert_changes(), [(AlertCode::Fouling, AlertState::Raised)]);
    assert!(tested.alerts()[1].reason.contains("the likely cause is fouling"));

    let hours = || (99 * 24..100 * 24).map(|hour| solved_sample(START + hour * HOUR, 0.0).values);
    let weighted =
        |field| hours().map(|values| values.get(Field::Power).unwrap() * values.get(field).unwrap()).sum::<f64>();
    let clean_c = weighted(Field::PrimaryReturn) / hours().map(|values| values.get(Field::Power).unwrap()).sum::<f64>();
    assert_near(tested.balances()[99].clean_return_c, clean_c, 0.2);
}

#[test]
fn an_offset_that_makes_the_returns_cross_does_not_stop_the_verdict() {
    let mut tested = TestExchanger::new("");
    let offset = |reading| changed(reading, Field::SecondaryReturn, |celsius| celsius + 3.0);
    assert!(
        tested.days_of(70, |time| offset(solved_sample(time, 0.0))).statuses().iter().any(|day| day
            .diagnosis
            .data
            .crossed_hours
            > 12.0)
    );
    tested.days_of(30, |time| offset(solved_sample(time, fouling_for(0.2))));
    assert_near(tested.finish().last_loss(), 0.2, 0.03);
}

#[test]
fn each_fault_has_its_own_alert_and_is_never_fouling() {
    type Fault = fn(Sample) -> Sample;
    let faults: [(AlertCode, Fault); 4] = [
        (AlertCode::SensorOffset, |reading| changed(reading, Field::PrimaryReturn, |celsius| celsius + 2.5)),
        (AlertCode::SensorOffset, |reading| changed(reading, Field::SecondaryReturn, |celsius| celsius - 2.5)),
        (AlertCode::SensorStuck, |reading| changed(reading, Field::PrimaryReturn, |_| 50.0)),
        (AlertCode::SensorsSwapped, |reading| {
            let [t3, t4] =
                [Field::SecondarySupply, Field::SecondaryReturn].map(|field| reading.values.get(field).unwrap());
            changed(changed(reading, Field::SecondarySupply, |_| t4), Field::SecondaryReturn, |_| t3)
        }),
    ];
    for (code, fault) in faults {
        let mut tested = TestExchanger::new("");
        tested.days_with_loss(70, 0.0).days_of(30, |time| fault(solved_sample(time, 0.0)));
        assert_eq!(tested.last_status().diagnosis.findings[0].code, code);
        assert_eq!(tested.days_with_loss(35, 0.0).finish().last_status().status, Clean);
        assert_eq!(tested.alert_changes(), [(code, AlertState::Raised), (code, AlertState::Cleared)]);
        assert!(tested.statuses().iter().all(|day| !day.status.is_fouled()), "{code:?}");
    }
}

#[test]
fn readings_that_fit_no_exchanger_get_no_verdict_until_good_ones_replace_them() {
    let mut tested = TestExchanger::new("");
    let wild = |time: Time| {
        changed(solved_sample(time, 0.0), Field::PrimaryReturn, |celsius| {
            celsius + ((time / (6 * HOUR)).pow(2) % 11) as f64
        })
    };
    let last = tested.days_of(70, wild).last_status();
    assert_eq!((last.status, last.diagnosis.ua_loss), (NotAssessable, None));
    assert!(last.reason.contains("strays"), "{}", last.reason);
    assert_eq!(tested.days_with_loss(100, 0.0).last_status().status, Clean);
}

#[test]
fn a_cleaning_without_a_record_is_recognised_and_its_gain_reported() {
    let mut tested = TestExchanger::new("");
    let last = tested.days_with_loss(70, 0.0).days_with_loss(30, 0.3).days_with_loss(35, 0.0).finish().last_status();
    let cleaning = last.diagnosis.cleaning.unwrap();
    assert_eq!((last.status, cleaning.recorded, cleaning.first_day), (Clean, false, jiff::civil::date(2024, 4, 10)));
    assert_near(cleaning.ua_loss_removed, 0.3, 0.03);
    // Equation 7: the mean daily exergy ratio after the cleaning, minus the mean before.
    let ratio = |days: &[DayHeatAndCost]| {
        days.iter().map(|day| day.exergy_kwh.unwrap() / day.heat_kwh).sum::<f64>() / days.len() as f64
    };
    let expected = ratio(&tested.balances()[100..130]) - ratio(&tested.balances()[70..99]);
    assert!(expected < -0.003);
    assert_near(cleaning.exergy_ratio_change, expected, 5e-4);
    assert_eq!(
        tested.alert_changes(),
        [(AlertCode::Fouling, AlertState::Raised), (AlertCode::Fouling, AlertState::Cleared)]
    );
}

#[test]
fn a_dirty_baseline_is_replaced_by_better_days() {
    let mut tested = TestExchanger::new("");
    assert_near(tested.days_with_loss(80, 0.3).days_with_loss(70, 0.0).last_loss(), 0.0, 0.01);
    assert_near(tested.days_with_loss(20, 0.3).last_loss(), 0.3, 0.03);
}

#[test]
fn steady_growth_is_forecast() {
    // The loss reaches 25 % on day 260, which is 2024-09-17. The months not yet seen are taken to have a summer.
    let growing = |time: Time| {
        solved_sample(time, fouling_for(0.25) * ((time - START) as f64 / DAY as f64 - 60.0).max(0.0) / 200.0)
    };
    let mut tested = TestExchanger::new("costs.cleaning = 0");
    let forecast = tested.days_of(250, growing).last_status().diagnosis.forecast.unwrap();
    assert_eq!(
        (forecast.law, forecast.next_status, forecast.cleaning),
        (GrowthLaw::Linear, Some(HighlyFouled), Some(CleaningAdvice::Now))
    );
    let dates = jiff::civil::date(2024, 9, 7)..jiff::civil::date(2024, 11, 7);
    assert!(dates.contains(&forecast.next_status_on.unwrap()), "{forecast:?}");
}

#[test]
fn a_heat_meter_alone_is_compared_with_the_target_return() {
    let mut tested = TestExchanger::new("exergy.target_return_c = 55");
    let day = tested.days(2, 100.0, [120.0, 65.0, f64::NAN, f64::NAN]).finish().balances()[1];
    assert_eq!((day.basis, day.cooling_k, day.clean_return_c), (Some(CostReference::TargetReturn), Some(55.0), None));
    let ratio = |return_k: f64| 1.0 - 273.15 * (393.15 / return_k).ln() / (393.15 - return_k);
    assert_near(day.exergy_loss_kwh, 2400.0 * (ratio(338.15) - ratio(328.15)), 0.01);
    // iapws 1.5.5: from 120 °C a kilogram gives 231.386 kJ down to 65 °C and 273.181 down to 55, with these densities.
    assert_near(day.extra_volume_m3, 2400.0 * 3600.0 * (1.0 / (231.386 * 981.221) - 1.0 / (273.181 * 986.358)), 0.02);
    assert_eq!(tested.last_status().status, NotAssessable);
}
