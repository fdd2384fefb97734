//! Runs one row of the catalogue and compares us with the peers.

use super::Bench;
use super::target::{Score, Target};
use crate::harness::{Contender, Crew, Entry, Plan};
use crate::report::{Table, number, range, time};
use crate::results::{LEAST_SHARE, LONGEST_WAIT, P99_WAIT, PER_OP, STARVED};

const HEADER: [&str; 6] = [
    "Contender",
    "ns/op",
    "Range",
    "Least share",
    "p99 wait",
    "Longest wait",
];

/// Whether some worker got next to nothing.
fn starves(entry: &Entry) -> bool {
    entry.least_share() < STARVED
}

pub fn measure(
    bench: &mut Bench<'_>,
    work: &str,
    crew: Crew,
    contenders: &[Contender],
    targets: &[Target],
) {
    let options = bench.options;
    // Hundreds of threads need longer to start, and to get a turn each.
    let stretch = if crew.threads > 100 { 4 } else { 1 };
    let plan = Plan::new(crew, options.run_time * stretch);
    let entries = bench.race(contenders, plan, options.rounds);
    // Reading the clock costs more than a lock does, so waits get a pass of their own.
    let (columns, timed) = match (crew.size(), options.time_waits) {
        (1, _) => (3, Vec::new()),
        (_, false) => (4, Vec::new()),
        (_, true) => {
            let survivors = entries.iter().map(|entry| entry.contender);
            (6, bench.race(survivors, plan.timing_waits(), 1))
        }
    };

    bench.record_runs(&entries, &[PER_OP, LEAST_SHARE]);
    bench.record_runs(&timed, &[P99_WAIT, LONGEST_WAIT]);

    let mut table = Table::new(&HEADER[..columns]);
    for entry in &entries {
        let per_step = entry.spread(|run| run.per_step);
        let mut row = vec![
            entry.name.clone(),
            number(per_step.median),
            range(per_step, number),
            number(entry.least_share()),
        ];
        if let Some(timed) = timed.iter().find(|timed| timed.name == entry.name) {
            let waits = &timed.runs[0].waits;
            row.extend([waits.quantile(0.99), waits.longest()].map(time));
        }
        table.push(row);
    }
    table.print(bench.name, &format!("{crew}: {work}."));
    for &target in targets {
        judge_speed(bench, target, &entries);
    }
}

fn judge_speed(bench: &mut Bench<'_>, target: Target, entries: &[Entry]) {
    let score = |entry: &Entry| {
        let mark = if starves(entry) { " (starves)" } else { "" };
        Score::of(entry, entry.per_step(), time(entry.per_step()) + mark)
    };
    let best = target.judge(bench, &entries.iter().map(score).collect::<Vec<_>>());
    // A worker that shuts out the rest runs at the uncontended speed, which says little.
    if entries
        .iter()
        .any(|entry| Some(entry.contender.label) == best && starves(entry))
    {
        let even: Vec<Score> = entries.iter().filter(|e| !starves(e)).map(score).collect();
        target.with_proviso(", starvers aside").judge(bench, &even);
    }
}
