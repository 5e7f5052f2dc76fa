//! Delimited text: finds the header and the delimiter, and yields rows with their line numbers.

use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

use anyhow::{Result, bail};
use csv::{ByteRecord, ReaderBuilder, Terminator};

use crate::{
    codec::{
        limits::MAX_RECORD_BYTES,
        text::{
            names::{BYTE_ORDER_MARK, normalized},
            number,
        },
    },
    config::DecimalSeparator,
    model::{RejectReason, Rejection, excerpt},
};

/// The header and the decimal mark are looked for in this much of the start.
const HEAD_BYTES: u64 = 256 * 1024;
/// The header is looked for in this many lines, since titles and notes may stand above it.
const MAX_PREAMBLE_LINES: usize = 50;
/// Large enough that the buffered rows are worth splitting among cores.
const BUFFER_BYTES: usize = 2 << 20;
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// The text below the header: the rest of the head, the rest of the input, and a closing line end.
type TableBody<R> = Chain<Chain<Cursor<Vec<u8>>, R>, Cursor<[u8; 1]>>;

#[derive(Clone, Copy)]
pub struct Separators {
    pub delimiter: u8,
    pub line_end: u8,
}

/// Gives the CSV parser one line at a time. Between two rows the parser then buffers nothing, so the fast path can take
/// lines from `input` directly.
struct LineFeeder<R> {
    input: BufReader<TableBody<R>>,
    line_end: u8,
}

impl<R: Read> Read for LineFeeder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let unread = self.input.fill_buf()?;
        let unread = &unread[..unread.len().min(out.len())];
        let length = memchr::memchr(self.line_end, unread).map_or(unread.len(), |end| end + 1);
        self.input.read(&mut out[..length])
    }
}

/// Delimited text with a header.
pub struct DelimitedTable<R> {
    reader: csv::Reader<LineFeeder<R>>,
    record: ByteRecord,
    headers: Vec<String>,
    first_rows: Vec<ByteRecord>,
    /// Lines that the CSV parser has not counted: those up to the header, and those that the fast path took.
    unparsed_lines: u64,
    pub separators: Separators,
}

pub struct Row<'a> {
    pub line: u64,
    cells: &'a ByteRecord,
    headers: &'a [String],
}

impl<R: Read> DelimitedTable<R> {
    /// The header is the first line that has a column named `key`.
    pub fn open(input: R, key: &str) -> Result<Self> {
        Self::open_by(input, key, |cell| normalized(cell) == key)
    }

    /// The header is the first line with a cell for which `is_key` holds. A line of one or two cells may be a title,
    /// such as "Date: …", and gives way to a later line with more.
    pub fn open_by(mut input: R, key: &str, is_key: impl Fn(&str) -> bool) -> Result<Self> {
        let mut head = Vec::new();
        input.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        let line_end = if head.contains(&b'\n') { b'\n' } else { b'\r' };
        let mut offset = 0;
        let lines = head.split_inclusive(|byte| *byte == line_end).take(MAX_PREAMBLE_LINES).zip(1..);
        let candidates: Vec<_> = lines
            .filter_map(|(line, number)| {
                offset += line.len();
                header(line, &is_key).map(|(delimiter, headers)| (number, offset, delimiter, headers))
            })
            .collect();
        let found = candidates
            .iter()
            .find(|(.., headers)| headers.iter().filter(|cell| !cell.is_empty()).count() > 2)
            .or(candidates.first());
        let Some((header_line, offset, delimiter, headers)) = found.cloned() else {
            let first = String::from_utf8_lossy(
                head.trim_ascii_start().split(|byte| *byte == line_end).next().unwrap_or_default(),
            );
            bail!("no header has a column named {key:?}; the first line is {}", excerpt(first.trim()));
        };
        let capacity = if (head.len() as u64) < HEAD_BYTES { head.len() } else { BUFFER_BYTES };
        let body = head.split_off(offset);
        let builder = builder(delimiter, line_end);
        let first_rows = builder.from_reader(&body[..]).into_byte_records().map_while(Result::ok).collect();
        let input = BufReader::with_capacity(capacity, Cursor::new(body).chain(input).chain(Cursor::new([line_end])));
        let (reader, separators) =
            (builder.from_reader(LineFeeder { input, line_end }), Separators { delimiter, line_end });
        Ok(Self { reader, record: ByteRecord::new(), headers, first_rows, unparsed_lines: header_line, separators })
    }

    /// The headers as they are written, without padding.
    pub fn headers(&self) -> &[String] {
        &self.headers
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.headers.iter().position(|header| normalized(header) == name)
    }

    /// For a file that has a new header for each meter.
    pub fn set_headers(&mut self, headers: Vec<String>) {
        self.headers = headers;
    }

    /// The rows of the file's start that are not empty.
    pub fn first_rows(&self) -> impl Iterator<Item = Vec<String>> {
        self.first_rows.iter().filter(|row| !row.as_slice().trim_ascii().is_empty()).map(names)
    }

    /// The decimal mark that the first rows prove for these columns.
    pub fn decimal_mark(&self, numeric_columns: &[usize]) -> Option<DecimalSeparator> {
        let cells = self.first_rows.iter().flat_map(|row| numeric_columns.iter().filter_map(|column| row.get(*column)));
        number::detect(cells.filter_map(|cell| str::from_utf8(cell).ok()))
    }

    /// The number of the next line, and the buffered text from there on.
    pub fn unread(&mut self) -> io::Result<(u64, &[u8])> {
        Ok((self.unparsed_lines + self.parsed_lines() + 1, self.reader.get_mut().input.fill_buf()?))
    }

    /// Skips rows that the fast path has read from [`Self::unread`]. Each takes one line.
    pub fn skip_rows(&mut self, lines: u64, bytes: usize) {
        self.reader.get_mut().input.consume(bytes);
        self.unparsed_lines += lines;
    }

    fn parsed_lines(&self) -> u64 {
        if self.separators.line_end == b'\n' {
            self.reader.position().line() - 1
        } else {
            self.reader.position().record()
        }
    }

    /// The next row that is not empty.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        while self.reader.read_byte_record(&mut self.record)? {
            let (line_end, bytes) = (self.separators.line_end, self.record.as_slice());
            let inner_lines = if bytes.contains(&line_end) {
                bytes.iter().filter(|byte| **byte == line_end).count() as u64
            } else {
                0
            };
            let line = self.unparsed_lines + self.parsed_lines() - if line_end == b'\n' { inner_lines } else { 0 };
            if inner_lines > 0 && (self.record.len() != self.headers.len() || bytes.ends_with(&[line_end])) {
                let line = line + u64::from(bytes.ends_with(&[line_end]) && line_end == b'\n');
                bail!("line {line}: a quote opens and is not closed, so the rows after it cannot be told apart");
            }
            if bytes.len() > MAX_RECORD_BYTES {
                bail!("line {line}: the row has {} bytes; the limit is {MAX_RECORD_BYTES}", bytes.len());
            }
            if !bytes.trim_ascii().is_empty() {
                return Ok(Some(Row { line, cells: &self.record, headers: &self.headers }));
            }
        }
        Ok(None)
    }
}

fn builder(delimiter: u8, line_end: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter).terminator(Terminator::Any(line_end));
    builder
}

/// If the line is a header: the delimiter that splits it into the most cells with the key among them, and those cells.
fn header(line: &[u8], is_key: impl Fn(&str) -> bool) -> Option<(u8, Vec<String>)> {
    let split = |delimiter| {
        // A parser takes long to build, and most lines need none.
        let record = match line.contains(&b'"') {
            true => builder(delimiter, b'\n').from_reader(line).into_byte_records().next()?.ok()?,
            false => line.split(|byte| *byte == delimiter).collect(),
        };
        let cells = names(&record);
        cells.iter().any(|cell| is_key(cell)).then_some((delimiter, cells))
    };
    DELIMITERS
        .into_iter()
        .rev()
        .filter(|delimiter| *delimiter == b',' || line.contains(delimiter))
        .filter_map(split)
        .max_by_key(|(_, cells)| cells.len())
}

/// The cells as text, from UTF-8 or else Windows-1252. A header's degree sign is often a file's only letter beyond
/// ASCII, and should not need a setting.
fn names(record: &ByteRecord) -> Vec<String> {
    let text = |cell| str::from_utf8(cell).map_or_else(|_| encoding_rs::WINDOWS_1252.decode(cell).0, Into::into);
    record.iter().map(|cell| unquoted(&text(cell)).to_owned()).collect()
}

/// Trims a cell, and removes quotes that a leading space or byte-order mark hid from the CSV parser.
fn unquoted(cell: &str) -> &str {
    let trimmed = cell.trim_start_matches(BYTE_ORDER_MARK).trim();
    let inner = trimmed
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .filter(|_| cell.starts_with([' ', BYTE_ORDER_MARK]));
    inner.unwrap_or(trimmed)
}

impl<'a> Row<'a> {
    /// Rejects a row with values beyond the header. Its columns have shifted, as an unquoted decimal comma makes them.
    pub fn check_width(&self) -> Result<(), Rejection> {
        match self.cells.len() <= self.headers.len()
            || self.cells.iter().skip(self.headers.len()).all(|cell| cell.trim_ascii().is_empty())
        {
            true => Ok(()),
            false => Err(self.wrong_width()),
        }
    }

    pub fn names(&self) -> Vec<String> {
        names(self.cells)
    }

    pub fn header(&self, column: usize) -> &str {
        &self.headers[column]
    }

    pub fn text(&self, column: usize) -> Result<&'a str, Rejection> {
        let cell = self.cells.get(column).ok_or_else(|| self.wrong_width())?;
        str::from_utf8(cell).map(unquoted).map_err(|_| {
            let advice = "save the file as UTF-8, or set files.encoding, such as \"windows-1252\"";
            RejectReason::Malformed.because(format!("column {} is not UTF-8; {advice}", excerpt(&self.headers[column])))
        })
    }

    /// Empty if the table lacks the column, or the row ends before it.
    pub fn optional_text(&self, column: Option<usize>) -> Result<&'a str, Rejection> {
        column.filter(|column| *column < self.cells.len()).map_or(Ok(""), |column| self.text(column))
    }

    pub fn number(&self, column: usize, decimal: Option<DecimalSeparator>) -> Result<Option<f64>, Rejection> {
        let text = self.text(column)?;
        number::parse(text, decimal).map_err(|fault| {
            RejectReason::Malformed.because(format!(
                "column {}: {} {fault}",
                excerpt(&self.headers[column]),
                excerpt(text)
            ))
        })
    }

    fn wrong_width(&self) -> Rejection {
        RejectReason::Malformed.because(format!(
            "the row has {} cells, but the header {}",
            self.cells.len(),
            self.headers.len()
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str) -> Result<Vec<(u64, String)>> {
        let (mut table, mut rows) = (DelimitedTable::open(text.as_bytes(), "time")?, Vec::new());
        while let Some(row) = table.next_row()? {
            rows.push((row.line, row.text(1)?.to_owned()));
        }
        Ok(rows)
    }

    #[test]
    fn line_numbers_are_the_editors() {
        let text = "Export, March\n\nTime ;Note\n1;a\n\n;\n2;\"b\nb\"\n3;\"c;\"";
        for line_end in ["\n", "\r\n"] {
            let expected = [(4, "a".to_owned()), (7, format!("b{line_end}b")), (9, "c;".to_owned())];
            assert_eq!(rows(&text.replace('\n', line_end)).unwrap(), expected);
        }
        assert_eq!(rows("time,x\r1,a\r2,b").unwrap(), [(2, "a".to_owned()), (3, "b".to_owned())]);
    }

    #[test]
    fn an_open_quote_does_not_swallow_the_file() {
        let message = rows("time,x\n1,a\n2,\"b\n3,c\n4,d\n").unwrap_err().to_string();
        assert!(message.starts_with("line 3: a quote opens"), "{message}");
    }

    #[test]
    fn a_missing_header_is_named() {
        let message = rows("when,x\n1,a").unwrap_err().to_string();
        assert_eq!(message, "no header has a column named \"time\"; the first line is \"when,x\"");
    }
}
