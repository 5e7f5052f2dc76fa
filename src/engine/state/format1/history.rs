//! Format 1 of the history and the load profile that pages and the API show. Frozen.

use serde::Deserialize;

use super::migrate::{Migrate, format1_types};
use crate::engine::state::{
    convert::{Record, Restored},
    error::Unreadable,
    records, working,
};
use crate::model::{self, HistoryPointFigures};

/// The points, one after the other.
#[derive(Deserialize)]
pub struct StatusHistory(Vec<u8>);

#[derive(Deserialize)]
struct HistoryPoint {
    day: i32,
    status: u8,
    loss_steps: Option<[i16; 3]>,
    figures: PointFigures,
}

#[derive(Deserialize)]
enum PointFigures {
    None,
    Return([i16; 2]),
    Effectiveness([Option<f32>; 4]),
    Coefficient([Option<f32>; 3]),
    Probe([Option<f32>; 3]),
}

impl Migrate<records::StatusHistory> for StatusHistory {
    fn migrate(self) -> Restored<records::StatusHistory> {
        let (mut rest, mut points) = (&self.0[..], Vec::new());
        while !rest.is_empty() {
            let (HistoryPoint { day, status, loss_steps, figures }, after) =
                postcard::take_from_bytes(rest).map_err(|_| Unreadable::Damaged)?;
            let figures = match figures {
                PointFigures::None => HistoryPointFigures::None,
                PointFigures::Return(steps) => HistoryPointFigures::Return(steps),
                PointFigures::Effectiveness(own) => HistoryPointFigures::Effectiveness(own),
                PointFigures::Coefficient(own) => HistoryPointFigures::Coefficient(own),
                PointFigures::Probe(own) => HistoryPointFigures::Probe(own),
            };
            points.push(model::HistoryPoint { day, status: status.into_working()?, loss_steps, figures });
            rest = after;
        }
        Ok(Record::from_working(&working::StatusHistory::from_iter(points)))
    }
}

format1_types! {
    LoadProfile {
        first: u32,
        loads: Vec<[u8; 2]>,
        steady: Vec<(u16, u16)>,
    }
}

impl Migrate<records::Differences> for Vec<[u8; 2]> {
    fn migrate(self) -> Restored<records::Differences> {
        Ok(Record::from_working(&self))
    }
}
