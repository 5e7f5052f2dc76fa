//! Evaporators and condensers, on readings worked out from ε = 1 − exp(−NTU).

use super::*;
use crate::model::{ChillerCoefficient, NominalUSource};

pub(super) const MAKERS_DESIGN: &str =
    "area_m2 = 80\nclean_u_w_m2_k = 3000\ndesign_primary_flow_kg_s = 50\nprimary_cp_j_kg_k = 4190\n";

fn reading(time: Time, inlet_c: f64, refrigerant_c: f64, flow_kg_s: f64, u: f64) -> Sample {
    let outlet_c = refrigerant_c + (inlet_c - refrigerant_c) * (-80.0 * u / flow_kg_s / 4190.0).exp();
    let fields = [Field::PrimarySupply, Field::PrimaryReturn, Field::Refrigerant, Field::PrimaryMassFlow];
    Sample { time, values: fields.into_iter().zip([inlet_c, outlet_c, refrigerant_c, flow_kg_s]).collect() }
}

/// The water's film is `share` of the clean resistance at 50 kg/s.
pub(super) fn evaporator(time: Time, flow_kg_s: f64, share: f64, fouling: f64) -> Sample {
    reading(
        time,
        12.0,
        4.0,
        flow_kg_s,
        ((share * (flow_kg_s / 50.0).powf(-0.8) + 1.0 - share) / 3000.0 + fouling).recip(),
    )
}

fn varying_flow_kg_s(time: Time) -> f64 {
    42.0 + 8.0 * (((time - START) / HOUR) as f64 / 4.0).cos()
}

pub(super) fn coefficient(status: &FoulingStatus) -> ChillerCoefficient {
    **status.diagnosis.method_results.coefficient.as_ref().unwrap()
}

#[test]
fn a_fall_of_the_flow_leaves_the_factor_at_one_and_a_known_fouling_is_recovered() {
    // The default share, a share from the registry, a share learnt from a varying flow, and no design data.
    let cases = [
        (MAKERS_DESIGN.to_owned(), 0.5, 0),
        (format!("{MAKERS_DESIGN}primary_share = 0.3"), 0.3, 0),
        (MAKERS_DESIGN.to_owned(), 0.3, 3),
        ("area_m2 = 80".to_owned(), 0.35, 30),
    ];
    for (keys, share, varying_days) in cases {
        let mut tested = TestExchanger::registered(&format!("kind = 'evaporator'\n{keys}"), "");
        tested.days_of(varying_days, |time| evaporator(time, varying_flow_kg_s(time), share, 0.0));
        [50.0, 45.0, 40.0, 35.0, 30.0]
            .into_iter()
            .for_each(|flow| _ = tested.days_of(1, |time| evaporator(time, flow, share, 0.0)));
        tested.days_of(2, |time| evaporator(time, 40.0, share, 1e-4)).finish();
        for day in &tested.statuses()[varying_days as usize..][..5] {
            assert_near(coefficient(day).fouling_factor, 1.0, 0.02);
            assert_eq!(day.status, Status::Clean, "{keys}");
        }
        assert_near(tested.last_status().diagnosis.fouling_resistance_m2_k_w, 1e-4, 5e-6);
        assert!(
            tested.last_status().reason.contains("non-condensable")
                && tested.alerts_of(AlertCode::Fouling) == [AlertState::Raised]
        );
    }
}

#[test]
fn an_unknown_film_share_gives_no_false_alarm() {
    let mut tested = TestExchanger::registered(&format!("kind = 'evaporator'\n{MAKERS_DESIGN}"), "");
    tested.days_of(5, |time| evaporator(time, 25.0, 0.8, 0.0)).finish();
    assert_eq!(tested.status_runs(), [(Status::NotAssessable, 5)]);
}

#[test]
fn a_correction_can_be_switched_off_or_given_as_the_makers_table() {
    for (factor, film) in [("'on'", 0.6_f64.powf(0.8)), ("'off'", 1.0), ("'20:0.5 40:0.9 50:1'", 0.7)] {
        let mut tested = TestExchanger::registered(
            &format!("kind = 'condenser'\n{MAKERS_DESIGN}primary_share = 0.5\nwater_flow_factor = {factor}"),
            "",
        );
        tested.days_of(1, |time| reading(time, 28.0, 38.0, 30.0, 2000.0)).finish();
        let found = coefficient(tested.last_status());
        assert_near(found.actual_w_m2_k, 2000.0, 1.0);
        assert_near(found.nominal_w_m2_k, 3000.0 / (0.5 / film + 0.5), 0.1);
        assert_near(found.water_film_w_m2_k, 6000.0 * film, 0.1);
    }
}

#[test]
fn the_surface_temperature_is_iterated() {
    // At this U the flux is 2000 · LMTD. The film is 6000 · (0.5 + 0.1·ΔT), so 600·ΔT² + 3000·ΔT is that flux.
    let keys = "primary_share = 0.5\nrefrigerant_share = 0.5\nrefrigerant_surface_factor = '0:0.5 10:1.5'";
    let mut tested = TestExchanger::registered(&format!("kind = 'evaporator'\n{MAKERS_DESIGN}{keys}"), "");
    tested.days_of(1, |time| reading(time, 12.0, 4.0, 50.0, 2000.0)).finish();
    let flux = tested.balances()[0].heat_kwh / 24.0 * 1000.0 / 80.0;
    let across_k = (-3000.0 + (9e6 + 2400.0 * flux).sqrt()) / 1200.0;
    assert_near(coefficient(tested.last_status()).refrigerant_film_w_m2_k, flux / across_k, 0.5);
}

#[test]
fn the_tubes_give_the_nominal_u() {
    let tubes = "area_m2 = 80\ntubes_per_pass = 100\ntube_inner_diameter_m = 0.016\ntube_outer_diameter_m = 0.019\n\
                 refrigerant_film_w_m2_k = 8000\nwater_surface_factor = 'off'";
    let mut tested = TestExchanger::registered(&format!("kind = 'evaporator'\n{tubes}"), "");
    let fields = [Field::PrimarySupply, Field::PrimaryReturn, Field::Refrigerant, Field::PrimaryMassFlow];
    tested
        .days_of(1, |time| Sample { time, values: fields.into_iter().zip([12.0, 7.0, 5.0, 30.0]).collect() })
        .finish();
    // ht 1.2.0's turbulent_Sieder_Tate gives 5270.2 W/m²K for 0.3 kg/s at 9.5 °C.
    let expected = (19.0 / 16.0 / 5270.2 + 0.0095 * (19.0_f64 / 16.0).ln() / 390.0 + 1.0 / 8000.0).recip();
    assert_near(coefficient(tested.last_status()).nominal_w_m2_k, expected, 0.003 * expected);
    assert_near(coefficient(tested.last_status()).actual_w_m2_k, 4190.5 * 30.0 / 80.0 * 3.5_f64.ln(), 1.0);
    assert_eq!(coefficient(tested.last_status()).nominal_from, NominalUSource::Geometry);
}

#[test]
fn condensers_in_air_take_their_heat_from_the_refrigerant() {
    let common = [
        (Field::PrimarySupply, 25.0),
        (Field::PrimaryReturn, 35.0),
        (Field::RefrigerantFlow, 2.0),
        (Field::RefrigerantEnthalpyIn, 430.0),
        (Field::RefrigerantEnthalpyOut, 250.0),
    ];
    let to_air_k = 10.0 / 2.0_f64.ln();
    let cases = [
        ("air_cooled_condenser", [(Field::Refrigerant, 45.0), (Field::Outdoor, 0.0)], to_air_k),
        (
            "air_cooled_condenser",
            [(Field::SecondaryReturn, 55.0), (Field::SecondarySupply, 40.0)],
            5.0 / (20.0_f64 / 15.0).ln(),
        ),
        ("evaporative_condenser", [(Field::Refrigerant, 45.0), (Field::SprayWater, 37.0)], 8.0),
    ];
    for (kind, more, difference_k) in cases {
        let mut tested = TestExchanger::registered(&format!("kind = '{kind}'"), "");
        tested.days_of(1, |time| Sample { time, values: common.into_iter().chain(more).collect() }).finish();
        assert_near(Some(coefficient(tested.last_status()).actual_w_k), 360_000.0 / difference_k, 0.1);
    }
}

#[test]
fn beating_the_design_data_is_a_finding() {
    let mut tested = TestExchanger::registered(&format!("kind = 'condenser'\n{MAKERS_DESIGN}"), "");
    tested.days_of(4, |time| reading(time, 28.0, 38.0, 50.0, 4000.0)).finish();
    assert_eq!(tested.alerts_of(AlertCode::DesignMismatch), [AlertState::Raised]);
}

#[test]
fn every_simulated_chiller_is_followed_through_a_season() {
    for index in 0..10 {
        let (tested, truth) = TestExchanger::simulated(1, CityMember::Chiller(index));
        let days_with_truth = tested.statuses().into_iter().zip(truth).skip(30);
        let error = |(day, truth): (&FoulingStatus, DayTruth)| {
            coefficient(day).fouling_factor.unwrap() / truth.figure.map(|(a, b)| a / b).unwrap() - 1.0
        };
        let worst = days_with_truth.map(error).map(f64::abs).fold(0.0, f64::max);
        println!("chiller {index}: the factor is off by at most {worst:.3}");
        assert!(worst < 0.03, "{index}: {worst}");
        assert_eq!(tested.fouling_alerts().is_empty(), index % 5 == 3, "{index}");
    }
}
