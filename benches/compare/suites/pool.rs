//! A semaphore as a pool: where holds are long, `new` should take turns as `fair` does.

use std::time::Duration;

use super::target::{Score, Target};
use super::{Bench, Scenario};
use crate::adapters::{TOKIO, WAITLINE_FAIR};
use crate::harness::{Crew, Entry, Plan};
use crate::report::{Table, number, time};
use crate::results::{FEWEST_TURNS, LONGEST_WAIT, MOST_TURNS, Metric, P99_WAIT, PER_OP};
use crate::workloads::pool::{self, Hold};

#[derive(Clone, Copy)]
struct Case {
    name: &'static str,
    permits: usize,
    hold: Hold,
    /// The length of a run, in multiples of the usual. Each worker needs several turns.
    stretch: u32,
}

const SLEEP: Case = Case {
    name: "sleep-2ms",
    permits: 10,
    hold: Hold::Sleep(Duration::from_millis(2)),
    stretch: 5,
};
const LONG_SLEEP: Case = Case {
    name: "sleep-20ms",
    hold: Hold::Sleep(Duration::from_millis(20)),
    stretch: 15,
    ..SLEEP
};
/// One permit, since two workers whose tasks only compute cannot exhaust more.
const COMPUTE: Case = Case {
    name: "compute-100us",
    permits: 1,
    hold: Hold::Compute(Duration::from_micros(100)),
    stretch: 3,
};

pub fn scenarios() -> Vec<Scenario> {
    let crews = |size| {
        [
            Crew::threads(size),
            Crew::tasks(size),
            Crew::mixed(size / 2, size / 2),
        ]
    };
    let cases = (crews(100).map(|crew| (SLEEP, crew)).into_iter())
        .chain([(LONG_SLEEP, Crew::tasks(100))])
        .chain(crews(16).map(|crew| (COMPUTE, crew)));
    let scenario = |(case, crew): (Case, Crew)| {
        let name = format!("pool/{}/{}", crew.kind(), case.name);
        Scenario::new(name, move |bench| {
            measure(bench, case, crew.with_timers());
            Ok(())
        })
    };
    cases.map(scenario).collect()
}

fn measure(bench: &mut Bench<'_>, case: Case, crew: Crew) {
    let contenders = pool::contenders(case.permits, case.hold);
    let plan = Plan::new(crew, bench.options.run_time * case.stretch).timing_waits();
    let entries = bench.race(&contenders, plan, bench.options.few_rounds());
    bench.record_runs(
        &entries,
        &[PER_OP, P99_WAIT, LONGEST_WAIT, FEWEST_TURNS, MOST_TURNS],
    );

    let header = [
        "Contender",
        "Turns a second",
        "p99 wait",
        "Longest wait",
        "Fewest turns",
        "Most turns",
    ];
    let mut table = Table::new(&header);
    for entry in &entries {
        let median = |metric: Metric| entry.spread(metric.of).median;
        table.push([
            entry.name.clone(),
            number(1e9 / median(PER_OP)),
            time(median(P99_WAIT)),
            time(median(LONGEST_WAIT)),
            median(FEWEST_TURNS).to_string(),
            median(MOST_TURNS).to_string(),
        ]);
    }
    let hold = match case.hold {
        Hold::Sleep(time) => format!("across a sleep of {time:?}"),
        Hold::Compute(time) => format!("for {time:?} of work"),
    };
    let (permits, length) = (case.permits, plan.time);
    let caption = format!("{crew} share a pool of {permits} for {length:?}, holding {hold}.");
    table.print(bench.name, &caption);

    let scores = |metric: Metric, unit: &str| -> Vec<Score> {
        let score = |entry: &Entry| {
            let median = entry.spread(metric.of).median;
            Score::of(entry, median, time(median) + unit)
        };
        entries.iter().map(score).collect()
    };
    Target::against(&[WAITLINE_FAIR], 1.25).judge(bench, &scores(P99_WAIT, " p99"));
    Target::beside(&[TOKIO]).judge(bench, &scores(PER_OP, " a turn"));
}
