//! Opens a user's file as UTF-8 text, whatever it was saved as.

use std::{
    fs::File,
    io::{BufRead, BufReader, Read},
    path::Path,
};

use anyhow::{Result, anyhow, bail};
use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;
use indicatif::ProgressBar;

use crate::{codec::foreign_avro::CONTAINER_MAGIC, config::SourceSettings};

const BUFFER_BYTES: usize = 1 << 16;

/// A file's content, decompressed and decoded to UTF-8.
pub struct TextFile {
    pub reader: BufReader<Box<dyn Read>>,
    /// JSON Lines, not a table.
    pub is_json: bool,
}

pub fn encoding(settings: &SourceSettings) -> Result<Option<&'static Encoding>> {
    let known = |label: &String| {
        Encoding::for_label(label.as_bytes()).ok_or_else(|| {
            anyhow!("files.encoding: {label:?} is not an encoding such as \"windows-1252\" or \"utf-16le\"")
        })
    };
    settings.encoding.as_ref().map(known).transpose()
}

/// A file, by the format that its first bytes show.
pub enum OpenedFile {
    Text(TextFile),
    Avro(Box<dyn Read>),
    Workbook,
}

/// The first four bytes, and a reader that still starts with them.
fn peeked(mut input: impl Read + 'static) -> Result<(Vec<u8>, Box<dyn Read>)> {
    let mut start = Vec::new();
    input.by_ref().take(4).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(std::io::Cursor::new(start).chain(input))))
}

/// Opens a file of any supported format, which may be gzipped. `progress` advances by the bytes read.
pub fn open(path: &Path, settings: &SourceSettings, progress: &ProgressBar) -> Result<OpenedFile> {
    let (mut start, mut input) = peeked(progress.wrap_read(File::open(path)?))?;
    if start.starts_with(&[0x1F, 0x8B]) {
        (start, input) = peeked(flate2::read::MultiGzDecoder::new(input))?;
    }
    Ok(match start.as_slice() {
        b"PK\x03\x04" => OpenedFile::Workbook,
        [0xD0, 0xCF, ..] => bail!("this is an old or encrypted workbook; save it as xlsx or CSV"),
        CONTAINER_MAGIC => OpenedFile::Avro(Box::new(BufReader::new(input))),
        _ => OpenedFile::Text(decoded(input, settings)?),
    })
}

/// Opens a registry or a list of cleanings. Of a workbook, the first sheet is read.
pub fn open_text(path: &Path, settings: &SourceSettings) -> Result<TextFile> {
    match open(path, settings, &ProgressBar::hidden())? {
        OpenedFile::Text(text) => Ok(text),
        OpenedFile::Avro(_) => bail!("this is Avro; a table is needed here"),
        OpenedFile::Workbook => {
            let mut workbook = super::workbook::Workbook::open(path)?;
            let first = workbook.sheets(None)?.into_iter().next().unwrap_or_default();
            decoded(Box::new(workbook.as_csv(&first)?), &SourceSettings::default())
        }
    }
}

/// A byte-order mark wins over the encoding in the settings.
fn decoded(input: Box<dyn Read>, settings: &SourceSettings) -> Result<TextFile> {
    let decoded = DecodeReaderBytesBuilder::new()
        .encoding(encoding(settings)?)
        .bom_override(true)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(input);
    let mut head = Vec::new();
    let mut rest = BufReader::with_capacity(BUFFER_BYTES, decoded);
    rest.by_ref().take(1024).read_to_end(&mut head)?;
    match head.trim_ascii_start() {
        [] if rest.fill_buf()?.is_empty() => bail!("the file is empty"),
        start if start.contains(&0) => {
            bail!("this is not UTF-8 text; if it is UTF-16, set files.encoding = \"utf-16le\"")
        }
        start if is_json_array(start) => bail!("this is a JSON array; write one object a line, as `jq -c '.[]'` does"),
        _ => {}
    }
    let is_json = head.trim_ascii_start().starts_with(b"{");
    Ok(TextFile {
        reader: BufReader::with_capacity(BUFFER_BYTES, Box::new(std::io::Cursor::new(head).chain(rest))),
        is_json,
    })
}

fn is_json_array(start: &[u8]) -> bool {
    start.strip_prefix(b"[").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"{"))
}

/// Hands each line that is not blank to `each`, with its number.
pub fn lines(mut reader: impl BufRead, mut each: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
    use crate::codec::MAX_RECORD_BYTES;
    let mut line = Vec::new();
    for number in 1.. {
        line.clear();
        match reader.by_ref().take(MAX_RECORD_BYTES as u64 + 1).read_until(b'\n', &mut line)? {
            0 => break,
            length if length > MAX_RECORD_BYTES => {
                bail!("line {number} is longer than the limit of {MAX_RECORD_BYTES} bytes")
            }
            _ if line.trim_ascii().is_empty() => {}
            _ => each(number, &line)?,
        }
    }
    Ok(())
}
