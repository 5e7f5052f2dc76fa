//! The settings of the HTTP server.

use std::{net::SocketAddr, path::PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::{CommaList, read_secret};

const MIN_TOKEN_CHARS: usize = 16;

/// `[http]`. Its `Debug` output omits the tokens.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct HttpSettings {
    pub listen: SocketAddr,
    pub hosts: CommaList,
    pub read_token: Option<String>,
    pub read_token_file: Option<PathBuf>,
    pub write_token: Option<String>,
    pub write_token_file: Option<PathBuf>,
    pub map_tiles: Option<String>,
    pub map_attribution: Option<String>,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self {
            listen: ([127, 0, 0, 1], 8080).into(),
            hosts: CommaList::default(),
            read_token: None,
            read_token_file: None,
            write_token: None,
            write_token_file: None,
            map_tiles: None,
            map_attribution: None,
        }
    }
}

impl std::fmt::Debug for HttpSettings {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("HttpSettings").field("listen", &self.listen).finish_non_exhaustive()
    }
}

impl HttpSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        let is_template = |tiles: &String| ["{z}", "{x}", "{y}"].iter().all(|part| tiles.contains(part));
        match &self.map_tiles {
            Some(tiles) if !is_template(tiles) || self.tile_origin().is_none() => {
                Err("http.map_tiles must be like https://tiles.example.org/{z}/{x}/{y}.png".to_owned())
            }
            _ => Ok(()),
        }
    }

    /// The scheme, host and port of `map_tiles`, for the content security policy. `None` if that is unset or malformed.
    pub fn tile_origin(&self) -> Option<&str> {
        let tiles = self.map_tiles.as_deref()?;
        let (host, path) = tiles.strip_prefix("https://").or(tiles.strip_prefix("http://"))?.split_once('/')?;
        let is_host =
            !host.is_empty() && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-:".contains(&byte));
        is_host.then(|| &tiles[..tiles.len() - path.len() - 1])
    }

    /// The read token and the write token, each from its setting or its file.
    pub fn tokens(&self) -> Result<[Option<String>; 2]> {
        let read = token("http.read_token", &self.read_token, &self.read_token_file)?;
        let write = token("http.write_token", &self.write_token, &self.write_token_file)?;
        ensure!(read.is_none() || read != write, "http.write_token must differ from http.read_token");
        Ok([read, write])
    }
}

fn token(key: &str, given: &Option<String>, file: &Option<PathBuf>) -> Result<Option<String>> {
    ensure!(given.is_none() || file.is_none(), "set {key} or {key}_file, not both");
    let read = file.as_ref().map(read_secret).transpose().with_context(|| format!("{key}_file cannot be read"))?;
    let token = read.or(given.clone());
    let is_fit = |token: &String| token.len() >= MIN_TOKEN_CHARS && token.bytes().all(|byte| byte.is_ascii_graphic());
    ensure!(token.iter().all(is_fit), "{key} needs at least {MIN_TOKEN_CHARS} ASCII characters, without spaces");
    Ok(token)
}

/// `[metrics]`: the bound on the exchangers that have Prometheus series of their own.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MetricSettings {
    pub max_exchangers: usize,
}

impl Default for MetricSettings {
    fn default() -> Self {
        Self { max_exchangers: 2000 }
    }
}
