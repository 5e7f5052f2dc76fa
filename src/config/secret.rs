//! A secret in a file of its own.

use anyhow::{Result, ensure};

/// Far more than a private key with its chain of certificates, which takes a few kilobytes.
const MAX_FILE_BYTES: u64 = 1 << 20;

/// The file's text, without the byte-order mark and the line end that editors and `echo` add.
pub fn read_secret(path: impl AsRef<std::path::Path>) -> Result<String> {
    let mut text = String::new();
    std::io::Read::read_to_string(&mut std::io::Read::take(std::fs::File::open(path)?, MAX_FILE_BYTES + 1), &mut text)?;
    ensure!(text.len() as u64 <= MAX_FILE_BYTES, "it has more than {MAX_FILE_BYTES} bytes");
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).to_owned())
}
