//! The fleet as Prometheus series. They are made afresh for each scrape, so none outlives its exchanger.

use prometheus::{GaugeVec, Opts, Registry, TextEncoder};

use crate::{
    engine::Latest,
    fleet::{Fleet, SharedFleet},
    model::{Balance, Basis, Status},
    monitor::Monitor,
};

const JOULES_A_KWH: f64 = 3.6e6;

/// The name after `foulwatch_exchanger_`, the help, and the value where it is known.
type PerExchanger = (&'static str, &'static str, fn(&Latest) -> Option<f64>);

const PER_EXCHANGER: [PerExchanger; 12] = [
    (
        "fouling_level",
        "The last verdict, kept through gaps and summer: 0 clean, 1 partially fouled, 2 highly fouled.",
        |latest| {
            latest
                .verdict
                .map(|verdict| f64::from(u8::from(verdict.is_fouled()) + u8::from(verdict == Status::HighlyFouled)))
        },
    ),
    ("loss_ratio", "The loss of heat transfer that decides the status.", |latest| latest.loss),
    ("loss_low_ratio", "The lower end of the 90 % interval of the corrected estimate.", |latest| {
        Some(latest.ua_loss?.low)
    }),
    ("loss_high_ratio", "The upper end of the 90 % interval of the corrected estimate.", |latest| {
        Some(latest.ua_loss?.high)
    }),
    ("cooling_kelvin", "The mean primary supply less return on the last day of operation.", |latest| {
        latest.balance?.cooling_k
    }),
    ("yearly_cost", "The forecast cost of leaving the fouling for a year, in the configured currency.", |latest| {
        Some(latest.forecast?.yearly_cost)
    }),
    (
        "cleaning_pays_timestamp_seconds",
        "The forecast date from which a cleaning pays, as its midnight in UTC.",
        |latest| {
            Some(jiff::tz::Offset::UTC.to_timestamp(latest.forecast?.cleaning_pays_on?.into()).ok()?.as_second() as f64)
        },
    ),
    (
        "daily_cost_over_target",
        "Without secondary temperatures: the cost of the return above its target, on the last day of operation.",
        |latest| against(Basis::TargetReturn, latest)?.cost,
    ),
    ("return_temperature_celsius", "The mean primary return on the last day of operation.", |latest| {
        latest.balance?.return_c
    }),
    ("daily_exergy_loss_joules", "The exergy lost to fouling on the last day of operation.", |latest| {
        Some(against(Basis::CleanExchanger, latest)?.exergy_loss_kwh? * JOULES_A_KWH)
    }),
    ("daily_cost", "The cost of fouling on the last day of operation, in the configured currency.", |latest| {
        against(Basis::CleanExchanger, latest)?.cost
    }),
    ("day_timestamp_seconds", "The start of the last closed day.", |latest| Some(latest.last.start as f64)),
];

fn against(basis: Basis, latest: &Latest) -> Option<Balance> {
    latest.balance.filter(|balance| balance.basis == Some(basis))
}

pub fn render(monitor: &Monitor, fleet: &SharedFleet) -> prometheus::Result<String> {
    let registry = Registry::new();
    describe(&fleet.read(), &registry)?;
    TextEncoder::new().encode_to_string(&[monitor.registry.gather(), registry.gather()].concat())
}

fn describe(fleet: &Fleet, registry: &Registry) -> prometheus::Result<()> {
    let gauges = |name: &str, help: &str, labels: &[&str]| {
        let gauges = GaugeVec::new(Opts::new(format!("foulwatch_{name}"), help), labels)?;
        registry.register(Box::new(gauges.clone())).map(|()| gauges)
    };
    let members = || {
        fleet.members().map(|member| (member.id, member.asset.network.as_deref().unwrap_or_default(), member.latest))
    };

    let counts = gauges("exchangers", "Exchangers by the status of their last closed day.", &["network", "status"])?;
    for (network, row) in fleet.counts(|latest| latest.last.status) {
        Status::ALL
            .iter()
            .zip(row)
            .for_each(|(status, count)| counts.with_label_values(&[network, status.name()]).set(count as f64));
    }
    let status =
        gauges("exchanger_status", "1 for the status of the last closed day.", &["exchanger_id", "network", "status"])?;
    members()
        .for_each(|(id, network, latest)| status.with_label_values(&[id, network, latest.last.status.name()]).set(1.0));
    let silent = gauges(
        "exchanger_silent",
        "1 while no reading has arrived for alerts.silent_after.",
        &["exchanger_id", "network"],
    )?;
    fleet
        .silent()
        .for_each(|(id, asset)| silent.with_label_values(&[id, asset.network.as_deref().unwrap_or_default()]).set(1.0));
    let findings = gauges("exchanger_finding", "1 for each open finding.", &["exchanger_id", "network", "code"])?;
    for (id, network, latest) in members() {
        latest.findings.iter().for_each(|code| findings.with_label_values(&[id, network, code.name()]).set(1.0));
    }
    for (name, help, value) in PER_EXCHANGER {
        let family = gauges(&format!("exchanger_{name}"), help, &["exchanger_id", "network"])?;
        for (id, network, latest) in members() {
            if let Some(value) = value(latest) {
                family.with_label_values(&[id, network]).set(value);
            }
        }
    }
    Ok(())
}
