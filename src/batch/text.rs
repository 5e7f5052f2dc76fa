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

use crate::config::FileSettings;

const BUFFER_BYTES: usize = 1 << 16;

pub struct Text {
    pub reader: BufReader<Box<dyn Read>>,
    pub is_json: bool,
}

pub fn encoding(settings: &FileSettings) -> Result<Option<&'static Encoding>> {
    let known = |label: &String| {
        Encoding::for_label(label.as_bytes()).ok_or_else(|| {
            anyhow!("files.encoding: {label:?} is not an encoding such as \"windows-1252\" or \"utf-16le\"")
        })
    };
    settings.encoding.as_ref().map(known).transpose()
}

/// A byte-order mark wins over `files.encoding`.
pub fn open(path: &Path, settings: &FileSettings, progress: &ProgressBar) -> Result<Text> {
    let decoded = DecodeReaderBytesBuilder::new()
        .encoding(encoding(settings)?)
        .bom_override(true)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(progress.wrap_read(File::open(path)?));
    let mut head = Vec::new();
    let mut rest = BufReader::with_capacity(BUFFER_BYTES, decoded);
    rest.by_ref().take(1024).read_to_end(&mut head)?;
    match head.trim_ascii_start() {
        [] if rest.fill_buf()?.is_empty() => bail!("the file is empty"),
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, ..] => bail!("this is a workbook or an archive; save it as CSV"),
        [0x1F, 0x8B, ..] => bail!("this file is compressed; unpack it first"),
        start if start.contains(&0) => {
            bail!("this is not UTF-8 text; if it is UTF-16, set files.encoding = \"utf-16le\"")
        }
        start if is_json_array(start) => bail!("this is a JSON array; write one object a line, as `jq -c '.[]'` does"),
        _ => {}
    }
    let is_json = head.trim_ascii_start().starts_with(b"{");
    Ok(Text {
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
