//! Gauges in Prometheus's text format. The `prometheus` crate's gauge vectors take ten times as long on a large fleet.

use std::{cell::RefCell, fmt::Write};

/// The text of one scrape, to which each [`GaugeFamily`] adds itself.
#[derive(Default)]
pub struct ScrapeText(RefCell<String>);

/// One metric family. No two of its series may have the same labels. On drop it is appended to the scrape, unless it
/// has no series.
pub struct GaugeFamily<'a> {
    scrape: &'a ScrapeText,
    name: String,
    help: &'static str,
    labels: Vec<&'static str>,
    series: String,
}

impl ScrapeText {
    pub fn gauges(&self, name: &str, help: &'static str, labels: &[&'static str]) -> GaugeFamily<'_> {
        GaugeFamily {
            scrape: self,
            name: format!("foulwatch_{name}"),
            help,
            labels: labels.to_vec(),
            series: String::new(),
        }
    }

    /// Adds a gauge without labels.
    pub fn gauge(&self, name: &str, help: &'static str, value: f64) {
        self.gauges(name, help, &[]).set([], value);
    }

    pub fn into_text(self) -> String {
        self.0.into_inner()
    }
}

impl GaugeFamily<'_> {
    /// Adds a series. `values` are its labels' values, in the order of the labels.
    pub fn set<'v>(&mut self, values: impl IntoIterator<Item = &'v str>, value: f64) {
        let out = &mut self.series;
        out.push_str(&self.name);
        for (index, (label, text)) in self.labels.iter().zip(values).enumerate() {
            out.extend([if index == 0 { "{" } else { "," }, label, "=\""]);
            if text.contains(['\\', '"', '\n']) {
                out.push_str(&text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"));
            } else {
                out.push_str(text);
            }
            out.push('"');
        }
        writeln!(out, "{} {value}", if self.labels.is_empty() { "" } else { "}" }).ok();
    }
}

impl Drop for GaugeFamily<'_> {
    fn drop(&mut self) {
        let Self { scrape, name, help, series, .. } = self;
        if !series.is_empty() {
            write!(scrape.0.borrow_mut(), "# HELP {name} {help}\n# TYPE {name} gauge\n{series}").ok();
        }
    }
}
