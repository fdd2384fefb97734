//! The experiments of Doug Lea's "The java.util.concurrent Synchronizer Framework".

mod finishing;
mod overhead;
mod sweeps;

use std::path::Path;

use waitline_charts::Drawn;

use super::{Bench, Scenario};
use crate::adapters::Fair;
use crate::adapters::mutex::Waitline;
use crate::harness::{Contender, Crew, Entry, Plan};
use crate::report::{self, Table};
use crate::workloads::mutex::on_threads;
use crate::workloads::patterns::Pattern;

/// The paper's number of threads for saturation.
const SATURATED: usize = 256;

pub fn scenarios() -> Vec<Scenario> {
    vec![
        Scenario::new("paper/overhead", |bench| overhead::run(bench, 1)),
        Scenario::new("paper/saturation", |bench| overhead::run(bench, SATURATED)),
        Scenario::new("paper/barging-and-fair", sweeps::barging_and_fair),
        Scenario::new("paper/finishing-times", finishing::run),
        Scenario::new("paper/slowdown", sweeps::slowdown),
    ]
}

/// Our mutex, barging and fair.
fn both_modes<P: Pattern>(pattern: P) -> Vec<Contender> {
    vec![
        on_threads::<Waitline, P>(pattern),
        on_threads::<Fair<Waitline>, P>(pattern),
    ]
}

/// A brief race, for the experiments that have many points.
fn sprint<'c>(
    bench: &mut Bench<'_>,
    contenders: &'c [Contender],
    threads: usize,
) -> Vec<Entry<'c>> {
    let plan = Plan::new(Crew::threads(threads), bench.options.run_time / 2);
    bench.race(contenders, plan, bench.options.few_rounds())
}

/// Writes the running scenario's CSV file and draws its SVG file.
fn save(bench: &Bench<'_>, data: &Table, draw: impl FnOnce(&Path) -> Drawn) -> Result<(), String> {
    let name = bench.name.replace('/', "-");
    report::save(&bench.options.directory(), [&name; 2], data, draw)
}
