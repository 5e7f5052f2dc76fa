//! Turns a workbook's sheets into CSV, cell by cell, so that they are read like any table and under their row numbers.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{BufReader, BufWriter, Seek, Write},
    path::Path,
};

use anyhow::{Result, bail, ensure};
use calamine::{DataRef, Reader, Xlsx};

/// The limits of an xlsx sheet.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

pub struct Workbook(Xlsx<BufReader<File>>);

/// Detects a column in which the spreadsheet has swapped day and month. A spreadsheet that expects the other order
/// converts the dates up to the 12th wrongly, and leaves the rest as text.
#[derive(Default)]
struct DateSwapCheck {
    /// The first row with a date that is text and starts with day and month.
    first_text_row: Option<u32>,
    /// A date cell would be another date with its day and month swapped.
    swappable: bool,
    /// A date cell has a day above 12, so it cannot have been swapped.
    unswappable: bool,
}

impl Workbook {
    pub fn open(path: &Path) -> Result<Self> {
        Xlsx::new(BufReader::new(File::open(path)?))
            .map(Self)
            .map_err(|error| anyhow::anyhow!("this is an archive, or a damaged workbook: {error}"))
    }

    /// The names of all sheets, or only the `wanted` name.
    pub fn sheets(&self, wanted: Option<&String>) -> Result<Vec<String>> {
        let all = self.0.sheet_names();
        ensure!(
            wanted.is_none_or(|name| all.contains(name)),
            "it has no sheet {:?}, only {all:?}",
            wanted.map_or("", String::as_str)
        );
        Ok(wanted.map_or(all, |name| vec![name.clone()]))
    }

    /// Writes the sheet to a temporary CSV file, in which line numbers equal row numbers.
    pub fn as_csv(&mut self, sheet: &str) -> Result<File> {
        let (mut cells, mut out) = (self.0.worksheet_cells_reader(sheet)?, BufWriter::new(tempfile::tempfile()?));
        let (mut previous, mut dates, mut width) = ((0, 0), BTreeMap::<u32, DateSwapCheck>::new(), 0);
        while let Some(cell) = cells.next_cell()? {
            let (position, text) = (cell.get_position(), cell_text(cell.get_value()));
            ensure!(
                position >= previous && position.0 < MAX_ROWS && position.1 < MAX_COLUMNS,
                "row {} is out of order or range",
                u64::from(position.0) + 1
            );
            if text.is_empty() {
                continue;
            }
            if position.0 > previous.0 {
                // xlsx does not store the empty cells at the end of a row.
                write!(
                    out,
                    "{}{}",
                    ",".repeat((width - previous.1) as usize),
                    "\n".repeat((position.0 - previous.0) as usize)
                )?;
                previous = (position.0, 0);
            }
            write!(
                out,
                "{}\"{}\"",
                ",".repeat((position.1 - previous.1) as usize),
                text.replace('"', "\"\"").replace(['\r', '\n'], " ")
            )?;
            (previous, width) = (position, width.max(position.1));
            dates.entry(position.1).or_default().observe(cell.get_value(), &text, position.0 + 1);
        }
        writeln!(out, "{}", ",".repeat((width - previous.1) as usize))?;
        if let Some((column, row)) = dates.iter().find_map(|(column, seen)| {
            Some((column + 1, seen.first_text_row.filter(|_| seen.swappable && !seen.unswappable)?))
        }) {
            bail!(
                "column {column} has dates that are text, as in row {row}, and date cells of which none has a day above 12: \
                 the spreadsheet has swapped their day and month. Export the data again, as CSV or with ISO dates"
            );
        }
        let mut file = out.into_inner()?;
        file.rewind().map(|()| Ok(file))?
    }
}

impl DateSwapCheck {
    fn observe(&mut self, value: &DataRef<'_>, text: &str, row: u32) {
        if let DataRef::DateTime(time) = value {
            let (_, month, day, ..) = time.to_ymd_hms_milli();
            self.swappable |= day <= 12 && day != month;
            self.unswappable |= day > 12;
        } else if let [first, second, _] = text.splitn(3, ['/', '.', '-']).collect::<Vec<_>>()[..]
            && [first, second].iter().all(|part| part.parse::<u8>().is_ok_and(|number| number <= 31))
        {
            self.first_text_row.get_or_insert(row);
        }
    }
}

fn cell_text(value: &DataRef<'_>) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::DateTime(time) if !(0.0..3e6).contains(&time.as_f64()) => time.as_f64().to_string(),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let civil = jiff::civil::DateTime::new(
                year as i16,
                month as i8,
                day as i8,
                hour as i8,
                minute as i8,
                second as i8,
                0,
            )
            .unwrap_or_default();
            let rounded = civil.saturating_add(jiff::SignedDuration::from_secs((milli >= 500).into()));
            rounded.strftime(if time.as_f64() < 1.0 { "%T" } else { "%F %T" }).to_string()
        }
        DataRef::Error(_) => "#N/A".to_owned(),
        DataRef::Empty => String::new(),
    }
}
