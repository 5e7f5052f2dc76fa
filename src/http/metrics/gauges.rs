//! The gauges that each give one value of an exchanger, or of a network's day.

use crate::{
    engine::LatestStatus,
    model::{CostReference, DayHeatAndCost, NetworkStatus, Status},
};

pub const JOULES_PER_KWH: f64 = 3.6e6;

/// The name after `foulwatch_exchanger_`, the help text, and the value where it is known.
pub type ExchangerGauge = (&'static str, &'static str, fn(&LatestStatus) -> Option<f64>);

pub const EXCHANGER_GAUGES: [ExchangerGauge; 23] = [
    ("return_predicted_celsius", "The predicted return, on the last day that had a prediction.", |latest| {
        Some(latest.method_results.return_temperature?.predicted_c)
    }),
    ("return_excess_kelvin", "The measured less the predicted return, on that day.", |latest| {
        Some(latest.method_results.return_temperature?.excess_k)
    }),
    ("return_correlation_ratio", "The running correlation of the measured and the predicted return.", |latest| {
        latest.method_results.return_temperature?.correlation
    }),
    ("supply_deviation_kelvin", "The supply less that of the network's graph.", |latest| {
        Some(latest.method_results.graph.as_ref()?.supply_deviation_k)
    }),
    ("effectiveness_ratio", "A process exchanger's measured effectiveness.", |latest| {
        Some(latest.method_results.effectiveness.as_ref()?.measured)
    }),
    ("fouling_index", "A process exchanger's index of fouling: 0 clean, 1 the design fouling.", |latest| {
        latest.method_results.effectiveness.as_ref()?.fouling_index
    }),
    ("fouling_factor", "A chiller's nominal U over its actual U.", |latest| {
        latest.method_results.coefficient.as_ref()?.fouling_factor
    }),
    ("miller_ratio", "A probe's mean film over its clean one.", |latest| latest.method_results.probe.as_ref()?.miller),
    ("deposit_meters", "The mean thickness of a probe's deposit.", |latest| {
        latest.method_results.probe.as_ref()?.mean_deposit_m
    }),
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
        Some(latest.diagnosis.ua_loss?.low)
    }),
    ("loss_high_ratio", "The upper end of the 90 % interval of the corrected estimate.", |latest| {
        Some(latest.diagnosis.ua_loss?.high)
    }),
    ("fouling_return_kelvin", "How much warmer a substation's return is than a clean exchanger's.", |latest| {
        Some(latest.diagnosis.excess_return_k?.estimate)
    }),
    (
        "hot_water_return_kelvin",
        "How much warmer its hot-water heater's return is than in its first summer.",
        |latest| Some(latest.diagnosis.hot_water?.excess_return_k.estimate),
    ),
    ("cooling_kelvin", "The mean primary supply less return on the last day of operation.", |latest| {
        latest.balance?.cooling_k
    }),
    ("yearly_cost", "The forecast cost of leaving the fouling for a year, in the configured currency.", |latest| {
        latest.diagnosis.forecast?.yearly_cost
    }),
    (
        "cleaning_pays_timestamp_seconds",
        "The forecast date from which a cleaning pays, as its midnight in UTC.",
        |latest| {
            Some(
                jiff::tz::Offset::UTC
                    .to_timestamp(latest.diagnosis.forecast?.cleaning_pays_on?.into())
                    .ok()?
                    .as_second() as f64,
            )
        },
    ),
    (
        "daily_cost_over_target",
        "Without secondary temperatures: the cost of the return above its target, on the last day of operation.",
        |latest| balance_against(CostReference::TargetReturn, latest)?.cost,
    ),
    ("return_temperature_celsius", "The mean primary return on the last day of operation.", |latest| {
        latest.balance?.return_c
    }),
    ("daily_exergy_loss_joules", "The exergy lost to fouling on the last day of operation.", |latest| {
        Some(balance_against(CostReference::CleanExchanger, latest)?.exergy_loss_kwh? * JOULES_PER_KWH)
    }),
    ("daily_cost", "The cost of fouling on the last day of operation, in the configured currency.", |latest| {
        balance_against(CostReference::CleanExchanger, latest)?.cost
    }),
    ("day_timestamp_seconds", "The start of the last closed day.", |latest| Some(latest.last.start as f64)),
];

/// The name after `foulwatch_network_`, the help text, and the value for the network's last closed day.
pub type NetworkGauge = (&'static str, &'static str, fn(&NetworkStatus) -> Option<f64>);

pub const NETWORK_GAUGES: [NetworkGauge; 11] = [
    ("day_timestamp_seconds", "The start of the network's last closed day.", |day| Some(day.time.as_second() as f64)),
    ("missing_exchangers", "Members that had not reported that day.", |day| Some(day.missing_count.into())),
    ("undersized_or_fouled_exchangers", "Substations whose approach is far above that of the others.", |day| {
        Some(day.undersized_or_fouled.len() as f64)
    }),
    ("daily_cost", "The cost of fouling on that day, in the configured currency.", |day| day.cost),
    ("daily_exergy_loss_joules", "The exergy lost to fouling on that day.", |day| {
        Some(day.exergy_loss_kwh? * JOULES_PER_KWH)
    }),
    ("primary_energy_ratio", "The fuel that fouling adds, over the fuel without it.", |day| day.primary_energy_share),
    ("effectiveness_ratio", "A train's measured effectiveness.", |day| Some(day.effectiveness?.measured)),
    ("fouling_index", "A train's index of fouling.", |day| day.effectiveness?.fouling_index),
    ("daily_fuel_cost", "A train's extra fuel on that day, in the configured currency.", |day| day.fuel_cost),
    ("regulated_range_ratio", "The share of qualitative regulation, by outdoor range.", |day| {
        Some(day.regulation?.share_by_range)
    }),
    ("regulated_hours_ratio", "The same by the season's hours.", |day| day.regulation?.share_by_hours),
];

/// The last energy balance, if its losses are counted against `basis`.
fn balance_against(basis: CostReference, latest: &LatestStatus) -> Option<DayHeatAndCost> {
    latest.balance.filter(|balance| balance.basis == Some(basis))
}
