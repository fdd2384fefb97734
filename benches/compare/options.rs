//! The command line.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub const USAGE: &str = "\
usage: cargo bench -- [FILTER]... [OPTION]...

Runs the scenarios whose names contain a FILTER, or else the default set.
The paper's experiments run only for a filter that starts with `paper`.

  --rounds N    rounds to take medians over (5; at most 3 for the long scenarios)
  --millis N    length of one run (80); the long scenarios take multiples of it
  --only A,B    only these crates, such as waitline,parking_lot
  --exact       a FILTER is a scenario's whole name
  --ops N       only the one-thread loops, each run once for N operations; to count
                their instructions, give callgrind --toggle-collect='*solo::measured'
  --no-waits    skip the pass that times each wait
  --out DIR     write every figure to DIR/results.csv, draw DIR/overview.svg and end with a
                short summary; the paper's files go there too, or else to target/figures
  --list        name the scenarios and run nothing
  --help        this text";

pub struct Options {
    filters: Vec<String>,
    exact: bool,
    pub operations: Option<u64>,
    pub only: Vec<String>,
    pub rounds: usize,
    pub run_time: Duration,
    pub time_waits: bool,
    pub out: Option<PathBuf>,
    pub list: bool,
    pub help: bool,
}

impl Options {
    pub fn parse(arguments: Vec<String>) -> Result<Self, String> {
        let mut options = Self {
            filters: Vec::new(),
            exact: false,
            operations: None,
            only: Vec::new(),
            rounds: 5,
            run_time: Duration::from_millis(80),
            time_waits: true,
            out: None,
            list: false,
            help: false,
        };
        let mut arguments = arguments.into_iter();
        while let Some(argument) = arguments.next() {
            // Cargo appends `--bench`, which must not pass for a missing value.
            let mut value = || {
                let value = arguments.next().filter(|value| !value.starts_with("--"));
                value.ok_or(format!("{argument} needs a value"))
            };
            match argument.as_str() {
                "--bench" => {}
                "--rounds" => options.rounds = positive(&value()?)? as usize,
                "--millis" => options.run_time = Duration::from_millis(positive(&value()?)?.into()),
                "--only" => options.only = value()?.split(',').map(str::to_owned).collect(),
                "--exact" => options.exact = true,
                "--ops" => options.operations = Some(positive(&value()?)?.into()),
                "--no-waits" => options.time_waits = false,
                "--out" => options.out = Some(from_root(&value()?)),
                "--list" => options.list = true,
                "--help" | "-h" => options.help = true,
                _ if argument.starts_with('-') => return Err(format!("unknown option {argument}")),
                _ => options.filters.push(argument),
            }
        }
        Ok(options)
    }

    pub fn selects(&self, scenario: &str) -> bool {
        let on_request = scenario.starts_with("paper");
        if self.filters.is_empty() {
            return self.list || !on_request;
        }
        if self.exact {
            return self.filters.iter().any(|filter| filter == scenario);
        }
        self.filters.iter().any(|filter| {
            scenario.contains(filter.as_str()) && (!on_request || filter.starts_with("paper"))
        })
    }

    pub fn admits(&self, library: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|name| name == library)
    }

    /// Where files go.
    pub fn directory(&self) -> PathBuf {
        self.out
            .clone()
            .unwrap_or_else(|| from_root("target/figures"))
    }

    /// Rounds for the scenarios that take seconds.
    pub fn few_rounds(&self) -> usize {
        self.rounds.min(3)
    }
}

/// Cargo starts a benchmark in its package's directory, but a path is meant from the workspace's.
fn from_root(path: &str) -> PathBuf {
    let package = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    let root = package.as_deref().and_then(Path::parent);
    root.unwrap_or(Path::new("")).join(path)
}

fn positive(text: &str) -> Result<u32, String> {
    text.parse()
        .map(NonZeroU32::get)
        .map_err(|_| format!("`{text}` is not a positive whole number"))
}
