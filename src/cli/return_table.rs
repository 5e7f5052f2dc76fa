//! `foulwatch return-table`.

use std::path::PathBuf;

use anyhow::{Result, anyhow, bail, ensure};
use clap::{Args, value_parser};

use super::{RegistryFlag, input, table, terminal};
use crate::{
    batch::{self, SampleOrder},
    config::{Config, NetworkTemperatureGraph, TemperatureGraphSettings},
    engine::{Engine, EngineState},
    methods::{ExpectedReturn, expected_returns},
    model::{Asset, Kind, excerpt},
};

const COLUMNS: [&str; 6] =
    ["outdoor_c", "supply_c", "graph_return_c", "expected_return_c", "flow_kg_s", "measured_return_c"];

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct ReturnTableCommand {
    /// Readings to learn the substation from. They need outdoor_c
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// What has been learnt already: a directory of `analyze --state`, or what `export` wrote
    #[arg(long, value_name = "PATH")]
    state: Option<PathBuf>,
    /// The substation [default: the only one in the files or the state]
    #[arg(long, value_name = "ID")]
    id: Option<String>,
    /// Take this network's graph from the settings [default: the substation's, or the only one]
    #[arg(long, value_name = "NAME", conflicts_with = "graph")]
    network: Option<String>,
    /// A graph's design supply and return in °C, such as 150/70
    #[arg(long, value_name = "SUPPLY/RETURN", value_parser = parse_supply_and_return, requires = "design_outdoor")]
    graph: Option<(f64, f64)>,
    /// Its design outdoor temperature
    #[arg(long, value_name = "°C", requires = "graph")]
    design_outdoor: Option<f64>,
    /// Its lowest supply
    #[arg(long = "break", value_name = "°C", requires = "graph")]
    break_c: Option<f64>,
    /// Its highest supply
    #[arg(long = "cut", value_name = "°C", requires = "graph")]
    cut_c: Option<f64>,
    /// Kelvin between rows
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = value_parser!(u8).range(1..=20))]
    step: u8,
    /// Write CSV, and nothing else, to standard output
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    registry: RegistryFlag,
}

/// Parses `--graph`.
fn parse_supply_and_return(text: &str) -> Result<(f64, f64), String> {
    let numbers = text
        .split_once('/')
        .and_then(|(supply, return_text)| supply.trim().parse().ok().zip(return_text.trim().parse().ok()));
    numbers.ok_or_else(|| "it is not like 150/70".to_owned())
}

impl ReturnTableCommand {
    pub fn execute(self, config: Config) -> Result<()> {
        let engine = self.registry.engine(config)?;
        let (state, registry) = (self.learn(&engine)?, engine.registry.get());
        let id = self.id.as_ref().or(state.exchangers.keys().next());
        ensure!(
            self.id.is_some() || state.exchangers.len() < 2,
            "there are {} exchangers; choose one with --id",
            state.exchangers.len()
        );
        let (asset, learnt) = (registry.get(id.map_or("", String::as_str)), id.and_then(|id| state.exchangers.get(id)));
        if let Some(id) = id {
            ensure!(
                learnt.is_some() || registry.has(id),
                "neither the readings, the state nor the registry has {}",
                excerpt(id)
            );
            ensure!(asset.kind == Kind::Substation, "{} is no substation", excerpt(id));
        }
        let graph = self.graph(asset, id.is_some(), engine.config())?;
        let rows = expected_returns(
            learnt.map(|exchanger| &exchanger.memory().substation),
            asset,
            graph.as_ref(),
            engine.config(),
        );
        match (rows.is_empty(), learnt) {
            (false, _) => self.print(&rows, graph.as_ref()),
            (_, Some(_)) => bail!("it has no finished baseline with outdoor_c yet, and its network has no graph"),
            _ => bail!(
                "give readings, --state, or a graph: --graph 150/70 --design-outdoor -25, or [graphs.NAME] in the settings"
            ),
        }
    }

    /// The state from `--state`, carried on through the files.
    fn learn(&self, engine: &Engine) -> Result<EngineState> {
        let stored = self.state.as_ref().map(|path| batch::read_state(&batch::state_file(path), engine.config()));
        let mut state = stored.transpose()?.unwrap_or_default();
        if !self.files.is_empty() {
            let (mut sorter, mut input_report) = input::read_files(&self.files, engine, SampleOrder::ByExchanger)?;
            input::run_pipeline(engine, (&mut sorter, &mut input_report), &mut state, false, |_| Ok(()))?;
            input::print_report(&input_report, self.state.is_some())?;
        }
        Ok(state)
    }

    /// The temperature graph that the flags name. Without flags it is that of the chosen substation's network, or, if
    /// no substation is chosen, the only graph in the settings.
    fn graph(&self, asset: &Asset, is_chosen: bool, config: &Config) -> Result<Option<NetworkTemperatureGraph>> {
        let (supply_c, return_c) = self.graph.unzip();
        let (design_outdoor_c, break_c, cut_c) = (self.design_outdoor, self.break_c, self.cut_c);
        Ok(match &self.network {
            Some(name) => Some(
                config
                    .graphs
                    .get(name)
                    .ok_or_else(|| anyhow!("the settings have no graph for {}", excerpt(name)))?
                    .clone(),
            ),
            None if self.graph.is_some() => {
                let settings = TemperatureGraphSettings {
                    supply_c,
                    return_c,
                    design_outdoor_c,
                    break_c,
                    cut_c,
                    ..TemperatureGraphSettings::default()
                };
                Some(settings.try_into().map_err(|fault| anyhow!("--graph: {fault}"))?)
            }
            None if is_chosen => config.graph_of(asset).cloned(),
            None if config.graphs.len() > 1 => bail!("the settings have several graphs; choose one with --network"),
            None => config.graphs.values().next().cloned(),
        })
    }

    fn print(&self, rows: &[ExpectedReturn], network: Option<&NetworkTemperatureGraph>) -> Result<()> {
        let cells = |row: &ExpectedReturn| {
            let values = [
                Some(row.outdoor_c),
                Some(row.supply_c),
                row.graph_return_c,
                row.return_c,
                row.flow_kg_s,
                row.measured_return_c,
            ];
            let shown = values.into_iter().zip([0, 1, 1, 1, 3, 1]);
            Vec::from_iter(shown.map(|(value, decimals)| {
                if self.csv && value.is_none() { String::new() } else { table::figure(value, decimals, "") }
            }))
        };
        let rows = rows.iter().filter(|row| row.outdoor_c as i32 % i32::from(self.step) == 0).map(cells);
        if self.csv {
            return [COLUMNS.join(",")].into_iter().chain(rows.map(|row| row.join(","))).try_for_each(terminal::say);
        }
        terminal::say(table::borderless(COLUMNS, 0..COLUMNS.len()).add_rows(rows).trim_fmt())?;
        let Some(NetworkTemperatureGraph { graph, .. }) = network else { return Ok(()) };
        let ((coldest_c, mildest_c), percent) = (graph.regulated_c, 100.0 * graph.share_by_range());
        terminal::say(format_args!(
            "\nQualitative regulation from {mildest_c} to {coldest_c} °C outdoors: {percent:.1} % of the heating range."
        ))
    }
}
