//! Every figure of a run, for the CSV file and the summary.

use crate::adapters::Label;
use crate::harness::Run;
use crate::report::{Table, number};
use crate::stats::Spread;

/// A figure of a run, and its name in the CSV file.
#[derive(Clone, Copy)]
pub struct Metric {
    pub name: &'static str,
    pub of: fn(&Run) -> f64,
}

const fn metric(name: &'static str, of: fn(&Run) -> f64) -> Metric {
    Metric { name, of }
}

pub const PER_OP: Metric = metric("ns_per_op", |run| run.per_step);
pub const LEAST_SHARE: Metric = metric("least_share", |run| run.least_share);
pub const FEWEST_TURNS: Metric = metric("fewest_turns", |run| run.turns[0]);
pub const MOST_TURNS: Metric = metric("most_turns", |run| run.turns[1]);
pub const MEDIAN_WAIT: Metric = metric("median_wait_ns", |run| run.waits.quantile(0.5));
pub const P99_WAIT: Metric = metric("p99_wait_ns", |run| run.waits.quantile(0.99));
pub const LONGEST_WAIT: Metric = metric("longest_wait_ns", |run| run.waits.longest());

/// The name of the figure of a scenario that times a single wait.
pub const WAIT: &str = "wait_ns";

/// The least share under which a worker got next to nothing.
pub const STARVED: f64 = 0.01;

pub struct Figure {
    pub scenario: String,
    pub label: Label,
    pub metric: &'static str,
    pub spread: Spread,
    pub stolen_percent: Option<u64>,
}

#[derive(Default)]
pub struct Results(pub Vec<Figure>);

impl Results {
    /// Each contender's figure.
    pub fn of<'a>(
        &'a self,
        scenario: &'a str,
        metric: &'a str,
    ) -> impl Iterator<Item = &'a Figure> {
        self.0
            .iter()
            .filter(move |figure| figure.scenario == scenario && figure.metric == metric)
    }

    pub fn median(&self, scenario: &str, metric: &str, label: Label) -> Option<f64> {
        let figure = self
            .of(scenario, metric)
            .find(|figure| figure.label == label)?;
        Some(figure.spread.median)
    }

    pub fn to_table(&self) -> Table {
        let header = [
            "scenario",
            "contender",
            "metric",
            "median",
            "min",
            "max",
            "stolen_percent",
        ];
        let mut table = Table::new(&header);
        for figure in &self.0 {
            let Spread { min, median, max } = figure.spread;
            table.push([
                figure.scenario.clone(),
                figure.label.name(false),
                figure.metric.to_owned(),
                number(median),
                number(min),
                number(max),
                figure
                    .stolen_percent
                    .map_or_else(String::new, |percent| percent.to_string()),
            ]);
        }
        table
    }
}
