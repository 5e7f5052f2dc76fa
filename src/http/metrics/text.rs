//! Gauges in Prometheus's text format. The client's own vectors take ten times as long over a large fleet.

use std::{cell::RefCell, fmt::Write};

/// The families of one scrape.
#[derive(Default)]
pub struct Families(RefCell<String>);

/// Its series must be distinct. They join the others when it is dropped, unless there are none.
pub struct Gauges<'a> {
    all: &'a Families,
    name: String,
    help: &'static str,
    labels: Vec<&'static str>,
    series: String,
}

impl Families {
    pub fn gauges(&self, name: &str, help: &'static str, labels: &[&'static str]) -> Gauges<'_> {
        Gauges { all: self, name: format!("foulwatch_{name}"), help, labels: labels.to_vec(), series: String::new() }
    }

    pub fn gauge(&self, name: &str, help: &'static str, value: f64) {
        self.gauges(name, help, &[]).set([], value);
    }

    pub fn into_text(self) -> String {
        self.0.into_inner()
    }
}

impl Gauges<'_> {
    pub fn set<'v>(&mut self, values: impl IntoIterator<Item = &'v str>, value: f64) {
        let out = &mut self.series;
        out.push_str(&self.name);
        for (place, (label, text)) in self.labels.iter().zip(values).enumerate() {
            out.extend([if place == 0 { "{" } else { "," }, label, "=\""]);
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

impl Drop for Gauges<'_> {
    fn drop(&mut self) {
        let Self { all, name, help, series, .. } = self;
        if !series.is_empty() {
            write!(all.0.borrow_mut(), "# HELP {name} {help}\n# TYPE {name} gauge\n{series}").ok();
        }
    }
}
