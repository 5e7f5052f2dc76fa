//! The stored records of the history and the load profile that pages and the API show.

use super::packed::{Bytes, Differences, Floats32};
use crate::engine::state::{
    convert::{Record, Restored, records, tagged},
    error::Unreadable,
    working,
};
use crate::model::{HistoryPoint, HistoryPointFigures};

tagged! {
    /// A closed table, by columns. `days`, `statuses` and `shapes` have an entry for each point, and the other columns
    /// for the points whose shape says so.
    StatusHistory {
        1 days: Differences,
        2 statuses: Bytes,
        /// [`HAS_LOSS`], plus the number of the point's kind of figures.
        3 shapes: Bytes,
        /// The loss and both ends of its interval, in thousandths.
        4 losses: Differences,
        /// The measured and the predicted return, in hundredths of a degree.
        5 returns: Differences,
        /// The figures of the other kinds, with NaN for an unknown one.
        6 figures: Floats32,
    }
}

const HAS_LOSS: u8 = 0x80;
const NO_FIGURES: u8 = 0;
const RETURN: u8 = 1;
const EFFECTIVENESS: u8 = 2;
const COEFFICIENT: u8 = 3;
const PROBE: u8 = 4;
/// The most figures that a point has.
const MAX_FIGURES: usize = 4;

impl Record<working::StatusHistory> for StatusHistory {
    fn from_working(working: &working::StatusHistory) -> Self {
        let (points, mut returns, mut figures) = (working.all(), Vec::new(), Vec::new());
        let shape = |point: &HistoryPoint| {
            let (kind, own): (_, &[Option<f32>]) = match &point.figures {
                HistoryPointFigures::None => (NO_FIGURES, &[]),
                HistoryPointFigures::Return(steps) => {
                    returns.push(steps.map(i64::from));
                    (RETURN, &[])
                }
                HistoryPointFigures::Effectiveness(own) => (EFFECTIVENESS, own),
                HistoryPointFigures::Coefficient(own) => (COEFFICIENT, own),
                HistoryPointFigures::Probe(own) => (PROBE, own),
            };
            figures.extend(own.iter().map(|figure| figure.unwrap_or(f32::NAN)));
            kind | if point.loss_steps.is_some() { HAS_LOSS } else { 0 }
        };
        Self {
            days: Differences::of_rows(points.iter().map(|point| [point.day.into()])),
            statuses: Bytes(points.iter().map(|point| Record::from_working(&point.status)).collect()),
            shapes: Bytes(points.iter().map(shape).collect()),
            losses: Differences::of_rows(points.iter().filter_map(|point| Some(point.loss_steps?.map(i64::from)))),
            returns: Differences::of_rows(returns),
            figures: Floats32::of(&figures),
        }
    }

    fn into_working(self) -> Restored<working::StatusHistory> {
        let (days, mut figures) = (self.days.rows()?, vec![0.0; MAX_FIGURES * self.shapes.0.len()]);
        if days.len() != self.statuses.0.len() || days.len() != self.shapes.0.len() {
            return Err(Unreadable::Damaged);
        }
        self.figures.unpack_into(&mut figures)?;
        let (mut losses, mut returns) = (self.losses.rows()?.into_iter(), self.returns.rows()?.into_iter());
        let mut figures = figures.into_iter();
        let mut figure = |_| figures.next().filter(|figure| !figure.is_nan());
        let point = |(([day], status), shape): (([_; 1], u8), u8)| {
            let loss_steps = (shape & HAS_LOSS != 0).then(|| losses.next().ok_or(Unreadable::Damaged)).transpose()?;
            let figures = match shape & !HAS_LOSS {
                NO_FIGURES => HistoryPointFigures::None,
                RETURN => HistoryPointFigures::Return(returns.next().ok_or(Unreadable::Damaged)?),
                EFFECTIVENESS => HistoryPointFigures::Effectiveness(std::array::from_fn(&mut figure)),
                COEFFICIENT => HistoryPointFigures::Coefficient(std::array::from_fn(&mut figure)),
                PROBE => HistoryPointFigures::Probe(std::array::from_fn(&mut figure)),
                _ => return Err(Unreadable::NewerValue("kind of history")),
            };
            Ok(HistoryPoint { day, status: status.into_working()?, loss_steps, figures })
        };
        days.into_iter().zip(self.statuses.0).zip(self.shapes.0).map(point).collect()
    }
}

records! {
    LoadProfile {
        1 first: u32,
        2 loads: Differences,
        3 steady: Vec<(u16, u16)>,
    }
}

/// A load profile's 16-bit floats. Their bits rise with their values, so neighbours differ by little.
impl Record<Vec<[u8; 2]>> for Differences {
    fn from_working(working: &Vec<[u8; 2]>) -> Self {
        Self::of_rows(working.iter().map(|bits| [u16::from_le_bytes(*bits).into()]))
    }

    fn into_working(self) -> Restored<Vec<[u8; 2]>> {
        Ok(self.rows::<u16, 1>()?.into_iter().map(|[bits]| bits.to_le_bytes()).collect())
    }
}
