//! The experiments of Doug Lea's "The java.util.concurrent Synchronizer Framework".

mod finishing;
mod overhead;
mod sweeps;

use std::fs;
use std::path::Path;

use waitline_charts::Drawn;

use super::{Bench, Scenario};
use crate::adapters::Fair;
use crate::adapters::mutex::Waitline;
use crate::harness::{Contender, Crew, Entry, Plan};
use crate::report::Table;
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
    if data.is_empty() {
        return Ok(());
    }
    let stem = bench.options.out.join(bench.name.replace('/', "-"));
    let write = || -> Drawn {
        fs::create_dir_all(&bench.options.out)?;
        fs::write(stem.with_extension("csv"), data.to_csv())?;
        draw(&stem.with_extension("svg"))
    };
    write().map_err(|error| format!("cannot write {}: {error}", stem.display()))?;
    eprintln!("  wrote {}.csv and .svg", stem.display());
    Ok(())
}
