//! Chooses the scenarios, runs them in order and prints the summary of targets.

mod catalogue;
mod idle;
mod paper;
mod pool;
mod scale;
mod solo;
mod starvation;
mod target;
mod throughput;
mod writer;

use std::path::Path;
use std::time::Instant;

use self::target::Score;
use crate::adapters::{LIBRARIES, Label};
use crate::harness::{Contender, Entry, Plan, alternate, cores, in_turn};
use crate::options::Options;
use crate::report::{self, Table, range, time, verdict};
use crate::results::{Figure, Metric, Results};
use crate::stats::Spread;
use crate::steal::Steal;
use crate::summary;

/// Prints its own tables, or leaves rows in the [`Bench`] for a table that several share.
type Body = Box<dyn Fn(&mut Bench<'_>) -> Result<(), String>>;

struct Scenario {
    name: String,
    body: Body,
}

impl Scenario {
    fn new(
        name: impl Into<String>,
        body: impl Fn(&mut Bench<'_>) -> Result<(), String> + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            body: Box::new(body),
        }
    }
}

/// What the scenarios share.
struct Bench<'a> {
    options: &'a Options,
    /// The name of the running scenario.
    name: &'a str,
    /// The stolen time when it began.
    steal: Option<Steal>,
    scale: Table,
    targets: Table,
    results: Results,
    failures: Vec<String>,
}

impl Bench<'_> {
    /// Runs, in alternating rounds, those contenders that serve the crew and were asked for.
    fn race<'c>(
        &mut self,
        contenders: impl IntoIterator<Item = &'c Contender>,
        plan: Plan,
        rounds: usize,
    ) -> Vec<Entry<'c>> {
        let admitted = contenders.into_iter().filter(|contender| {
            contender.serves(plan.crew) && self.options.admits(contender.label.library)
        });
        let mut failures = Vec::new();
        let entries = alternate(&admitted.collect::<Vec<_>>(), plan, rounds, &mut failures);
        for failure in failures {
            self.fail(&failure);
        }
        entries
    }

    /// As `race`, for contenders of which a run gives one time. `run` gets an index into `labels`.
    fn sample(
        &mut self,
        metric: &'static str,
        labels: &[Label],
        rounds: usize,
        run: &mut dyn FnMut(usize) -> Result<f64, String>,
    ) -> Vec<(Label, Spread)> {
        let admitted = (0..labels.len()).filter(|&at| self.options.admits(labels[at].library));
        let admitted: Vec<usize> = admitted.collect();
        let names: Vec<String> = admitted.iter().map(|&at| labels[at].name(false)).collect();
        let mut failures = Vec::new();
        let times = in_turn(&names, rounds, &mut failures, |index| run(admitted[index]));
        for failure in failures {
            self.fail(&failure);
        }
        let finished = admitted
            .iter()
            .zip(times)
            .filter(|(_, times)| !times.is_empty());
        let sample = |(&at, times): (&usize, Vec<f64>)| {
            let spread = Spread::of(&times, |&time| time);
            self.record(labels[at], metric, spread);
            (labels[at], spread)
        };
        finished.map(sample).collect()
    }

    fn record(&mut self, label: Label, metric: &'static str, spread: Spread) {
        self.results.0.push(Figure {
            scenario: self.name.to_owned(),
            label,
            metric,
            spread,
            stolen_percent: self.steal.and_then(Steal::percent_since),
        });
    }

    fn record_runs(&mut self, entries: &[Entry], metrics: &[Metric]) {
        for entry in entries {
            for metric in metrics {
                self.record(entry.contender.label, metric.name, entry.spread(metric.of));
            }
        }
    }

    /// Prints the samples, if they have a caption, and gives their medians.
    fn print_samples(&self, samples: Vec<(Label, Spread)>, caption: Option<&str>) -> Vec<Score> {
        let mut table = Table::new(&["Contender", "Median", "Range"]);
        let score = |(label, spread): (Label, Spread)| {
            let (name, shown) = (label.name(false), time(spread.median));
            table.push([name.clone(), shown.clone(), range(spread, time)]);
            Score {
                label,
                name,
                figure: spread.median,
                shown,
            }
        };
        let scores = samples.into_iter().map(score).collect();
        if let Some(caption) = caption {
            table.print(self.name, caption);
        }
        scores
    }

    fn fail(&mut self, message: &str) {
        eprintln!("  failed: {message}");
        self.failures.push(format!("{}: {message}", self.name));
    }

    /// Adds a row to the summary. `figures` are ours, the peer's and the ratio, where they apply.
    fn judge(&mut self, figures: [String; 3], target: Option<(String, bool)>) {
        let [ours, peer, ratio] = figures;
        let (target, result) = match target {
            Some((target, met)) => (target, verdict(met)),
            None => ("none".to_owned(), String::new()),
        };
        let name = format!("`{}`", self.name);
        let stolen = self.steal.and_then(Steal::percent_since);
        let stolen = stolen.map_or_else(String::new, |percent| format!("{percent}%"));
        self.targets
            .push([name, ours, peer, ratio, target, result, stolen]);
    }
}

pub fn run(options: &Options) -> Result<(), String> {
    let known = LIBRARIES.map(|label| label.library);
    if let Some(name) = options.only.iter().find(|n| !known.contains(&n.as_str())) {
        return Err(format!("`{name}` is not one of {}", known.join(", ")));
    }
    let mut scenarios = solo::scenarios();
    if cfg!(feature = "contended") && options.operations.is_none() {
        let suites = [
            catalogue::scenarios(),
            pool::scenarios(),
            vec![writer::scenario()],
            starvation::scenarios(),
            idle::scenarios(),
            scale::scenarios(),
            paper::scenarios(),
        ];
        scenarios.extend(suites.into_iter().flatten());
    }
    scenarios.retain(|scenario| options.selects(&scenario.name));
    if scenarios.is_empty() {
        let list = if options.operations.is_some() {
            "--ops 1 --list"
        } else {
            "--list"
        };
        return Err(format!("no scenario matches; `{list}` names them"));
    }
    if options.list {
        for scenario in &scenarios {
            println!("{}", scenario.name);
        }
        return Ok(());
    }

    // Better now than after minutes of measuring.
    if let Some(directory) = &options.out {
        let made = std::fs::create_dir_all(directory);
        made.map_err(|error| format!("cannot make {}: {error}", directory.display()))?;
    }

    println!(
        "{} cores, {}; medians of {} rounds of {:?}.\n",
        cores(),
        std::env::consts::ARCH,
        options.rounds,
        options.run_time,
    );
    let mut bench = Bench {
        options,
        name: "",
        steal: None,
        scale: Table::new(&scale::HEADER),
        targets: Table::new(&[
            "Scenario", "waitline", "Against", "Ratio", "Target", "Result", "Stolen",
        ]),
        results: Results::default(),
        failures: Vec::new(),
    };
    let start = Instant::now();
    for (index, Scenario { name, body }) in scenarios.iter().enumerate() {
        let (seconds, count) = (start.elapsed().as_secs(), scenarios.len());
        eprintln!("[{}/{count}, {seconds} s] {name}", index + 1);
        (bench.name, bench.steal) = (name, Steal::so_far());
        if let Err(message) = body(&mut bench) {
            bench.fail(&message);
        }
    }
    bench.scale.print("Scale", scale::CAPTION);
    let caption = "A ratio is waitline's median over the peer's: below 1, waitline is ahead. \
        \"Starves\" marks a contender whose least-served worker got under 0.01 of the mean. \
        \"Stolen\" is the processor time that a virtual machine's host kept back meanwhile.";
    bench.targets.print("Targets", caption);
    if let Some(directory) = &options.out {
        let results = &bench.results;
        summary::print(results);
        let draw = |path: &Path| summary::draw(results, path);
        let saved = report::save(
            directory,
            ["results", "overview"],
            &results.to_table(),
            draw,
        );
        bench.failures.extend(saved.err());
    }
    eprintln!("finished in {} s", start.elapsed().as_secs());
    match bench.failures.as_slice() {
        [] => Ok(()),
        failures => Err(format!("some runs failed:\n{}", failures.join("\n"))),
    }
}
