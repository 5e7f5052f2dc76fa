//! The tube-wall probe, on independently calculated temperatures.

use rand::{Rng, SeedableRng};

use super::*;
use crate::{
    model::{GrowthLaw, ProbeFilm},
    physics::tube_wall::{angles, mean},
};

pub(super) type Rings = [[f64; 10]; 2];

/// In kelvin: the paper's probe with 283 K inside and gas at 323 K, under [`clean_film`].
pub(super) const CLEAN: Rings = [
    [283.6645, 283.6430, 283.5829, 283.4981, 283.4109, 283.3455, 283.3169, 283.3218, 283.3406, 283.3501],
    [284.1853, 284.1452, 284.0325, 283.8716, 283.7050, 283.5819, 283.5338, 283.5543, 283.6009, 283.6238],
];
/// That probe under [`deposit_m`] of 0.07 W/mK, by second-order finite differences on 121 × 181 nodes, solved with SciPy.
pub(super) const FOULED: Rings = [
    [283.3495, 283.3531, 283.3554, 283.3413, 283.3089, 283.2747, 283.2558, 283.2547, 283.2609, 283.2642],
    [283.6054, 283.6168, 283.6311, 283.6078, 283.5406, 283.4702, 283.4361, 283.4408, 283.458, 283.4657],
];

fn clean_film(x: f64) -> f64 {
    50.0 + 25.0 * x.cos() + 18.0 * (2.0 * x).cos() - 4.0 * (3.0 * x).cos()
}

fn deposit_m(x: f64) -> f64 {
    1e-3 * (0.2 + (-(x / 0.7).powi(2)).exp() + 0.5 * (-((x - std::f64::consts::PI) / 0.8).powi(2)).exp())
}

pub(super) fn reading(time: Time, rings: Rings) -> Sample {
    let mut sample = Sample { time, values: [(Field::Gas, 323.0 - 273.15)].into_iter().collect() };
    Field::WALL_RINGS
        .into_iter()
        .zip(rings)
        .for_each(|(ring, kelvin)| sample.values.set_ring(ring, kelvin.map(|kelvin| kelvin - 273.15).into()));
    sample
}

fn probe_film(tested: &TestExchanger) -> &ProbeFilm {
    tested.last_status().diagnosis.method_results.probe.as_ref().unwrap()
}

#[track_caller]
fn assert_profile(found: &[f64], expected: fn(f64) -> f64, share: f64) {
    assert_eq!(found.len(), 10);
    found
        .iter()
        .zip(angles(10).map(expected))
        .for_each(|(found, expected)| assert_near(Some(*found), expected, share * expected));
}

#[test]
fn one_reading_gives_the_worked_example() {
    let mut tested = TestExchanger::registered("kind = 'probe'", "");
    tested.read(reading(START, CLEAN)).unwrap();
    assert_profile(&probe_film(tested.finish()).h_w_m2_k, clean_film, 0.002);
    assert_near(Some(probe_film(&tested).mean_h_w_m2_k), 50.0, 0.05);
}

#[test]
fn a_known_deposit_is_recovered_against_a_learnt_or_a_stated_clean_film() {
    for (keys, clean_days) in
        [(String::new(), 1), (format!("clean_h_w_m2_k = {:?}", Vec::from_iter(angles(10).map(clean_film))), 0)]
    {
        let mut tested = TestExchanger::registered(&format!("kind = 'probe'\n{keys}"), "");
        tested.days_of(clean_days, |time| reading(time, CLEAN)).days_of(2, |time| reading(time, FOULED)).finish();
        assert_profile(probe_film(&tested).deposit_m.as_ref().unwrap(), deposit_m, 0.03);
        let fine = |of: &dyn Fn(f64) -> f64| mean(&Vec::from_iter(angles(181).map(of)));
        assert_near(probe_film(&tested).mean_deposit_m, fine(&deposit_m), 0.01 * fine(&deposit_m));
        assert_near(
            probe_film(&tested).miller,
            fine(&|x| (1.0 / clean_film(x) + deposit_m(x) / 0.07).recip()) / 50.0,
            0.002,
        );
        assert_eq!((tested.last_status().status, tested.alerts().len()), (Status::HighlyFouled, 1));
    }
}

#[test]
fn a_dead_thermocouple_is_named_and_worked_around() {
    for (ring, index) in (0..2).flat_map(|ring| (0..10).map(move |index| (ring, index))) {
        for kelvin in [f64::NAN, 273.15, 323.0, CLEAN[ring][index] + 0.5] {
            let (mut tested, mut rings) = (TestExchanger::registered("kind = 'probe'", ""), CLEAN);
            rings[ring][index] = kelvin;
            tested.days_of(1, |time| reading(time, rings)).finish();
            assert_eq!(
                probe_film(&tested).dead_thermocouples,
                [format!("{}[{index}] at {}°", Field::WALL_RINGS[ring].name(), 20 * index)],
                "{kelvin}"
            );
            assert_profile(&probe_film(&tested).h_w_m2_k, clean_film, 0.01);
            assert_eq!(tested.alerts_of(AlertCode::DeadThermocouple), [AlertState::Raised]);
        }
    }
}

#[test]
fn too_many_dead_thermocouples_or_swapped_rings_give_no_verdict() {
    let mut half = CLEAN;
    half[1][3..8].fill(f64::NAN);
    for (rings, cause) in [(half, "dead"), ([CLEAN[1], CLEAN[0]], "swapped")] {
        let mut tested = TestExchanger::registered("kind = 'probe'", "");
        let day = tested.days_of(1, |time| reading(time, rings)).finish().last_status();
        assert!(day.status == Status::NotAssessable && day.reason.contains(cause), "{}", day.reason);
    }
}

/// With fresh noise in every reading, and with errors that last all day.
#[test]
fn noise_lowers_the_number_of_harmonics_and_the_stated_error_is_the_real_one() {
    for (noise_k, readings) in [(0.05, 24), (0.01, 1)] {
        let (mut random, mut squares, mut stated) = (crate::simulate::SeededRng::seed_from_u64(1), 0.0, 0.0);
        let mut resolved = 0;
        for _ in 0..100 {
            let mut tested = TestExchanger::registered("kind = 'probe'", "");
            for hour in 0..readings {
                let noisy = CLEAN.map(|ring| {
                    ring.map(|kelvin| kelvin + noise_k * random.sample::<f64, _>(rand_distr::StandardNormal))
                });
                tested.read(reading(START + hour * HOUR, noisy)).unwrap();
            }
            let found = probe_film(tested.finish());
            assert!(found.harmonics >= 3 && found.dead_thermocouples.is_empty(), "{found:?}");
            resolved += u32::from(found.harmonics <= 6);
            squares +=
                found.h_w_m2_k.iter().zip(angles(10)).map(|(h, x)| (h - clean_film(x)).powi(2)).sum::<f64>() / 1000.0;
            stated += found.h_error_w_m2_k.iter().map(|error| error * error).sum::<f64>() / 1000.0;
        }
        println!(
            "{noise_k} K in {readings} readings: an rms error of {:.2} W/m²K, stated as {:.2}",
            squares.sqrt(),
            stated.sqrt()
        );
        assert!(resolved >= 90, "{resolved} of 100 have at most 6 harmonics");
        assert!(squares.sqrt() < 2.6 && (0.6..1.4).contains(&(stated / squares).sqrt()), "{squares} {stated}");
    }
}

#[test]
fn the_clean_film_is_checked_against_churchill_and_bernstein() {
    // The paper's Table 2 has 49.0 W/m²K at 90 Nm³/h, which is 4.33 m/s.
    for (velocity, alerts) in [(4.33, 0), (12.0, 1)] {
        let mut tested = TestExchanger::registered(&format!("kind = 'probe'\ngas_velocity_m_s = {velocity}"), "");
        tested.days_of(4, |time| reading(time, CLEAN)).finish();
        assert_eq!((probe_film(&tested).clean_check.unwrap() - 50.0 / 49.0).abs() < 0.01, alerts == 0);
        assert_eq!(tested.alerts_of(AlertCode::DesignMismatch).len(), alerts);
    }
}

#[test]
fn a_simulated_deposit_levels_off_and_a_changing_gas_is_not_a_deposit() {
    let (tested, truth) = TestExchanger::simulated(1, CityMember::Probe(0));
    assert_near(probe_film(&tested).mean_deposit_m, truth[179].figure.map(|(sum, count)| sum / count).unwrap(), 4e-5);
    assert_eq!(tested.last_status().diagnosis.forecast.unwrap().law, GrowthLaw::Asymptotic);
    assert_near(tested.statuses()[60].diagnosis.method_results.probe.as_ref().unwrap().limit_deposit_m, 8e-4, 1e-4);
    let (clean, _) = TestExchanger::simulated(1, CityMember::Probe(1));
    assert_eq!(clean.status_runs(), [(Status::Learning, 1), (Status::Clean, 179)]);
    assert_eq!(probe_film(&clean).dead_thermocouples, ["wall_outer_c[3] at 60°"]);
}

#[test]
fn rings_survive_storage_and_must_be_alike() {
    let (mut tested, mut rings) = (TestExchanger::registered("kind = 'probe'", ""), CLEAN);
    rings[0][2] = f64::NAN;
    tested.days_of(2, |time| reading(time, rings));
    let mut restored = Exchanger::default();
    state::StatePart::BOTH.into_iter().for_each(|part| restored.restore(part, &tested.exchanger.store(part)).unwrap());
    assert_eq!(restored.open, tested.exchanger.open);
    assert_eq!(tested.read(reading(START + 47 * HOUR, rings)), Err(RejectReason::Duplicate));
    assert_eq!(tested.read(reading(START + 47 * HOUR, FOULED)), Err(RejectReason::Conflict));
    let mut short = reading(START + 48 * HOUR, CLEAN);
    short.values.set_ring(Field::WallInner, vec![10.0; 9]);
    assert_eq!(tested.read(short), Err(RejectReason::Malformed));
}

#[test]
fn a_reading_with_fewer_thermocouples_keeps_the_baseline() {
    for odd_hour in [0, 23] {
        let mut tested = TestExchanger::registered("kind = 'probe'", "");
        tested.days_of(1, |time| reading(time, CLEAN)).days_of(3, |time| {
            let mut sample = reading(time, FOULED);
            if time == START + (48 + odd_hour) * HOUR {
                Field::WALL_RINGS
                    .into_iter()
                    .zip(FOULED)
                    .for_each(|(ring, all)| sample.values.set_ring(ring, all[..9].to_vec()));
            }
            sample
        });
        let days = tested.finish().statuses();
        assert!(days[1].status.is_fouled() && days[3].status == days[1].status, "{days:?}");
    }
}

#[test]
fn a_baseline_judged_against_itself_has_a_ratio_of_one() {
    let mut tested = TestExchanger::registered("kind = 'probe'", "");
    tested.days_of(3, |time| reading(time, if (time - START) / HOUR % 6 == 0 { FOULED } else { CLEAN })).finish();
    assert_near(probe_film(&tested).miller, 1.0, 1e-3);
}
