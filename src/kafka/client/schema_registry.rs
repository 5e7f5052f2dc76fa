//! A client of a Confluent-compatible schema registry. A schema never changes, so each is fetched once.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use curl::easy::{Easy, List};
use serde_json::{Value, json};

use crate::{
    codec::foreign_avro::WriterSchema,
    config::{Config, SchemaRegistrySettings},
    model::{RejectReason, Rejection, excerpt},
    threads::lock,
};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_ANSWER_BYTES: usize = 4 << 20;
const MAX_REFERENCES: usize = 64;
const MAX_CACHED: usize = 4096;
/// How long the cache keeps a failed lookup, such as an id that the registry did not know.
const FAILED_LOOKUP_TTL: Duration = Duration::from_secs(30);

/// The writer's schema, or why records that refer to it must be rejected.
type SchemaLookup = Result<Arc<WriterSchema>, Rejection>;

pub struct SchemaRegistry {
    url: String,
    settings: SchemaRegistrySettings,
    /// Lookups by their path in the registry's API, with the time when each was made.
    cache: Mutex<HashMap<String, (Instant, SchemaLookup)>>,
    /// The id of the schema that we registered for each topic.
    ids: Mutex<HashMap<String, u32>>,
    /// The last request failed.
    is_down: AtomicBool,
}

impl SchemaRegistry {
    /// `None` if `schema_registry.url` is not set.
    pub fn new(config: &Config) -> Result<Option<Self>> {
        let mut settings = config.schema_registry.clone();
        let Some(url) = settings.url.as_ref().map(|url| url.trim_end_matches('/').to_owned()) else { return Ok(None) };
        let from_file = |path: &Option<_>, key| {
            path.as_ref()
                .map(crate::config::read_secret)
                .transpose()
                .with_context(|| format!("schema_registry.{key} cannot be read"))
        };
        settings.password = from_file(&settings.password_file, "password_file")?.or(settings.password);
        settings.token = from_file(&settings.token_file, "token_file")?.or(settings.token);
        Ok(Some(Self {
            url,
            settings,
            cache: Mutex::default(),
            ids: Mutex::default(),
            is_down: AtomicBool::new(false),
        }))
    }

    /// Looks up the schema at `path` of the registry's API. The outer error means that the registry failed, and says
    /// nothing against the record.
    pub fn schema(&self, path: String) -> Result<SchemaLookup> {
        if let Some((_, found)) =
            lock(&self.cache).get(&path).filter(|(since, found)| found.is_ok() || since.elapsed() < FAILED_LOOKUP_TTL)
        {
            return Ok(found.clone());
        }
        let (found, mut cache) = (self.fetch(&path)?, lock(&self.cache));
        if cache.len() >= MAX_CACHED {
            cache.clear();
        }
        cache.insert(path, (Instant::now(), found.clone()));
        Ok(found)
    }

    /// Fetches a schema and the schemas that it refers to.
    fn fetch(&self, path: &str) -> Result<SchemaLookup> {
        let refused =
            |why: String| Ok(Err(RejectReason::Malformed.because(format!("{path} of the schema registry {why}"))));
        let (mut unread, mut texts, mut seen) = (vec![path.to_owned()], Vec::new(), Vec::new());
        while let Some(next) = unread.pop().filter(|_| texts.len() <= MAX_REFERENCES) {
            let Some(answer) = self.request(&next, None)? else { return refused("does not exist".to_owned()) };
            if answer["schemaType"].as_str().is_some_and(|kind| kind != "AVRO") {
                return refused(format!("is {}, not Avro", answer["schemaType"]));
            }
            texts.push(
                answer["schema"].as_str().with_context(|| format!("{} is no schema registry", self.url))?.to_owned(),
            );
            for reference in answer["references"].as_array().into_iter().flatten() {
                let path = format!(
                    "subjects/{}/versions/{}",
                    url_encoded(reference["subject"].as_str().unwrap_or_default()),
                    reference["version"]
                );
                unread.extend((!seen.contains(&path)).then(|| path.clone()));
                seen.push(path);
            }
        }
        texts[1..].reverse();
        WriterSchema::parse(&texts[0], &texts[1..])
            .map_or_else(|error| refused(format!("cannot be used: {error}")), |schema| Ok(Ok(Arc::new(schema))))
    }

    /// The id of the schema for a topic's values. The first call registers the schema.
    pub fn id(&self, topic: &str, schema: &str) -> Result<u32> {
        if let Some(id) = lock(&self.ids).get(topic) {
            return Ok(*id);
        }
        let answer = self.request(&format!("subjects/{topic}-value/versions"), Some(&json!({ "schema": schema })))?;
        let id = answer
            .and_then(|answer| u32::try_from(answer["id"].as_u64()?).ok())
            .with_context(|| format!("{} gives no id for {topic}-value", self.url))?;
        Ok(*lock(&self.ids).entry(topic.to_owned()).or_insert(id))
    }

    /// Checks that the registry answers, and accepts our credentials.
    pub fn probe(&self) -> Result<()> {
        self.request("schemas/ids/1", None).map(drop)
    }

    /// Probes the registry if the last request failed.
    pub fn check_recovered(&self) -> Result<()> {
        if self.is_down.load(Ordering::Relaxed) { self.probe() } else { Ok(()) }
    }

    /// A GET, or a POST of `body`. `None` if the registry says that there is no such thing; a proxy's 404 is an error.
    fn request(&self, path: &str, body: Option<&Value>) -> Result<Option<Value>> {
        let answer = self.http_request(path, body).and_then(|(status, bytes)| {
            let answer: Value = serde_json::from_slice(&bytes).unwrap_or_default();
            match (status, answer["error_code"].as_u64()) {
                (200, _) => Ok(Some(answer)),
                (404, Some(40401..=40499)) => Ok(None),
                (401 | 403, _) => bail!("it refused the credentials in [schema_registry]"),
                (409 | 422, _) => {
                    bail!("it refused the schema: {}", excerpt(answer["message"].as_str().unwrap_or_default()))
                }
                _ => bail!("it answered {path} with status {status}"),
            }
        });
        self.is_down.store(answer.is_err(), Ordering::Relaxed);
        answer.with_context(|| format!("the schema registry at {}", self.url))
    }

    /// Returns the HTTP status and the body of the answer.
    fn http_request(&self, path: &str, body: Option<&Value>) -> Result<(u32, Vec<u8>)> {
        let (SchemaRegistrySettings { username, password, token, ca_file, .. }, mut easy, mut headers) =
            (&self.settings, Easy::new(), List::new());
        headers.append("Content-Type: application/vnd.schemaregistry.v1+json")?;
        headers.append("Expect:")?;
        if let Some(token) = token {
            ensure!(!token.contains(['\r', '\n']), "the token has a line break");
            headers.append(&format!("Authorization: Bearer {token}"))?;
        }
        easy.http_headers(headers)
            .and_then(|()| easy.url(&format!("{}/{path}", self.url)))
            .and_then(|()| easy.timeout(TIMEOUT))?;
        username.iter().try_for_each(|name| {
            easy.username(name).and_then(|()| easy.password(password.as_deref().unwrap_or_default()))
        })?;
        ca_file.iter().try_for_each(|path| easy.cainfo(path))?;
        body.iter().try_for_each(|body| easy.post_fields_copy(body.to_string().as_bytes()))?;
        let mut bytes = Vec::new();
        let mut transfer = easy.transfer();
        transfer.write_function(|more| {
            bytes.extend(more);
            Ok(if bytes.len() > MAX_ANSWER_BYTES { 0 } else { more.len() })
        })?;
        transfer.perform()?;
        drop(transfer);
        Ok((easy.response_code()?, bytes))
    }
}

fn url_encoded(text: &str) -> String {
    Easy::new().url_encode(text.as_bytes())
}
