//! The view over a small simulated city.

use super::*;
use crate::{
    config::Config,
    engine::EngineOutput,
    model::{DAY, HOUR, Time},
    simulate::{CityMember, SimulatedCity},
};

/// 2024-10-15.
const START: Time = 1_728_950_400;

/// Simulates until July: a train's first exchanger, whose fouling is costly, its fourth, which stays clean, and twelve
/// substations.
fn city() -> (Engine, EngineState) {
    let (city, mut registry, mut state) =
        (SimulatedCity::new(1, START, 270, HOUR), Registry::default(), EngineState::default());
    let kinds = [CityMember::Process(0), CityMember::Process(3)].into_iter().chain((0..12).map(CityMember::Substation));
    let members = Vec::from_iter(kinds.map(|member| city.member(member)));
    members.iter().for_each(|(asset, _)| registry.insert(asset.clone()).unwrap());
    let (engine, mut out) = (Engine::new(Arc::default(), registry.into()), EngineOutput::default());
    for (asset, mut simulated) in members {
        let exchanger = state.exchangers.entry(asset.id.clone()).or_default();
        for _ in 0..city.days {
            simulated.next_day(&mut |sample| {
                engine.admit_and_read((&asset.id, &asset), exchanger, (sample, false), Time::MAX, &mut out).ok();
            });
        }
    }
    (engine, state)
}

#[test]
fn flags_outlast_the_summer_and_leave_the_plan_with_a_recorded_cleaning() {
    let ((engine, mut state), config) = (city(), Config::default());
    let fleet = Fleet::of(&engine, &state);
    let flagged = Vec::from_iter(fleet.members().filter(|member| member.standing.is_fouled()));
    assert!(flagged.iter().any(|member| member.summary.latest.last.status == Status::NotOperating));
    let plan = CleaningPlan::of(&fleet, &PlanParameters::default(), &config);
    assert_eq!(plan.jobs.len(), flagged.len());
    assert_eq!((&*plan.jobs[0].member.id, plan.jobs[0].decision), ("HX01", CleaningRecommendation::Clean));
    assert!(plan.with(CleaningRecommendation::NotWorthIt).iter().all(|job| job.net_saving() < Some(0.0)));
    // Fuel costs 40 a MWh and gives 202 kg of CO2.
    let yearly = FleetTotals::of(fleet.members()).0.yearly;
    assert!(
        (yearly.cost / yearly.fuel_kwh - 0.04).abs() < 1e-5 && (yearly.co2_kg / yearly.fuel_kwh - 0.202).abs() < 1e-4
    );

    engine
        .record_cleaning(
            state.exchangers.get_mut("HX01").unwrap(),
            (START - 400 * DAY, crate::model::MaintenanceAction::Cleaned),
            Time::MAX,
        )
        .unwrap();
    assert_eq!(FleetTotals::of(Fleet::of(&engine, &state).members()).0.yearly, yearly);
    engine
        .record_cleaning(
            state.exchangers.get_mut("HX01").unwrap(),
            (START + 270 * DAY, crate::model::MaintenanceAction::Cleaned),
            Time::MAX,
        )
        .unwrap();
    let fleet = Fleet::of(&engine, &state);
    assert!(
        CleaningPlan::of(&fleet, &PlanParameters::default(), &config).jobs.iter().all(|job| &*job.member.id != "HX01")
    );
    assert!(FleetTotals::of(fleet.members()).0.yearly.cost < yearly.cost / 2.0);
}

#[test]
fn pages_of_any_size_and_order_hold_each_exchanger_once() {
    let (engine, state) = city();
    let fleet = Fleet::of(&engine, &state);
    for (sort, reverse) in
        [(SortColumn::Worst, false), (SortColumn::Loss, true), (SortColumn::Cost, false), (SortColumn::Network, true)]
    {
        let ids = |offset, limit| {
            let query = ExchangerQuery {
                sort: Some(sort),
                reverse: Some(reverse),
                offset: Some(offset),
                ..ExchangerQuery::default()
            };
            Vec::from_iter(query.page(&query.select(&fleet), limit).into_iter().map(|member| &*member.id))
        };
        assert_eq!(BTreeSet::from_iter(ids(0, 100)).len(), 14);
        assert_eq!(Vec::from_iter((0..6).flat_map(|page| ids(3 * page, 3))), ids(0, 100));
    }
    let query = ExchangerQuery { sort: Some(SortColumn::Loss), ..ExchangerQuery::default() };
    assert!(query.page(&query.select(&fleet), 100).iter().rev().is_sorted_by_key(|member| member.summary.latest.loss));
}
