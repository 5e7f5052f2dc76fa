//! Format 1 of networks, and the reports that their members send. Frozen.

use jiff::Timestamp;

use super::{
    events::{DayHeatAndCost, Effectiveness, GraphCompliance},
    history::StatusHistory,
    migrate::{Migrate, format1_types},
};
use crate::engine::state::{convert::Restored, records};

format1_types! {
    MemberDays {
        runs: Vec<(i32, i32)>,
    }

    NetworkPast {
        last_closed_day: Option<i32>,
        season: HeatingSeason,
        summary: Option<NetworkSummary>,
    }

    HeatingSeason {
        heating_hours: f64,
        regulated_hours: f64,
        last_heating_day: i32,
    }

    NetworkSummary {
        latest: NetworkStatus,
        history: StatusHistory,
    }

    NetworkStatus {
        event_id: String,
        network: String,
        time: Timestamp,
        complete: bool,
        members: u32,
        missing: Vec<String>,
        missing_count: u32,
        counts: StatusCounts,
        summary: VerdictCounts,
        heat_kwh: Option<f64>,
        exergy_kwh: Option<f64>,
        exergy_loss_kwh: Option<f64>,
        extra_fuel_kwh: Option<f64>,
        extra_electricity_kwh: Option<f64>,
        extra_volume_m3: Option<f64>,
        cost: Option<f64>,
        co2_kg: Option<f64>,
        cost_over_target: Option<f64>,
        primary_energy_share: Option<f64>,
        regulation: Option<GraphRegulation>,
        effectiveness: Option<TrainEffectiveness>,
        shares: Vec<HeatShare>,
        fuel_cost: Option<f64>,
    }

    StatusCounts {
        highly_fouled: u32,
        partially_fouled: u32,
        clean: u32,
        not_assessable: u32,
        learning: u32,
        insufficient_data: u32,
        not_operating: u32,
    }

    VerdictCounts {
        clean: u32,
        fouled: u32,
        dropouts: u32,
        not_operating: u32,
    }

    GraphRegulation {
        share_by_range: f64,
        share_by_hours: Option<f64>,
        heating_hours: f64,
        compared: u32,
        supply_complies: u32,
        return_complies: u32,
    }

    TrainEffectiveness {
        measured: f64,
        clean: Option<f64>,
        dirty: Option<f64>,
        fouling_index: Option<f64>,
        max_heat_kwh: f64,
        exchangers: u32,
    }

    HeatShare {
        exchanger_id: String,
        share: f64,
        heat_kwh: f64,
        fouling_index: Option<f64>,
    }

    NetworkDaySums {
        start: i64,
        reported: u32,
        counts: StatusCounts,
        heat_kwh: Option<i128>,
        exergy_kwh: Option<i128>,
        exergy_loss_kwh: Option<i128>,
        extra_fuel_kwh: Option<i128>,
        extra_electricity_kwh: Option<i128>,
        extra_volume_m3: Option<i128>,
        cost: Option<i128>,
        co2_kg: Option<i128>,
        cost_over_target: Option<i128>,
        district_kwh: [Option<i128>; 3],
        graph_counts: [u32; 3],
        heating_hours: Option<i128>,
        regulated_hours: Option<i128>,
        trains: [TrainSums; 2],
        process: Vec<(String, (f64, Option<f64>))>,
    }

    TrainSums {
        exchangers: u32,
        with_dirty: u32,
        kwh: [Option<i128>; 4],
    }

    MemberDayReport {
        network: String,
        exchanger_id: String,
        kind: u8,
        day: i32,
        start: i64,
        status: u8,
        balance: Option<DayHeatAndCost>,
        effectiveness: Option<Effectiveness>,
        graph: Option<GraphCompliance>,
    }
}

impl Migrate<(i64, u64)> for i128 {
    fn migrate(self) -> Restored<(i64, u64)> {
        Ok(((self >> 64) as i64, self as u64))
    }
}
