//! Process exchangers, on readings worked out from the textbook's counterflow formula.

use super::*;
use crate::model::Effectiveness;

pub(super) const FLUIDS: &str = "kind = 'process'\nprimary_cp_j_kg_k = 2500\nsecondary_cp_j_kg_k = 2000\narea_m2 = 200\ndesign_fouling_m2_k_w = 0.0008\n";
pub(super) const DESIGN: &str =
    "clean_u_w_m2_k = 400\ndesign_primary_flow_kg_s = 20\ndesign_secondary_flow_kg_s = 40\n";

fn effectiveness([hot, cold]: [f64; 2], hot_share: f64, fouling: f64) -> f64 {
    let resistance =
        (hot_share * (hot / 20.0).powf(-0.8) + (1.0 - hot_share) * (cold / 40.0).powf(-0.8)) / 400.0 + fouling;
    let (least, most) = ((2500.0 * hot).min(2000.0 * cold), (2500.0 * hot).max(2000.0 * cold));
    let decay = (-200.0 / resistance / least * (1.0 - least / most)).exp();
    (1.0 - decay) / (1.0 - least / most * decay)
}

pub(super) fn reading(time: Time, flows: [f64; 2], hot_share: f64, fouling: f64) -> Sample {
    let rates = [2500.0 * flows[0], 2000.0 * flows[1]];
    let heat = effectiveness(flows, hot_share, fouling) * rates[0].min(rates[1]) * 250.0;
    let celsius = Field::TEMPERATURES.into_iter().zip([400.0, 400.0 - heat / rates[0], 150.0 + heat / rates[1], 150.0]);
    Sample {
        time,
        values: celsius.chain([(Field::PrimaryMassFlow, flows[0]), (Field::SecondaryMassFlow, flows[1])]).collect(),
    }
}

pub(super) fn swinging_flows(time: Time) -> [f64; 2] {
    let hours = ((time - START) / HOUR) as f64;
    [20.0 * (1.0 + 0.3 * (hours / 5.0).sin()), 40.0 * (1.0 + 0.3 * (hours / 8.0).cos())]
}

pub(super) fn with_changed(mut sample: Sample, field: Field, change: impl Fn(f64) -> f64) -> Sample {
    sample.values.set(field, change(sample.values.get(field).unwrap()));
    sample
}

fn with_design_data() -> TestExchanger {
    TestExchanger::registered(&format!("{FLUIDS}{DESIGN}"), "")
}

fn reported_effectiveness(status: &FoulingStatus) -> Effectiveness {
    **status.diagnosis.method_results.effectiveness.as_ref().unwrap()
}

#[test]
fn either_flow_alone_gives_the_three_figures_and_the_cost_from_the_first_day() {
    let flows = [16.0, 46.0];
    let [clean, measured, dirty] = [0.0, 0.0005, 0.0008].map(|fouling| effectiveness(flows, 0.5, fouling));
    for unmeasured in [Field::PrimaryMassFlow, Field::SecondaryMassFlow] {
        let mut tested = with_design_data();
        tested.days_of(1, |time| with_changed(reading(time, flows, 0.5, 0.0005), unmeasured, |_| f64::NAN)).finish();
        let (day, found) = (tested.last_status(), reported_effectiveness(tested.last_status()));
        [Some(found.measured), found.clean, found.dirty]
            .into_iter()
            .zip([measured, clean, dirty])
            .for_each(|(found, expected)| assert_near(found, expected, 2e-5));
        assert_near(found.fouling_index, (clean - measured) / (clean - dirty), 1e-3);
        assert_near(day.diagnosis.fouling_resistance_m2_k_w, 0.0005, 1e-6);
        assert_eq!(day.status, Status::PartiallyFouled);
        // Equation 20: 40 kW/K over 250 K for 24 hours, at 40 a MWh.
        assert_near(tested.balances()[0].cost, 240.0 * 40.0 * (clean - measured), 0.5);
    }
}

#[test]
fn a_film_share_is_learnt_from_swinging_flows() {
    let mut tested = with_design_data();
    tested.days_of(20, |time| reading(time, swinging_flows(time), 0.75, 0.0)).finish();
    tested.statuses()[2..].iter().for_each(|day| assert_near(reported_effectiveness(day).fouling_index, 0.0, 0.02));
    assert_eq!(tested.status_runs(), [(Status::Clean, 20)]);
}

#[test]
fn fouling_raises_an_alert_and_a_cleaning_that_nobody_recorded_clears_it() {
    let mut tested = with_design_data();
    for fouling in [0.0, 0.0006, 0.0012, 0.0] {
        tested.days_of(4, |time| reading(time, swinging_flows(time), 0.5, fouling));
    }
    assert_eq!(
        tested.finish().status_runs(),
        [Status::Clean, Status::PartiallyFouled, Status::HighlyFouled, Status::Clean].map(|status| (status, 4))
    );
    assert_eq!(tested.alerts_of(AlertCode::Fouling), [AlertState::Raised, AlertState::Escalated, AlertState::Cleared]);
    assert_near(tested.last_status().diagnosis.cleaning.unwrap().ua_loss_removed, 0.0012 / 0.0037, 1e-3);
}

#[test]
fn a_heat_balance_that_is_off_rejects_the_hot_flow() {
    for (factor, rejected) in [(1.07, 0), (1.08, 24), (0.0, 24)] {
        let mut tested = with_design_data();
        tested
            .days_of(2, |time| {
                with_changed(reading(time, [20.0, 40.0], 0.5, 0.0), Field::PrimaryMassFlow, |flow| factor * flow)
            })
            .finish();
        assert_eq!(
            (reported_effectiveness(tested.last_status()).rejected_flows, tested.last_status().status),
            (rejected, Status::Clean)
        );
        assert_near(reported_effectiveness(tested.last_status()).fouling_index, 0.0, 1e-3);
        assert_eq!(tested.alerts_of(AlertCode::HeatBalance).len(), rejected as usize / 24);
    }
}

#[test]
fn a_thermocouple_that_is_far_off_or_stuck_is_not_called_fouling() {
    let mut tested = TestExchanger::registered(&format!("{FLUIDS}{DESIGN}network = 'n'"), "");
    tested
        .days_of(5, |time| {
            with_changed(reading(time, [20.0, 40.0], 0.5, 0.0), Field::PrimaryReturn, |celsius| celsius + 25.0)
        })
        .finish();
    assert!(reported_effectiveness(tested.last_status()).fouling_index > Some(0.5));
    assert_eq!(tested.status_runs(), [(Status::NotAssessable, 5)]);
    assert_eq!(tested.out.reports[4].effectiveness.unwrap().clean, None);

    let (mut tested, sound) = (with_design_data(), |time| reading(time, [20.0, 40.0], 0.5, 0.0));
    tested.days_of(10, |time| with_changed(sound(time), Field::PrimaryReturn, |celsius| celsius + 25.0));
    assert_eq!(tested.days_of(3, sound).finish().last_status().diagnosis.cleaning, None);

    let (mut tested, moving) = (with_design_data(), |time| reading(time, swinging_flows(time), 0.5, 0.0));
    tested.days_of(4, moving).days_of(4, |time| with_changed(moving(time), Field::PrimaryReturn, |_| 270.0)).finish();
    assert_eq!(tested.status_runs(), [(Status::Clean, 4), (Status::NotAssessable, 4)]);
    assert_eq!(tested.alerts_of(AlertCode::SensorStuck), [AlertState::Raised]);
}

#[test]
fn a_missing_clean_u_is_learnt() {
    let mut tested = TestExchanger::registered(FLUIDS, "");
    tested
        .days_of(32, |time| reading(time, swinging_flows(time), 0.6, 0.0))
        .days_of(3, |time| reading(time, [14.0, 50.0], 0.6, 0.0008))
        .finish();
    assert_eq!(tested.status_runs()[..2], [(Status::Learning, 30), (Status::Clean, 2)]);
    assert_near(reported_effectiveness(tested.last_status()).fouling_index, 1.0, 0.03);
}

#[test]
fn a_day_without_work_says_why() {
    let (mut tested, usual) = (with_design_data(), |time| reading(time, [20.0, 40.0], 0.5, 0.0));
    tested.days_of(1, |time| {
        with_changed(with_changed(usual(time), Field::PrimaryMassFlow, |_| 0.0), Field::SecondaryMassFlow, |_| 0.0)
    });
    tested
        .days_of(1, |time| with_changed(usual(time), Field::SecondarySupply, |_| f64::NAN))
        .days_of(1, |time| with_changed(usual(time), Field::PrimaryReturn, |_| 420.0));
    assert_eq!(
        tested.finish().status_runs(),
        [Status::NotOperating, Status::InsufficientData, Status::NotAssessable].map(|status| (status, 1))
    );
    assert!(tested.statuses()[1].reason.contains("lack secondary_supply_c") && tested.balances().is_empty());
}

#[test]
fn tags_from_a_historian_are_joined_into_the_same_readings() {
    let fields = [Field::TEMPERATURES.as_slice(), &[Field::SecondaryMassFlow]].concat();
    let tags = String::from_iter(fields.iter().map(|field| format!("tags.{0} = 'T_{0}'\n", field.name())));
    let (mut joined, mut whole) =
        (TestExchanger::registered(&format!("{FLUIDS}{DESIGN}{tags}"), ""), with_design_data());
    let at =
        |time| with_changed(reading(time, swinging_flows(time), 0.5, 0.0004), Field::PrimaryMassFlow, |_| f64::NAN);
    for field in fields {
        for time in (0..72).map(|hour| START + hour * HOUR) {
            joined
                .read_part(Sample {
                    time,
                    values: [(field, at(time).values.get(field).unwrap())].into_iter().collect(),
                })
                .unwrap();
        }
    }
    assert_eq!(joined.statuses().len(), 2);
    assert_eq!(joined.finish().out.events, whole.days_of(3, at).finish().out.events);
}

#[test]
fn design_data_that_arrive_in_the_middle_of_a_day_do_not_look_like_fouling() {
    let mut tested = TestExchanger::registered(FLUIDS, "");
    for hour in 0..24 * 5 {
        if hour == 24 + 15 {
            tested.engine.registry.replace(with_design_data().engine.registry.get());
        }
        tested
            .read(reading(START + hour * HOUR, if hour < 48 { [20.0, 40.0] } else { [14.0, 28.0] }, 0.5, 0.0))
            .unwrap();
    }
    assert_eq!(tested.finish().status_runs(), [(Status::Learning, 1), (Status::Clean, 4)]);
    assert_near(reported_effectiveness(tested.last_status()).fouling_index, 0.0, 1e-3);
}

#[test]
fn one_reading_out_of_balance_is_no_finding() {
    let mut tested = with_design_data();
    tested
        .read(with_changed(reading(START, [20.0, 40.0], 0.5, 0.0), Field::PrimaryMassFlow, |flow| 1.2 * flow))
        .unwrap();
    assert!(tested.finish().alerts().is_empty());
}

#[test]
fn the_days_on_which_a_sensor_sticks_and_comes_free_raise_no_fouling_alert() {
    let mut tested = with_design_data();
    tested.days_of(12, |time| {
        let is_stuck = (4 * 24 + 4..8 * 24 + 20).contains(&((time - START) / HOUR));
        with_changed(reading(time, swinging_flows(time), 0.5, 0.0), Field::PrimaryReturn, |celsius| {
            if is_stuck { 290.0 } else { celsius }
        })
    });
    assert_eq!(tested.finish().alerts_of(AlertCode::SensorStuck), [AlertState::Raised, AlertState::Cleared]);
    assert!(tested.fouling_alerts().is_empty() && tested.statuses()[8].status == Status::NotAssessable);
}

#[test]
fn a_trusted_meter_that_reads_nothing_is_the_one_named() {
    let mut tested = with_design_data();
    tested
        .days_of(1, |time| with_changed(reading(time, [20.0, 40.0], 0.5, 0.0), Field::SecondaryMassFlow, |_| 0.0))
        .finish();
    assert!(tested.last_status().diagnosis.findings[0].detail.contains("secondary_flow_kg_s is not"));
}
