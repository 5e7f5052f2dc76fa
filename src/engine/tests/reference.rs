//! The clean reference of process exchangers and chillers that have no design data, through standstills, light loads and
//! cleanings.

use super::{
    chillers::coefficient,
    process::{FLUIDS, reading, swinging_flows, with_changed},
    *,
};
use crate::model::Status::*;

/// The clean 1/U of [`reading`] at its design flows, in m²K/W.
const CLEAN_M2_K_W: f64 = 1.0 / 400.0;

fn working(time: Time, loss: f64) -> Sample {
    reading(time, swinging_flows(time), 0.5, CLEAN_M2_K_W * loss / (1.0 - loss))
}

/// Both fluids have cooled, and the meters show a trickle.
fn standing(time: Time, flow_kg_s: f64) -> Sample {
    let celsius = Field::TEMPERATURES.into_iter().zip([95.0, 46.0, 29.0, 24.0]);
    Sample { time, values: celsius.chain([(Field::PrimaryMassFlow, flow_kg_s)]).collect() }
}

fn hour_of_day(time: Time) -> i64 {
    (time - START) % DAY / HOUR
}

/// A condenser whose approach is 1.1 K plus `approach_per_rise` of the water's rise. It has no flow meter.
fn condenser(time: Time, rise_k: f64, approach_per_rise: f64) -> Sample {
    let fields = [Field::PrimarySupply, Field::PrimaryReturn, Field::Refrigerant];
    let celsius = [29.0, 29.0 + rise_k, 29.0 + rise_k + 1.1 + approach_per_rise * rise_k];
    Sample { time, values: fields.into_iter().zip(celsius).collect() }
}

fn with_signal(mut sample: Sample, field: Field, value: f64) -> Sample {
    sample.values.set(field, value);
    sample
}

/// The load differs by day and hour, and is light at weekends.
fn office_rise_k(time: Time) -> f64 {
    let day = (time - START) / DAY;
    let of_day_k = if day % 7 >= 5 { 1.8 } else { 4.5 + 1.5 * (day as f64 * 0.9).sin() };
    of_day_k * (1.0 + 0.2 * (hour_of_day(time) as f64 / 3.0).sin())
}

fn loss(status: &FoulingStatus) -> Option<f64> {
    status.diagnosis.ua_loss.map(|loss| loss.estimate)
}

#[test]
fn a_standstill_with_a_trickle_is_no_fouling_and_no_cleaning() {
    for trickle_kg_s in [0.02, 0.5] {
        let mut tested = TestExchanger::registered(FLUIDS, "");
        tested.days_of(35, |time| working(time, 0.0)).days_of(6, |time| standing(time, trickle_kg_s));
        tested.days_of(10, |time| working(time, 0.0)).finish();
        assert_eq!(tested.status_runs(), [(Learning, 30), (Clean, 5), (NotOperating, 6), (Clean, 10)]);
        assert!(tested.alerts().is_empty() && tested.last_status().diagnosis.cleaning.is_none());
    }
}

#[test]
fn a_standstill_at_the_start_stays_out_of_the_baseline() {
    for trickle_kg_s in [0.02, 0.5] {
        let mut tested = TestExchanger::registered(FLUIDS, "");
        tested.days_of(5, |time| standing(time, trickle_kg_s)).days_of(40, |time| working(time, 0.0));
        tested.days_of(5, |time| working(time, 0.4)).finish();
        assert_eq!(tested.status_runs().pop(), Some((HighlyFouled, 5)));
        assert_near(loss(tested.last_status()), 0.4, 0.02);
    }
}

#[test]
fn a_running_signal_that_is_off_makes_a_standstill() {
    let mut tested = TestExchanger::registered(FLUIDS, "");
    for running in [1.0, 0.0] {
        tested.days_of(2, |time| with_signal(working(time, 0.0), Field::Running, running));
    }
    assert_eq!(tested.finish().status_runs(), [(Learning, 2), (NotOperating, 2)]);
}

#[test]
fn a_fast_fouler_is_judged_from_its_second_cycle_on() {
    const CYCLE_DAYS: i64 = 42;
    let loss_at = |time: Time| 0.5 * ((time - START) % (CYCLE_DAYS * DAY)) as f64 / (CYCLE_DAYS * DAY) as f64;
    let mut tested = TestExchanger::registered(FLUIDS, "");
    tested.days_of(3 * CYCLE_DAYS, |time| working(time, loss_at(time))).finish();
    for (day, status) in (0..).zip(tested.statuses()).skip(CYCLE_DAYS as usize) {
        assert_near(loss(status), loss_at(START + day * DAY + DAY / 2), 0.03);
    }
    assert_eq!(tested.last_status().status, HighlyFouled);
}

#[test]
fn the_reference_outlasts_a_cleaning_but_not_a_replacement() {
    for (action, status) in [(MaintenanceAction::Cleaned, Clean), (MaintenanceAction::Replaced, Learning)] {
        let mut tested = TestExchanger::registered(FLUIDS, "");
        tested.days_of(35, |time| working(time, 0.0)).days_of(10, |time| working(time, 0.3));
        tested.engine.record_cleaning(&mut tested.exchanger, (START + 45 * DAY, action), NOW).unwrap();
        assert_eq!(tested.days_of(5, |time| working(time, 0.0)).finish().last_status().status, status);
    }
}

#[test]
fn a_dirty_reference_gives_way_to_a_week_of_cleaner_days_but_not_to_a_glitch() {
    for (cleaner_days, expected_loss) in [(4, 0.0), (10, 0.3)] {
        let mut tested = TestExchanger::registered(FLUIDS, "");
        tested.days_of(35, |time| working(time, 0.3)).days_of(cleaner_days, |time| working(time, 0.0));
        assert_near(loss(tested.days_of(3, |time| working(time, 0.3)).finish().last_status()), expected_loss, 0.02);
    }
}

#[test]
fn a_light_load_is_not_fouling() {
    let mut tested = TestExchanger::registered("kind = 'condenser'", "");
    tested.days_of(80, |time| with_signal(condenser(time, office_rise_k(time), 0.06), Field::PrimaryMassFlow, 90.0));
    assert_eq!(tested.finish().status_runs(), [(Learning, 30), (Clean, 50)]);
    for day in &tested.statuses()[30..] {
        assert_near(loss(day), 0.0, 0.03);
        assert_eq!(day.diagnosis.cleaning, None);
    }
}

#[test]
fn a_chiller_without_a_flow_meter_is_judged_at_constant_flow_while_it_runs() {
    for (signal, on, off) in [(Field::CompressorPower, 250.0, 0.4), (Field::Running, 1.0, 0.0)] {
        let at = |time: Time, approach_per_rise: f64| match hour_of_day(time) {
            8..18 => with_signal(condenser(time, 5.0, approach_per_rise), signal, on),
            _ => with_signal(with_changed(condenser(time, 1.5, 0.0), Field::Refrigerant, |_| 18.0), signal, off),
        };
        let mut tested = TestExchanger::registered("kind = 'condenser'", "");
        tested.days_of(35, |time| at(time, 0.06)).days_of(5, |time| at(time, 0.5)).finish();
        assert_eq!(tested.status_runs(), [(Learning, 30), (Clean, 5), (HighlyFouled, 5)]);
        // At one flow, UA goes with ln(1 + rise/approach).
        let expected = 1.0 - (5.0_f64 / 3.6).ln_1p() / (5.0_f64 / 1.4).ln_1p();
        assert_near(loss(tested.last_status()), expected, 0.005);
        assert!(tested.last_status().reason.contains("constant flow") && tested.balances().is_empty());
    }
}

#[test]
fn a_baseline_judged_against_itself_gives_a_factor_of_one() {
    // A day whose hours scatter, with one outlier, as a laboratory's do.
    let scatter = |time: Time| if hour_of_day(time) == 9 { 1.0 } else { (hour_of_day(time).pow(2) % 7) as f64 / 25.0 };
    let in_first_day = |time: Time| START + (time - START) % DAY;
    let mut chiller = TestExchanger::registered("kind = 'condenser'", "chiller.baseline_days = 1");
    chiller.days_of(3, |time| {
        let sample = condenser(time, office_rise_k(in_first_day(time)), scatter(time));
        with_signal(sample, Field::PrimaryMassFlow, 60.0 + hour_of_day(time) as f64)
    });
    assert_near(coefficient(chiller.finish().last_status()).fouling_factor, 1.0, 1e-3);

    let mut process = TestExchanger::registered(FLUIDS, "process.baseline_days = 1");
    process.days_of(3, |time| Sample { time, ..working(in_first_day(time), 0.2 * scatter(time)) });
    assert_near(loss(process.finish().last_status()), 0.0, 1e-3);
}

#[test]
fn a_flow_meter_that_reads_ten_times_too_high_for_two_weeks_does_not_make_later_work_a_standstill() {
    let mut tested = TestExchanger::registered(FLUIDS, "");
    let flows = [Field::PrimaryMassFlow, Field::SecondaryMassFlow];
    let too_high = |time| {
        let values = working(time, 0.0).values;
        let scaled =
            values.iter().map(|(field, value)| (field, if flows.contains(&field) { 10.0 * value } else { value }));
        Sample { time, values: scaled.collect() }
    };
    tested.days_of(40, |time| working(time, 0.0)).days_of(14, too_high).days_of(10, |time| working(time, 0.0)).finish();
    assert!(tested.statuses()[54..].iter().all(|day| day.status == Clean), "{:?}", tested.status_runs());
}
