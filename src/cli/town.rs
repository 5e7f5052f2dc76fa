//! Simulated members side by side, on their way to a file or to Kafka.

use std::{io::Write, path::Path};

use anyhow::{Context, Result, ensure};

use super::terminal;
use crate::{
    codec::json,
    kafka::{Publisher, Topic},
    model::{Asset, Field, Kind, Maintenance, MaintenanceAction, Sample, timestamp},
    simulate::ExchangerSimulator,
};

/// The columns of a table of substations, after the id and the time.
const COLUMNS: [Field; 7] = [
    Field::PrimarySupply,
    Field::PrimaryReturn,
    Field::SecondarySupply,
    Field::SecondaryReturn,
    Field::PrimaryMassFlow,
    Field::Power,
    Field::Outdoor,
];

pub struct Town {
    pub days: u32,
    pub members: Vec<(Asset, Box<dyn ExchangerSimulator>)>,
}

impl Town {
    pub fn cleanings(&self) -> Vec<Maintenance> {
        let recorded = |(asset, simulated): &(Asset, Box<dyn ExchangerSimulator>)| {
            Some(Maintenance {
                exchanger_id: asset.id.clone(),
                time: simulated.recorded_cleaning()?,
                action: MaintenanceAction::Cleaned,
            })
        };
        self.members.iter().filter_map(recorded).collect()
    }

    /// One exchanger after the other.
    pub fn next_day(&mut self, mut each: impl FnMut(&str, &Sample) -> Result<()>) -> Result<()> {
        let mut samples = Vec::new();
        for (asset, simulated) in &mut self.members {
            simulated.next_day(&mut |sample| samples.push(sample));
            samples.drain(..).try_for_each(|sample| each(&asset.id, &sample))?;
        }
        Ok(())
    }

    fn each_reading(&mut self, mut each: impl FnMut(&str, &Sample) -> Result<()>) -> Result<()> {
        terminal::progress("Simulating", self.days.into())
            .wrap_iter(0..self.days)
            .try_for_each(|_| self.next_day(&mut each))
    }

    pub fn publish(&mut self, publisher: &mut Publisher, give_up: impl Fn() -> bool) -> Result<()> {
        publisher.maintenance(&self.cleanings())?;
        self.each_reading(|id, sample| {
            ensure!(!give_up(), "stopped before the city was published");
            publisher.reading(id, sample)
        })?;
        publisher.flush()?;
        terminal::note(format_args!("Published the readings to {}.", publisher.topic(Topic::Readings)));
        Ok(())
    }

    pub fn write(&mut self, path: &Path) -> Result<()> {
        let as_json = path
            .extension()
            .is_some_and(|extension| extension == "jsonl" || extension == "ndjson" || extension == "json");
        let (mut out, mut line) = (terminal::create(path)?, Vec::new());
        let mut columns = COLUMNS.to_vec();
        if self.members.iter().any(|(asset, _)| asset.kind != Kind::Substation) {
            columns.extend([
                Field::SecondaryMassFlow,
                Field::Refrigerant,
                Field::RefrigerantFlow,
                Field::SprayWater,
                Field::Gas,
                Field::GasVelocity,
            ]);
            columns.extend(Field::WALL_RINGS);
        }
        if !as_json {
            writeln!(out, "exchanger_id,time,{}", Vec::from_iter(columns.iter().map(|field| field.name())).join(","))?;
        }
        let written = self.each_reading(|id, sample| {
            line.clear();
            if as_json {
                json::write_reading(id, sample, &mut line)?;
            } else {
                write!(line, "{id},{}", timestamp(sample.time))?;
                for field in &columns {
                    line.push(b',');
                    let ring = if field.is_ring() { sample.values.ring(*field) } else { &[] };
                    for (index, value) in sample.values.get(*field).iter().chain(ring).enumerate() {
                        write!(line, "{}{value}", if index > 0 { " " } else { "" })?;
                    }
                }
            }
            line.push(b'\n');
            Ok(out.write_all(&line)?)
        });
        written.and_then(|()| Ok(out.flush()?)).with_context(|| path.display().to_string())
    }
}
