//! Writes a simulated fleet as files that `analyze` can read, and the truth to compare its events with.

use std::io::Write;

use anyhow::Result;
use indicatif::ProgressBar;

use crate::{
    codec::json,
    model::{Asset, Field, Kind, Sample, round_for_event, round_significant, timestamp},
    simulate::{ExchangerSimulator, SimulatedFleet},
};

/// The columns of a table of substations, after the id and the time.
const SUBSTATION_COLUMNS: [Field; 7] = [
    Field::PrimarySupply,
    Field::PrimaryReturn,
    Field::SecondarySupply,
    Field::SecondaryReturn,
    Field::PrimaryMassFlow,
    Field::Power,
    Field::Outdoor,
];

/// The columns that are added for a fleet with other kinds, before a probe's rings.
const PLANT_COLUMNS: [Field; 6] = [
    Field::SecondaryMassFlow,
    Field::Refrigerant,
    Field::RefrigerantFlow,
    Field::SprayWater,
    Field::Gas,
    Field::GasVelocity,
];

/// Simulates all of the fleet's days, and writes the readings as JSON Lines or as CSV. `progress` counts the days.
pub fn write_readings(
    fleet: &mut SimulatedFleet,
    as_json: bool,
    progress: &ProgressBar,
    mut out: impl Write,
) -> Result<()> {
    let (mut columns, mut line) = (SUBSTATION_COLUMNS.to_vec(), Vec::new());
    if fleet.members.iter().any(|(asset, _)| asset.kind != Kind::Substation) {
        columns.extend(PLANT_COLUMNS);
        columns.extend(Field::RINGS);
    }
    if !as_json {
        writeln!(out, "exchanger_id,time,{}", Vec::from_iter(columns.iter().map(|field| field.name())).join(","))?;
    }
    let mut write_line = |id: &str, sample: &Sample| {
        line.clear();
        if as_json {
            json::write_reading(id, sample, &mut line)?;
        } else {
            write_csv_row(id, sample, &columns, &mut line)?;
        }
        line.push(b'\n');
        Ok(out.write_all(&line)?)
    };
    progress.wrap_iter(0..fleet.days).try_for_each(|_| fleet.next_day(&mut write_line))?;
    Ok(out.flush()?)
}

/// A ring's temperatures share one cell, with spaces between them.
fn write_csv_row(id: &str, sample: &Sample, columns: &[Field], line: &mut Vec<u8>) -> Result<()> {
    write!(line, "{id},{}", timestamp(sample.time))?;
    for field in columns {
        line.push(b',');
        let ring = if field.is_ring() { sample.values.ring(*field) } else { &[] };
        for (index, value) in sample.values.get(*field).iter().chain(ring).enumerate() {
            write!(line, "{}{value}", if index > 0 { " " } else { "" })?;
        }
    }
    Ok(())
}

pub fn write_registry(fleet: &SimulatedFleet, out: impl Write) -> Result<()> {
    let (header, rows) = registry_table(&fleet.members);
    write_csv(header, rows.into_iter(), out)
}

/// Writes only the cleanings that the simulated crew recorded.
pub fn write_cleanings(fleet: &SimulatedFleet, out: impl Write) -> Result<()> {
    let cleanings = fleet.cleanings();
    let rows = cleanings.iter().map(|record| (&record.exchanger_id, timestamp(record.time), record.action));
    write_csv(["exchanger_id", "time", "action"], rows, out)
}

/// Writes a row for each exchanger and each day that has been simulated so far.
pub fn write_truth(fleet: &SimulatedFleet, out: impl Write) -> Result<()> {
    let rows = fleet.members.iter().flat_map(|(asset, simulated)| {
        simulated.truth().into_iter().map(move |day| {
            let figure = day.figure.and_then(|(numerator, denominator)| round_significant(numerator / denominator));
            (&asset.id, timestamp(day.start), round_for_event(day.ua_loss), day.operating, day.cleaned, figure)
        })
    });
    write_csv(["exchanger_id", "time", "ua_loss", "operating", "cleaned", "figure"], rows, out)
}

/// The header and the rows. A column appears if any exchanger has a value for it.
fn registry_table(members: &[(Asset, Box<dyn ExchangerSimulator>)]) -> (Vec<&'static str>, Vec<Vec<String>>) {
    let cells = |asset: &Asset| {
        let numbers =
            [("latitude", asset.latitude), ("longitude", asset.longitude), ("cleaning_cost", asset.cleaning_cost)];
        let kind = (asset.kind != Kind::Substation).then(|| asset.kind.name().to_owned());
        let texts = [("id", Some(asset.id.clone())), ("kind", kind), ("network", asset.network.clone())].into_iter();
        let own = texts.chain(numbers.map(|(key, number)| (key, number.map(|number| number.to_string()))));
        Vec::from_iter(own.filter_map(|(key, text)| Some((key, text?))).chain(asset.design.cells()))
    };
    let (mut rows, mut header) = (Vec::from_iter(members.iter().map(|(asset, _)| cells(asset))), Vec::new());
    rows.iter().flatten().for_each(|(key, _)| header.extend((!header.contains(key)).then_some(*key)));
    let row = |cells: Vec<(&str, String)>| {
        header
            .iter()
            .map(|column| cells.iter().find(|(key, _)| key == column).map(|(_, text)| text.clone()).unwrap_or_default())
            .collect()
    };
    let rows = rows.drain(..).map(row).collect();
    (header, rows)
}

fn write_csv(
    header: impl IntoIterator<Item = &'static str>,
    mut rows: impl Iterator<Item = impl serde::Serialize>,
    out: impl Write,
) -> Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(header)?;
    rows.try_for_each(|row| table.serialize(row))?;
    Ok(table.flush()?)
}
