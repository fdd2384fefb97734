//! How far apart threads finish when each has the same number of steps to take.

use std::time::Duration;

use waitline_charts::{self as charts, Axis, Panel};

use super::{SATURATED, both_modes, save, sprint};
use crate::harness::{Contender, Crew, Plan, Run};
use crate::report::{Table, number, range, time};
use crate::stats::{mean, relative_deviation};
use crate::suites::Bench;
use crate::workloads::patterns::{Busy, Draw};

/// The paper's long hold: 16K random numbers.
const LONG_HOLD: Busy = Busy {
    inside: 16 * 1024,
    outside: 0,
};

pub fn run(bench: &mut Bench<'_>) -> Result<(), String> {
    let holds = [
        ("Short holds", both_modes(Draw::shared(1.0))),
        ("Long holds", both_modes(LONG_HOLD)),
    ];
    let mut table = Table::new(&[
        "Holds",
        "Lock",
        "Steps each",
        "Run",
        "Deviation (%)",
        "Range",
    ]);
    let mut data = Table::new(&["holds", "lock", "rank", "finish_ns"]);
    let mut panels = Vec::new();
    let deviation = |run: &Run| relative_deviation(&run.finishes) * 100.0;
    for (hold, contenders) in &holds {
        let mut panel = Panel::new(hold);
        for (contender, quota) in quotas(bench, contenders) {
            let plan = Plan {
                quota: Some(quota),
                ..Plan::new(Crew::threads(SATURATED), length(bench))
            };
            let Some(mut entry) = bench
                .race([contender], plan, bench.options.few_rounds())
                .pop()
            else {
                continue;
            };
            let spread = entry.spread(deviation);
            entry
                .runs
                .sort_by(|a, b| deviation(a).total_cmp(&deviation(b)));
            let mut finishes = entry.runs.swap_remove(entry.runs.len() / 2).finishes;
            finishes.sort_by(f64::total_cmp);
            let (hold, name, centre) = (hold.to_string(), entry.name, mean(&finishes));
            table.push([
                hold.clone(),
                name.clone(),
                quota.to_string(),
                time(finishes[SATURATED - 1]),
                number(spread.median),
                range(spread, number),
            ]);
            for (rank, finish) in (1..).zip(finishes) {
                data.push([
                    hold.clone(),
                    name.clone(),
                    rank.to_string(),
                    finish.to_string(),
                ]);
                panel.add(&name, f64::from(rank), finish / centre);
            }
        }
        panels.push(panel);
    }
    let title = format!("Finishing times of {SATURATED} threads with equal work");
    let caption = format!("{title}, and their standard deviation over their mean.");
    table.print(bench.name, &caption);
    let x = Axis::linear("threads, in the order they finished");
    let y = Axis::linear("finishing time over the mean");
    save(bench, &data, |path| {
        charts::lines(path, &title, x, y, &panels)
    })
}

fn length(bench: &Bench<'_>) -> Duration {
    bench.options.run_time * 15
}

/// The steps for each thread that make a run about `length` long. As in the paper, the fair lock
/// gets fewer.
fn quotas<'c>(bench: &mut Bench<'_>, contenders: &'c [Contender]) -> Vec<(&'c Contender, u64)> {
    let share = length(bench).as_nanos() as f64 / SATURATED as f64;
    let pilots = sprint(bench, contenders, SATURATED).into_iter();
    pilots
        .map(|pilot| (pilot.contender, (share / pilot.per_step()).ceil() as u64))
        .collect()
}
