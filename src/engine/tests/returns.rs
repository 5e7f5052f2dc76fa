//! The predicted return, its alert, and the network's graph.

use super::*;
use crate::{
    methods::expected_returns,
    model::{ReturnPredictionBasis, ReturnTemperature},
};

const GRAPH: &str = "[graphs.n]\nsupply_c = 130\nreturn_c = 70\ndesign_outdoor_c = -32\nbreak_c = 70\ncut_c = 115";

fn outdoor_c(time: Time) -> f64 {
    (-3.0 + 8.0 * (((time - START) / DAY) as f64 / 3.0).sin()).round()
}

/// Equal flows through a constant UA of 20 kW/K: both end differences are the load over the UA.
fn substation(time: Time, warmer_k: f64) -> Sample {
    let (power_kw, t4) = (10.0 * (18.0 - outdoor_c(time)), 40.0 - outdoor_c(time) / 2.0);
    let (end_k, t3) = (power_kw / 20.0, t4 + power_kw / 10.0);
    let mut sample = sample(time, power_kw, [t3 + end_k, t4 + end_k + warmer_k, t3, t4]);
    sample.values.set(Field::Outdoor, outdoor_c(time));
    sample
}

fn meter_alone(time: Time, warmer_k: f64) -> Sample {
    let values = substation(time, warmer_k).values;
    Sample { time, values: values.iter().filter(|(field, _)| !field.name().starts_with("secondary")).collect() }
}

fn reported_return(status: &FoulingStatus) -> Option<ReturnTemperature> {
    status.diagnosis.method_results.return_temperature
}

#[test]
fn only_an_excess_that_lasts_is_an_alert() {
    for (at, predictor) in [
        (substation as fn(Time, f64) -> Sample, ReturnPredictionBasis::Exchanger),
        (meter_alone, ReturnPredictionBasis::Regression),
    ] {
        let mut tested = TestExchanger::new("");
        for (days, warmer_k) in [(80, 0.0), (3, 4.0), (3, 0.0), (10, 4.0), (8, 0.0)] {
            tested.days_of(days, |time| at(time, warmer_k));
        }
        let days = tested.finish().statuses();
        assert_eq!((reported_return(days[59]), reported_return(days[60]).unwrap().predictor), (None, predictor));
        days[60..80].iter().for_each(|day| assert_near(Some(reported_return(day).unwrap().excess_k), 0.0, 0.4));
        assert_near(reported_return(days[79]).unwrap().correlation, 1.0, 0.005);
        assert_near(Some(reported_return(days[90]).unwrap().excess_k), 4.0, 0.4);
        assert_eq!(tested.alerts_of(AlertCode::ReturnTemperature), [AlertState::Raised, AlertState::Cleared]);
    }
}

#[test]
fn the_table_is_what_was_learnt_over_the_weather_that_was_seen() {
    let mut tested = TestExchanger::new("");
    tested.days_of(70, |time| substation(time, 0.0)).finish();
    let rows =
        expected_returns(Some(&tested.exchanger.memory().substation), &Asset::default(), None, tested.engine.config());
    assert!(rows.len() >= 14 && rows.iter().all(|row| (-11.0..=5.0).contains(&row.outdoor_c)));
    rows.iter().for_each(|row| assert_near(row.return_c, 49.0 - row.outdoor_c, 0.3));
}

#[test]
fn a_day_is_compared_with_the_graph_and_the_design() {
    // At −7 °C the load is a half: the return is 18 + 64.5 · 0.5^0.8 − 6.25, and the supply 30 K more.
    let (return_c, mut tested) =
        (11.75 + 64.5 * 0.5_f64.powf(0.8), TestExchanger::registered("network = 'n'\ndesign_heating_kw = 400", GRAPH));
    let fields = [Field::PrimarySupply, Field::PrimaryReturn, Field::Power, Field::Outdoor];
    tested
        .days_of(1, |time| Sample {
            time,
            values: fields.into_iter().zip([return_c + 28.0, return_c + 5.0, 200.0, -7.0]).collect(),
        })
        .finish();
    let (graph, found) = (
        **tested.last_status().diagnosis.method_results.graph.as_ref().unwrap(),
        reported_return(tested.last_status()).unwrap(),
    );
    assert_near(Some(graph.supply_deviation_k), -2.0, 0.01);
    assert_near(Some(graph.return_excess_k), 5.0, 0.01);
    assert_eq!((graph.supply_complies, graph.return_complies, graph.regulated_hours), (true, false, 24.0));
    assert_near(Some(found.excess_k).filter(|_| found.predictor == ReturnPredictionBasis::Design), 5.0, 0.01);
}

#[test]
fn two_stages_cool_the_return_below_the_heatings_and_keep_the_heat_balance() {
    let tested = TestExchanger::registered(
        "network = 'n'\ndesign_heating_kw = 400\ndesign_hot_water_kw = 200\nstage_1_ntu = 1.2\nstage_2_ntu = 2",
        GRAPH,
    );
    let (registry, config) = (tested.engine.registry.get(), tested.engine.config());
    let rows = expected_returns(None, registry.get("S1"), config.graphs.get("n"), config);
    assert_eq!(rows.len(), 41);
    for row in rows {
        let return_c = row.return_c.unwrap();
        assert!(return_c > 5.0 && Some(return_c + 5.0) < row.graph_return_c.map(|graph_c| graph_c + 3.0), "{row:?}");
        assert_near(
            row.flow_kg_s.map(|flow| flow * 4.19 * (row.supply_c - return_c)),
            200.0 + 8.0 * (18.0 - row.outdoor_c),
            3.0,
        );
    }
}
