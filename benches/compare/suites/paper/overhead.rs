//! What a lock adds to a step: the time when always shared, less the time when never shared.

use waitline_charts::{self as charts, Axis};

use super::save;
use crate::harness::{Contender, Crew, Plan};
use crate::report::{Table, number, range};
use crate::suites::Bench;
use crate::workloads::mutex;
use crate::workloads::patterns::Draw;

fn every_lock(probability: f64) -> Vec<Contender> {
    let kinds = [mutex::contenders, mutex::fair_modes, mutex::reentrant];
    let of_kind = |kind: fn(Draw) -> Vec<Contender>| kind(Draw::shared(probability));
    kinds.into_iter().flat_map(of_kind).collect()
}

pub fn run(bench: &mut Bench<'_>, threads: usize) -> Result<(), String> {
    let options = bench.options;
    let crew = Crew::threads(threads);
    let (never, always) = (every_lock(0.0), every_lock(1.0));
    // The base is one thread's, because steps under one lock cannot overlap.
    let alone = Plan::new(Crew::threads(1), options.run_time / 4);
    let bases = bench.race(&never, alone, options.rounds);
    let entries = bench.race(&always, Plan::new(crew, options.run_time), options.rounds);

    let mut table = Table::new(&["Lock", "Overhead (ns)", "Step (ns)", "Range", "Base (ns)"]);
    let mut bars = Vec::new();
    for entry in entries {
        let Some(base) = bases.iter().find(|base| base.name == entry.name) else {
            continue;
        };
        let step = entry.spread(|run| run.per_step);
        let overhead = step.median - base.per_step();
        table.push([
            entry.name.clone(),
            number(overhead),
            number(step.median),
            range(step, number),
            number(base.per_step()),
        ]);
        bars.push(charts::Bar {
            name: entry.name,
            value: overhead,
            ours: entry.contender.label.is_ours(),
        });
    }
    let title = format!("Overhead of a lock and unlock, {crew}");
    table.print(bench.name, &format!("{title}."));
    let axis = match threads {
        1 => Axis::linear("nanoseconds (less is better)"),
        _ => Axis::log("nanoseconds (log scale; less is better)", 10),
    };
    save(bench, &table, |path| charts::bars(path, &title, axis, bars))
}
