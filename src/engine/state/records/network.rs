//! The stored records of networks, and of the reports that their members send.

use super::{
    events::{DayHeatAndCost, Effectiveness, GraphCompliance},
    history::StatusHistory,
    packed::Floats64,
};
use crate::engine::state::{
    convert::{Record, Restored, records, tagged},
    working,
};

records! {
    NetworkPast {
        1 last_closed_day: Option<i32>,
        2 season: HeatingSeason,
        3 summary: Option<NetworkSummary>,
    }

    HeatingSeason {
        1 heating_hours: f64,
        2 regulated_hours: f64,
        3 last_heating_day: i32,
    }

    NetworkSummary {
        1 latest: NetworkStatus,
        2 history: StatusHistory,
    }

    NetworkStatus {
        1 event_id: String,
        2 network: String,
        3 time: i64,
        4 complete: bool,
        5 members: u32,
        6 missing: Vec<String>,
        7 missing_count: u32,
        8 counts: StatusCounts,
        9 summary: VerdictCounts,
        10 heat_kwh: Option<f64>,
        11 exergy_kwh: Option<f64>,
        12 exergy_loss_kwh: Option<f64>,
        13 extra_fuel_kwh: Option<f64>,
        14 extra_electricity_kwh: Option<f64>,
        15 extra_volume_m3: Option<f64>,
        16 cost: Option<f64>,
        17 co2_kg: Option<f64>,
        18 cost_over_target: Option<f64>,
        19 primary_energy_share: Option<f64>,
        20 regulation: Option<GraphRegulation>,
        21 effectiveness: Option<TrainEffectiveness>,
        22 shares: Vec<HeatShare>,
        23 fuel_cost: Option<f64>,
        24 undersized_or_fouled: Vec<WideApproach>,
    }

    WideApproach {
        0 exchanger_id: String,
        1 approach_k: f64,
        2 typical_approach_k: f64,
        3 detail: String,
    }

    StatusCounts {
        1 highly_fouled: u32,
        2 partially_fouled: u32,
        3 clean: u32,
        4 not_assessable: u32,
        5 learning: u32,
        6 insufficient_data: u32,
        7 not_operating: u32,
    }

    VerdictCounts {
        1 clean: u32,
        2 fouled: u32,
        3 dropouts: u32,
        4 not_operating: u32,
    }

    GraphRegulation {
        1 share_by_range: f64,
        2 share_by_hours: Option<f64>,
        3 heating_hours: f64,
        4 compared: u32,
        5 supply_complies: u32,
        6 return_complies: u32,
    }

    TrainEffectiveness {
        1 measured: f64,
        2 clean: Option<f64>,
        3 dirty: Option<f64>,
        4 fouling_index: Option<f64>,
        5 max_heat_kwh: f64,
        6 exchangers: u32,
    }

    HeatShare {
        0 exchanger_id: String,
        1 share: f64,
        2 heat_kwh: f64,
        3 fouling_index: Option<f64>,
    }

    NetworkDaySums {
        1 start: i64,
        2 reported: u32,
        3 counts: StatusCounts,
        4 heat_kwh: Millionths,
        5 exergy_kwh: Millionths,
        6 exergy_loss_kwh: Millionths,
        7 extra_fuel_kwh: Millionths,
        8 extra_electricity_kwh: Millionths,
        9 extra_volume_m3: Millionths,
        10 cost: Millionths,
        11 co2_kg: Millionths,
        12 cost_over_target: Millionths,
        13 district_kwh: [Millionths; 3],
        14 graph_counts: [u32; 3],
        15 heating_hours: Millionths,
        16 regulated_hours: Millionths,
        17 trains: [TrainSums; 2],
        18 process: Vec<(String, (f64, Option<f64>))>,
        19 peers: PeerSums,
    }

    PeerSums {
        1 counts: Vec<(u16, u32)>,
        2 candidates: Vec<(String, Floats64)>,
    }

    TrainSums {
        1 exchangers: u32,
        2 with_dirty: u32,
        3 kwh: [Millionths; 4],
    }

    MemberDayReport {
        1 network: String,
        2 exchanger_id: String,
        3 kind: u8,
        4 day: i32,
        5 start: i64,
        6 status: u8,
        7 balance: Option<DayHeatAndCost>,
        8 effectiveness: Option<Effectiveness>,
        9 graph: Option<GraphCompliance>,
        10 window: Option<WindowTemperatures>,
    }

    WindowTemperatures {
        1 celsius: Floats64,
        2 is_judged: bool,
    }
}

/// The upper and the lower 64 bits of a sum, if it is known.
pub type Millionths = Option<(i64, u64)>;

impl Record<working::ExactSum> for Millionths {
    fn from_working(working: &working::ExactSum) -> Self {
        working.0.map(|sum: i128| ((sum >> 64) as i64, sum as u64))
    }

    fn into_working(self) -> Restored<working::ExactSum> {
        Ok(working::ExactSum(self.map(|(upper, lower)| i128::from(upper) << 64 | i128::from(lower))))
    }
}

tagged! {
    /// The first and the last day of each run of days that one member has reported.
    MemberDays {
        1 runs: Vec<(i32, i32)>,
    }
}

impl Record<Vec<(i32, i32)>> for MemberDays {
    fn from_working(working: &Vec<(i32, i32)>) -> Self {
        Self { runs: working.clone() }
    }

    fn into_working(self) -> Restored<Vec<(i32, i32)>> {
        Ok(self.runs)
    }
}
