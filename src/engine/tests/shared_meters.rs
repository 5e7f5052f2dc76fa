//! Hot water on the heating's meter, mixed here by the heat balance into the readings of a solved exchanger.

use super::{
    corrected::{changed, fouling_for, solved_sample},
    *,
};
use crate::model::Status::*;

/// The hot water's load in kW and its primary capacity rate in kW/K, at a supply of 90 °C. The circulation returns at
/// 53 °C and the draws at 22 °C, plus their part of `warmer_k`. Taps run from 6 to 22 o'clock.
fn hot_water(time: Time, tenants: f64, warmer_k: [f64; 2]) -> (f64, f64) {
    let hour = (time - START) / HOUR;
    let draw_kw = if (6..22).contains(&(hour % 24)) { tenants * (hour * hour % 37 + hour % 5) as f64 } else { 0.0 };
    (6.0 + draw_kw, 6.0 / (37.0 - warmer_k[0]) + draw_kw / (68.0 - warmer_k[1]))
}

pub(super) fn mixed_sample(time: Time, loss: f64, tenants: f64) -> Sample {
    let (heating, (water_kw, water_kw_k)) =
        (solved_sample(time, fouling_for(loss)), hot_water(time, tenants, [0.0; 2]));
    let [heating_kw, return_c] = [Field::Power, Field::PrimaryReturn].map(|field| heating.values.get(field).unwrap());
    let mixed_c = 90.0 - (heating_kw + water_kw) / (heating_kw / (90.0 - return_c) + water_kw_k);
    changed(changed(heating, Field::Power, |kw| kw + water_kw), Field::PrimaryReturn, |_| mixed_c)
}

#[test]
fn the_heating_is_judged_through_the_mixed_return_and_priced_alone() {
    let (mut shared, mut alone) = (TestExchanger::new(""), TestExchanger::new(""));
    assert_eq!(shared.days_of(80, |time| mixed_sample(time, 0.0, 1.0)).last_status().status, Clean);
    shared.days_of(40, |time| mixed_sample(time, 0.4, 1.0)).finish();
    assert_eq!(shared.last_status().status, HighlyFouled);
    assert_eq!(shared.last_status().diagnosis.findings[0].code, AlertCode::SharedMeter);
    assert_near(shared.last_loss(), 0.4, 0.06);

    // Fouling adds the same water with a heater beside the exchanger as without one.
    alone.days_with_loss(80, 0.0).days_with_loss(40, 0.4).finish();
    let extra_m3 =
        |tested: &TestExchanger| tested.balances()[110..].iter().map(|day| day.extra_volume_m3).sum::<Option<f64>>();
    assert_near(extra_m3(&shared), extra_m3(&alone).unwrap(), 0.2 * extra_m3(&alone).unwrap());
}

#[test]
fn more_or_fewer_tenants_are_not_fouling() {
    for tenants in [0.5, 1.7] {
        let mut tested = TestExchanger::new("");
        tested.days_of(80, |time| mixed_sample(time, 0.0, 1.0)).days_of(50, |time| mixed_sample(time, 0.0, tenants));
        assert_eq!(tested.finish().last_status().status, Clean);
        assert!(tested.fouling_alerts().is_empty(), "{tenants}");
    }
}

/// The meter alone, with heating from October to April. The heater's return is `warmer_k` higher in the second year.
fn two_years_of_meter_readings(warmer_k: [f64; 2]) -> TestExchanger {
    let mut tested = TestExchanger::new("");
    tested.days_of(640, |time| {
        let day = (time - START) / DAY;
        let (water_kw, water_kw_k) = hot_water(time, 1.0, if day > 365 { warmer_k } else { [0.0; 2] });
        let heating_kw = (150.0 * (std::f64::consts::TAU * (day - 15) as f64 / 365.0).cos() + 30.0).max(0.0);
        let capacity_kw_k = water_kw_k + heating_kw / (58.0 - 0.1 * heating_kw);
        let power_kw = water_kw + heating_kw;
        sample(time, power_kw, [90.0, 90.0 - power_kw / capacity_kw_k, f64::NAN, f64::NAN])
    });
    tested
}

#[test]
fn a_scaled_heater_is_named_in_the_next_summer_with_its_excess_return() {
    // Scale warms the draws' return. A raised set point warms the circulation's as much.
    let [healthy, raised, scaled] = [[0.0, 0.0], [5.0, 5.0], [1.0, 14.0]].map(two_years_of_meter_readings);
    assert_eq!([healthy, raised].map(|tested| tested.alerts_of(AlertCode::HotWaterFouling)), [[], []]);
    assert_eq!(scaled.alerts_of(AlertCode::HotWaterFouling), [AlertState::Raised]);
    let cooling_k = |warmer_k| {
        let hours = || (590 * 24..600 * 24).map(|hour| hot_water(START + hour * HOUR, 1.0, warmer_k));
        hours().map(|(kw, _)| kw).sum::<f64>() / hours().map(|(_, kw_k)| kw_k).sum::<f64>()
    };
    let heater = scaled.statuses()[600].diagnosis.hot_water.unwrap();
    assert_near(Some(heater.excess_return_k.estimate), cooling_k([0.0; 2]) - cooling_k([1.0, 14.0]), 1.0);
    assert!(heater.yearly_cost > Some(0.0));
}
