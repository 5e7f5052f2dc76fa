//! The network stage: when a day closes, and the figures that it sums.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::model::{CostReference, Day, GraphCompliance, Kind, NetworkStatus, VerdictCounts};

/// One network with its own engine.
struct TestNetwork {
    engine: Engine,
    network: Network,
    out: EngineOutput,
}

impl TestNetwork {
    fn of(members: usize, settings: &str) -> Self {
        let mut registry = Registry::default();
        (0..members).for_each(|index| {
            registry.insert(Asset { id: index.to_string(), network: Some("n".to_owned()), ..Asset::default() }).unwrap()
        });
        Self {
            engine: Engine::new(Arc::new(toml::from_str(settings).unwrap()), registry.into()),
            network: Network::default(),
            out: EngineOutput::default(),
        }
    }

    fn submit(
        &mut self,
        reports: impl IntoIterator<Item = MemberDayReport>,
        policy: NetworkWaitPolicy,
    ) -> Vec<NetworkStatus> {
        reports.into_iter().for_each(|report| _ = self.engine.add_report(&mut self.network, &report, 0));
        self.engine.close_network("n", &mut self.network, policy, usize::MAX, &mut self.out);
        self.out
            .events
            .drain(..)
            .filter_map(|event| if let Event::NetworkStatus(status) = event { Some(*status) } else { None })
            .collect()
    }
}

fn report(member: usize, day: Day) -> MemberDayReport {
    let balance = DayHeatAndCost { heat_kwh: 0.1 + 1e7 / (1 + member) as f64, ..DayHeatAndCost::default() };
    let (network, exchanger_id, start) = ("n".to_owned(), member.to_string(), i64::from(day) * DAY);
    MemberDayReport {
        network,
        exchanger_id,
        kind: Kind::Substation,
        day,
        start,
        status: Status::Clean,
        balance: Some(balance),
        effectiveness: None,
        graph: None,
        window: None,
    }
}

fn missing(days: Vec<NetworkStatus>) -> Vec<String> {
    days.iter().map(|day| format!("{}:{}", day.time.as_second() / DAY, day.missing.join(","))).collect()
}

#[test]
fn a_day_waits_for_every_member_or_for_the_grace_and_never_comes_twice() {
    let mut tested = TestNetwork::of(3, "");
    assert_eq!(
        tested.submit((0..3).flat_map(|day| [report(0, day), report(1, day)]), NetworkWaitPolicy::AllMembers),
        []
    );
    assert_eq!(missing(tested.submit([report(2, 0), report(2, 0)], NetworkWaitPolicy::AllMembers)), ["0:"]);
    assert_eq!(missing(tested.submit([], NetworkWaitPolicy::GraceDays)), ["1:2"]);
    assert!(!tested.engine.add_report(&mut tested.network, &report(2, 1), 0));
    // A member that starts later has nothing to say about the days before.
    assert_eq!(missing(tested.submit([report(2, 3)], NetworkWaitPolicy::AllMembers)), ["2:2"]);
    assert_eq!(missing(tested.submit([], NetworkWaitPolicy::NoWait)), ["3:0,1"]);
}

#[test]
fn neither_a_registry_without_the_network_nor_a_run_of_empty_days_closes_a_day_early() {
    assert_eq!(TestNetwork::of(0, "").submit([report(0, 0), report(0, 1)], NetworkWaitPolicy::AllMembers), []);
    let mut tested = TestNetwork::of(2, "");
    let empty =
        (1..400).map(|day| MemberDayReport { status: Status::InsufficientData, balance: None, ..report(0, day) });
    assert_eq!(
        missing(tested.submit([report(0, 0), report(1, 0)].into_iter().chain(empty), NetworkWaitPolicy::GraceDays)),
        ["0:"]
    );
    assert_eq!(missing(tested.submit([report(1, 1)], NetworkWaitPolicy::GraceDays)), ["1:"]);
}

#[test]
fn a_network_settles_only_when_overdue_days_get_no_more_reports() {
    let TestNetwork { engine, mut network, .. } = TestNetwork::of(4, "");
    let mut settles_at = |member, day, now| {
        engine.add_report(&mut network, &report(member, day), now);
        (0..).find(|horizon| engine.is_settled(&mut network, *horizon)).unwrap()
    };
    assert_eq!(
        [settles_at(0, 0, 100), settles_at(0, 1, 200), settles_at(1, 0, 300), settles_at(1, 1, 400)],
        [130, 230, 330, 330]
    );
}

/// The sums of Guelpa and Verda's Table 3, and their year in Turin: 13 % of the heat takes 14 % more exergy, for
/// 1.64 % more fuel.
#[test]
fn the_papers_city_has_its_counts_and_its_primary_energy_share() {
    let mut tested = TestNetwork::of(325, &format!("exergy.cogeneration_share = {}", 2070.0 / 2156.0));
    let day = |member: usize| {
        let (status, heat_kwh, extra) = match member {
            0..40 => (Status::PartiallyFouled, 1300.0 / 42.0, 0.14),
            40..42 => (Status::HighlyFouled, 1300.0 / 42.0, 0.14),
            42..222 => (Status::Clean, 8700.0 / 180.0, 0.0),
            222..227 => return MemberDayReport { status: Status::NotOperating, balance: None, ..report(member, 0) },
            _ => return MemberDayReport { status: Status::InsufficientData, balance: None, ..report(member, 0) },
        };
        let (exergy_kwh, exergy_loss_kwh) = (Some(0.25 * heat_kwh * (1.0 + extra)), Some(0.25 * heat_kwh * extra));
        let balance = DayHeatAndCost {
            heat_kwh,
            exergy_kwh,
            exergy_loss_kwh,
            basis: Some(CostReference::CleanExchanger),
            ..DayHeatAndCost::default()
        };
        MemberDayReport { status, balance: Some(balance), ..report(member, 0) }
    };
    let found = tested.submit((0..300).map(day), NetworkWaitPolicy::NoWait).remove(0);
    assert_eq!(
        (found.members, found.summary),
        (325, VerdictCounts { clean: 180, fouled: 42, dropouts: 98, not_operating: 5 })
    );
    assert_near(found.primary_energy_share, 0.0164, 5e-5);
    assert_eq!((found.cost, found.effectiveness), (None, None));
}

#[test]
fn the_share_by_hours_runs_through_a_season() {
    let mut tested =
        TestNetwork::of(1, "graphs.n.points = [[8, 70, 42], [-3, 70, 42], [-24, 115, 63], [-32, 115, 60]]");
    let day = |(day, heating_hours, regulated_hours)| {
        let [outdoor_c, supply_c, return_c, supply_deviation_k, return_excess_k] = [0.0; 5];
        let graph = GraphCompliance {
            outdoor_c,
            supply_c,
            return_c,
            supply_deviation_k,
            return_excess_k,
            supply_complies: true,
            return_complies: false,
            heating_hours,
            regulated_hours,
        };
        MemberDayReport { graph: Some(graph), ..report(0, day) }
    };
    let days = tested.submit(
        [(100, 24.0, 24.0), (101, 16.0, 6.0), (102, 0.0, 0.0), (150, 5.0, 0.0), (200, 5.0, 0.0), (250, 20.0, 2.0)]
            .map(day),
        NetworkWaitPolicy::AllMembers,
    );
    assert_eq!(
        Vec::from_iter(days.iter().map(|day| day.regulation.unwrap().share_by_hours.unwrap())),
        [1.0, 0.75, 0.75, 0.666667, 0.6, 0.1]
    );
    assert_eq!((days[0].regulation.unwrap().share_by_range, days[0].regulation.unwrap().return_complies), (0.525, 0));
}

#[test]
fn a_simulated_train_follows_its_true_index_under_flows_that_swing() {
    for seed in 1..=3 {
        let (mut tested, mut truth, mut own) = (TestNetwork::of(7, ""), vec![(0.0, 0.0); 180], 0.0_f64);
        for member in 0..7 {
            let (exchanger, days) = TestExchanger::simulated(seed, CityMember::Process(member));
            for ((sum, day), report) in truth.iter_mut().zip(days).zip(&exchanger.out.reports) {
                let (over, under) = day.figure.unwrap();
                *sum = (sum.0 + over, sum.1 + under);
                own = own.max((report.effectiveness.unwrap().fouling_index.unwrap() - over / under).abs());
                tested.engine.add_report(
                    &mut tested.network,
                    &MemberDayReport { exchanger_id: member.to_string(), ..report.clone() },
                    0,
                );
            }
            assert!(member != 3 || exchanger.alerts().is_empty());
        }
        let days = tested.submit([], NetworkWaitPolicy::AllMembers);
        let errors = Vec::from_iter(
            days.iter()
                .zip(&truth)
                .map(|(day, (over, under))| (day.effectiveness.unwrap().fouling_index.unwrap() - over / under).abs()),
        );
        let worst = |errors: &[f64]| errors.iter().copied().fold(0.0, f64::max);
        println!(
            "seed {seed}: the train's index is off by at most {:.3} while clean and {:.3} after; a member's by {own:.3}",
            worst(&errors[..40]),
            worst(&errors[40..])
        );
        assert!(errors.len() == 180 && worst(&errors) < 0.05 && truth[179].0 / truth[179].1 > 0.6);
        assert_near(Some(days[179].shares.iter().map(|one| one.share).sum()), 1.0, 1e-5);
        assert_near(days[179].fuel_cost, truth[179].0 / 1e6 * 40.0, 0.03 * days[179].fuel_cost.unwrap());
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_interleaving_with_a_restore_after_each_report_gives_the_same_days(turns in Just((0..60).map(|turn| turn % 5).collect::<Vec<usize>>()).prop_shuffle()) {
        let expected = TestNetwork::of(5, "").submit((0..60).map(|turn| report(turn % 5, turn as Day / 5)), NetworkWaitPolicy::AllMembers);
        let (mut tested, mut next, mut log, mut found) = (TestNetwork::of(5, ""), [0; 5], Vec::new(), Vec::new());
        for member in turns {
            found.extend(tested.submit([report(member, next[member])], NetworkWaitPolicy::AllMembers));
            next[member] += 1;
            log.extend(std::mem::take(&mut tested.network).take_changes());
            log.iter().for_each(|(name, bytes)| tested.network.restore(name, bytes.as_deref()).unwrap());
        }
        prop_assert_eq!((found.len(), found), (12, expected));
    }
}
