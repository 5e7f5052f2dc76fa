//! The paper's figures, the bands, the days without a verdict, and cleanings.

use super::*;
use crate::model::{AlertState, Asset, Severity, Status::*};

#[test]
fn table_2_of_the_paper_comes_out() {
    // Peak kW, clean slope, reduction in percent, LMTD clean and fouled, as Guelpa and Verda print them.
    let table = [
        (58.0, 0.055, 57.0, 18.0, 43.0),
        (54.0, 0.050, 20.0, 20.0, 25.0),
        (563.0, 0.036, 42.0, 28.0, 49.0),
        (87.0, 0.045, 28.0, 22.0, 30.0),
        (154.0, 0.061, 56.0, 16.0, 37.0),
        (49.0, 0.029, 51.0, 34.0, 69.0),
        (52.0, 0.046, 54.0, 22.0, 48.0),
    ];
    for (peak_kw, clean_slope, percent, clean_k, fouled_k) in table {
        let load_kw = |time: Time| peak_kw * (0.4 + 0.1 * ((time / DAY) % 7) as f64);
        let mut tested = TestExchanger::with_slope_method();
        tested.days_of(60, |time| sample(time, load_kw(time), with_lmtd(clean_k)));
        tested.days_of(30, |time| sample(time, load_kw(time), with_lmtd(fouled_k))).finish();
        let last = tested.last_status();
        assert_near(last.diagnosis.slope.unwrap().clean_per_k, clean_slope, 0.0016);
        assert_near(last.diagnosis.slope.unwrap().reduction, percent / 100.0, 0.014);
        assert_near(last.diagnosis.slope.unwrap().reduction, 1.0 - clean_k / fouled_k, 1e-5);
        assert_eq!(last.status, if percent > 25.0 { HighlyFouled } else { PartiallyFouled });
    }
}

/// Clean at the paper's 120/65 °C, then with the return that takes 14 % more exergy.
fn fouled_as_in_turin(settings: &str) -> (DayHeatAndCost, DayHeatAndCost) {
    let mut tested = TestExchanger::new(&format!("verdict.method = 'slope'\n{settings}"));
    tested.days(61, 100.0, [120.0, 65.0, 70.0, 60.0]).days(30, 100.0, [120.0, 99.839, 70.0, 60.0]).finish();
    (tested.balances()[60], tested.balances()[90])
}

#[test]
fn the_papers_1_6_percent_comes_out() {
    let (clean, fouled) = fouled_as_in_turin("");
    assert_near(clean.exergy_kwh, 2400.0 * 0.25156, 0.02);
    assert_eq!(clean.exergy_loss_kwh, Some(0.0));
    assert_near(fouled.exergy_kwh, 1.14 * 2400.0 * 0.25156, 0.1);
    let clean_fuel_kwh = 0.96 * clean.exergy_kwh.unwrap() / 0.59 + 0.04 * clean.heat_kwh / 0.9;
    assert_near(fouled.extra_fuel_kwh.map(|extra| 0.13 * extra / clean_fuel_kwh), 0.0164, 0.0001);
}

#[test]
fn the_loss_is_priced_by_fuel_water_and_return_temperature() {
    let (_, fouled) = fouled_as_in_turin("[costs]\nfuel_per_mwh = 50\npumping_per_m3 = 0.02\nreturn_per_mwh_k = 0.1");
    let fuel_kwh = 0.14 * 2400.0 * 0.25156 * 0.96 / 0.59;
    // iapws 1.5.5: enthalpies at 120, 99.839 and 65 °C, and densities at the last two.
    let volume_m3 = 2400.0 * 3600.0 * (1.0 / ((504.770 - 419.547) * 959.171) - 1.0 / ((504.770 - 273.384) * 981.221));
    assert_near(fouled.clean_return_c, 65.0, 0.01);
    assert_near(fouled.extra_volume_m3, volume_m3, 0.1);
    assert_near(fouled.co2_kg, fuel_kwh * 0.202, 0.05);
    assert_near(fouled.cost, fuel_kwh * 0.05 + volume_m3 * 0.02 + 2.4 * 34.839 * 0.1, 0.02);
}

#[test]
fn the_ambient_can_be_the_outdoor_temperature() {
    let mut tested = TestExchanger::new("exergy.ambient = 'outdoor'");
    tested.days_of(1, |time| {
        let mut reading = sample(time, 100.0, [120.0, 65.0, 70.0, 60.0]);
        reading.values.set(Field::Outdoor, -10.0);
        reading
    });
    assert_near(tested.finish().balances()[0].exergy_kwh, 2400.0 * (1.0 - (1.0 - 0.25156) * 263.15 / 273.15), 0.02);
}

#[test]
fn power_flow_and_counters_give_the_same_heat() {
    // iapws 1.5.5: a kilogram gives 273.181 kJ from 120 to 55 °C, where a cubic metre holds 986.358 kg.
    let (kg_s, m3_h) = (100.0 / 273.181, 100.0 / 273.181 * 3600.0 / 986.358);
    let sources = [
        (Field::PrimaryMassFlow, kg_s, 0.0),
        (Field::PrimaryVolumeFlow, m3_h, 0.0),
        (Field::Energy, 500.0, 100.0),
        (Field::Volume, 7.0, m3_h),
    ];
    for (field, first, per_hour) in sources {
        let mut tested = TestExchanger::with_slope_method();
        tested.days_of(2, |time| {
            let mut reading = sample(time, f64::NAN, [120.0, 55.0, 70.0, 50.0]);
            reading.values.set(field, first + per_hour * ((time - START) / HOUR) as f64);
            reading
        });
        assert_near(Some(tested.finish().balances()[1].heat_kwh), 2400.0, 2.4);
        assert_eq!(tested.last_status().diagnosis.data.steady_hours, 23.0, "{field:?}");
    }
}

#[test]
fn a_spike_leaves_the_totals_unmoved() {
    for spike_kw in [22_000.0, 220_000.2, 8_000_001.0] {
        let mut tested = TestExchanger::with_slope_method();
        tested
            .days_of(1, |time| sample(time, if time == START + 9 * HOUR { spike_kw } else { 300.0 }, with_lmtd(20.0)));
        assert_eq!(tested.finish().balances()[0].heat_kwh, 7200.0);
        assert_eq!(tested.out.rejected.count(RejectReason::ImplausibleValue), 1);
    }
}

#[test]
fn the_estimate_and_the_alert_outlast_a_gap_and_the_summer() {
    let mut tested = TestExchanger::with_slope_method();
    tested.days(60, 100.0, with_lmtd(20.0)).days(30, 100.0, with_lmtd(25.0));
    tested.gap(5).days(150, 0.0, with_lmtd(20.0)).days(1, 100.0, with_lmtd(25.0)).finish();
    // Each fouled day adds 20/30 of a point, so the 23rd passes 15 %.
    let status_runs = [
        (Learning, 60),
        (Clean, 22),
        (PartiallyFouled, 8),
        (InsufficientData, 5),
        (NotOperating, 150),
        (PartiallyFouled, 1),
    ];
    assert_eq!(tested.status_runs(), status_runs);
    tested.statuses()[89..].iter().for_each(|day| assert_near(day.diagnosis.slope.unwrap().reduction, 0.2, 1e-5));
    assert_eq!(tested.balances().len(), 91);
    let alerts = tested.fouling_alerts();
    assert_eq!(
        alerts.iter().map(|a| (a.state, a.severity)).collect::<Vec<_>>(),
        [(AlertState::Raised, Severity::Warning)]
    );
    assert_eq!(alerts[0].header.time, timestamp(START + 83 * DAY));
}

#[test]
fn crossed_temperatures_are_named() {
    let mut tested = TestExchanger::with_slope_method();
    let last = tested.days(61, 100.0, [80.0, 39.5, 50.0, 40.0]).finish().last_status();
    assert_eq!(
        (last.status, last.diagnosis.slope.unwrap().reduction, last.diagnosis.data.crossed_hours),
        (NotAssessable, None, 23.0)
    );
    assert!(last.reason.contains("temperatures cross in 100 %"), "{}", last.reason);
}

#[test]
fn without_secondary_temperatures_there_is_exergy_but_no_verdict() {
    let mut tested = TestExchanger::with_slope_method();
    tested.days(2, 100.0, [120.0, 65.0, f64::NAN, f64::NAN]).finish();
    assert_eq!(tested.status_runs(), [(NotAssessable, 2)]);
    assert_near(tested.balances()[1].exergy_kwh, 2400.0 * 0.25156, 0.02);
}

#[test]
fn a_summers_trickle_does_not_become_the_baseline() {
    let mut tested = TestExchanger::with_slope_method();
    tested.days(70, 3.0, with_lmtd(2.0)).days(61, 50.0, with_lmtd(20.0)).finish();
    assert_eq!(tested.last_status().status, Clean);
    assert_near(tested.last_status().diagnosis.slope.unwrap().clean_per_k, 0.05, 1e-6);
}

#[test]
fn a_cleaning_clears_the_alert_and_starts_a_new_baseline() {
    let mut tested = TestExchanger::with_slope_method();
    tested.cleaned(START + 100 * DAY).days(60, 100.0, with_lmtd(20.0)).days(40, 100.0, with_lmtd(40.0));
    tested.days(61, 100.0, with_lmtd(16.0)).finish();
    assert_eq!(tested.status_runs().split_off(3), [(HighlyFouled, 25), (Learning, 60), (Clean, 1)]);
    assert_near(tested.last_status().diagnosis.slope.unwrap().clean_per_k, 1.0 / 16.0, 1e-6);
    let alerts = tested.fouling_alerts();
    let states: Vec<_> = alerts.iter().map(|alert| alert.state).collect();
    assert_eq!(states, [AlertState::Raised, AlertState::Escalated, AlertState::Cleared]);
    assert!(alerts.iter().all(|alert| alert.alert_id == alerts[0].alert_id));
    assert_eq!(alerts[2].header.time, timestamp(START + 100 * DAY));
}

#[test]
fn a_cleaning_reported_weeks_late_gives_the_same_baseline() {
    let reported_after = |days| {
        let mut tested = TestExchanger::with_slope_method();
        tested.days(200, 100.0, with_lmtd(40.0)).days(10, 100.0, with_lmtd(16.0)).days(days, 100.0, with_lmtd(17.0));
        tested
            .cleaned(START + 200 * DAY - HOUR)
            .days(80 - days, 100.0, with_lmtd(17.0))
            .finish()
            .last_status()
            .diagnosis
            .slope
    };
    assert_near(reported_after(0).unwrap().clean_per_k, (10.0 / 16.0 + 50.0 / 17.0) / 60.0, 1e-6);
    assert_eq!(reported_after(30), reported_after(0));
    assert_eq!(reported_after(75), reported_after(0));
}

#[test]
fn the_field_tests_baseline_absorbs_old_fouling() {
    let mut tested = TestExchanger::new("[verdict]\nmethod = 'slope'\nbaseline = 'all_but_window'");
    tested.days(60, 100.0, with_lmtd(20.0)).days(270, 100.0, with_lmtd(25.0)).finish();
    assert_near(tested.last_status().diagnosis.slope.unwrap().clean_per_k, (60.0 / 20.0 + 240.0 / 25.0) / 300.0, 1e-6);
}

#[test]
fn an_area_adds_the_fouling_resistance() {
    let mut tested = TestExchanger::with_slope_method();
    let mut registry = Registry::default();
    registry
        .insert(Asset {
            id: "S1".to_owned(),
            design: [(crate::model::DesignKey::Area, 2.0)].into_iter().collect(),
            ..Asset::default()
        })
        .unwrap();
    tested.engine.registry.replace(Arc::new(registry));
    tested.days(60, 100.0, with_lmtd(20.0)).days(30, 100.0, with_lmtd(25.0)).finish();
    assert_near(tested.last_status().diagnosis.fouling_resistance_m2_k_w, 2.0 * (1.0 / 4000.0 - 1.0 / 5000.0), 1e-8);
}
