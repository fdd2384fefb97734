//! The few figures that somebody who is choosing a lock wants, as one chart and short tables.

use std::path::Path;

use waitline_charts::{self as charts, Drawn, Ratios};

use crate::adapters::{Label, PARKING_LOT, TOKIO, WAITLINE, WAITLINE_FAIR};
use crate::report::{Table, number, time};
use crate::results::{
    FEWEST_TURNS, Figure, LEAST_SHARE, LONGEST_WAIT, MOST_TURNS, Metric, P99_WAIT, PER_OP, Results,
    STARVED,
};

const POOL: &str = "pool/tasks/sleep-2ms";

const OVERVIEW: [(&str, &str, Metric); 11] = [
    ("Uncontended, a thread", "mutex/threads/uncontended", PER_OP),
    ("Uncontended, a task", "mutex/tasks/uncontended", PER_OP),
    (
        "Short sections, 4 threads",
        "mutex/threads/shared-004",
        PER_OP,
    ),
    ("Short sections, 64 tasks", "mutex/tasks/short", PER_OP),
    ("200 ns sections, 4 threads", "mutex/threads/busy", PER_OP),
    (
        "Held across an await, 64 tasks",
        "mutex/tasks/turns-2-workers",
        PER_OP,
    ),
    (
        "The same, 4,096 on 1,024 locks",
        "mutex/tasks/table",
        PER_OP,
    ),
    ("Pool, time for each turn", POOL, PER_OP),
    ("Pool, p99 wait", POOL, P99_WAIT),
    ("Threads and tasks, short", "mutex/mixed/short", PER_OP),
    ("Threads and tasks, 200 ns", "mutex/mixed/busy", PER_OP),
];

const NO_WAIT: [(&str, &str); 10] = [
    (
        "`Mutex::lock`, blocked",
        "no-wait/mutex/lock-never-waited-for/block",
    ),
    (
        "`Mutex::lock`, awaited",
        "no-wait/mutex/lock-never-waited-for/await",
    ),
    (
        "The same, with a timeout",
        "no-wait/mutex/lock-never-waited-for/timeout-await",
    ),
    ("`RwLock::read`, blocked", "no-wait/rwlock/read/block"),
    ("`RwLock::read`, awaited", "no-wait/rwlock/read/await"),
    (
        "`Semaphore::acquire`, awaited",
        "no-wait/semaphore/acquire/await",
    ),
    ("`ReentrantLock::lock`", "no-wait/reentrant/lock/block"),
    (
        "`OnceCell::get_or_init`, blocked",
        "no-wait/once-cell/get_or_init/block",
    ),
    (
        "`OnceCell::get_or_init_async`",
        "no-wait/once-cell/get_or_init_async/await",
    ),
    ("`Latch::wait`, awaited", "no-wait/latch/wait/await"),
];

/// Each has a scenario for threads, for tasks and for both.
const OTHER_TYPES: [(&str, &str, &str); 8] = [
    ("`RwLock`, 95% reads", "rwlock", "read-95"),
    ("`Semaphore`, short holds", "semaphore", "short"),
    ("`Condition`, taking turns", "condition", "ping-pong"),
    ("`Latch`", "latch", "fan-out"),
    ("`Notify`, taking turns", "notify", "ping-pong"),
    ("`WaitGroup`", "wait-group", "fan-out"),
    ("`Barrier`", "barrier", "rounds"),
    ("`SynchronousQueue`", "synchronous-queue", "handoff"),
];

/// A ratio above this is more than noise.
const LOSS: f64 = 1.15;

/// Our figure over one peer's.
fn ratio(results: &Results, scenario: &str, metric: Metric, peer: Label) -> Option<f64> {
    let median = |label| results.median(scenario, metric.name, label);
    Some(median(WAITLINE)? / median(peer)?)
}

/// Draws nothing if none of its scenarios ran.
pub fn draw(results: &Results, path: &Path) -> Drawn {
    let row = |(work, scenario, metric)| Ratios {
        work,
        ratios: [TOKIO, PARKING_LOT].map(|peer| ratio(results, scenario, metric, peer)),
    };
    let mut rows = Vec::from(OVERVIEW.map(row));
    rows.retain(|row| row.ratios != [None; 2]);
    if rows.is_empty() {
        return Ok(());
    }
    let peers = ["over tokio", "over parking_lot (threads only)"];
    charts::ratios(path, "waitline's time over a peer's", peers, &rows)
}

pub fn print(results: &Results) {
    overview(results).print("Overview", "The time for an operation, over all workers.");
    pool(results).print(
        "A pool",
        "100 tasks share 10 permits, each held across a sleep of 2 ms.",
    );
    let caption = "One thread, and no waiting.";
    beside_best(results, NO_WAIT.into_iter(), 0.0).print("When nobody waits", caption);
    other_types(results).print("The other types", "waitline's time over the best peer's.");

    let ours = results
        .0
        .iter()
        .filter(|figure| figure.label == WAITLINE && figure.metric == PER_OP.name);
    let all = ours.map(|figure| (figure.scenario.as_str(), figure.scenario.as_str()));
    let caption =
        format!("Every scenario in which we take over {LOSS} times as long as the best peer.");
    beside_best(results, all, LOSS).print("Losses", &caption);
}

fn overview(results: &Results) -> Table {
    let mut table = Table::new(&["Work", "waitline", "tokio", "parking_lot"]);
    for (work, scenario, metric) in OVERVIEW {
        let times = [WAITLINE, TOKIO, PARKING_LOT]
            .map(|label| results.median(scenario, metric.name, label));
        if times[0].is_some() {
            let [ours, tokio, parking_lot] =
                times.map(|nanos| nanos.map_or_else(String::new, time));
            table.push([work.to_owned(), ours, tokio, parking_lot]);
        }
    }
    table
}

fn pool(results: &Results) -> Table {
    let mut table = Table::new(&[
        "Semaphore",
        "Turns a second",
        "p99 wait",
        "Longest wait",
        "Turns of one task",
    ]);
    let row = |label: Label| {
        let median = |metric: Metric| results.median(POOL, metric.name, label);
        Some([
            label.name(false),
            number(1e9 / median(PER_OP)?),
            time(median(P99_WAIT)?),
            time(median(LONGEST_WAIT)?),
            format!("{} to {}", median(FEWEST_TURNS)?, median(MOST_TURNS)?),
        ])
    };
    for row in [WAITLINE, WAITLINE_FAIR, TOKIO].into_iter().filter_map(row) {
        table.push(row);
    }
    table
}

/// Our time for an operation, and the fastest peer's name and time.
fn with_best(results: &Results, scenario: &str) -> Option<(f64, String, f64)> {
    let peers = results
        .of(scenario, PER_OP.name)
        .filter(|figure| !figure.label.is_ours());
    let Figure { label, spread, .. } =
        peers.min_by(|a, b| a.spread.median.total_cmp(&b.spread.median))?;
    let share = results.median(scenario, LEAST_SHARE.name, *label);
    let mark = if share.is_some_and(|share| share < STARVED) {
        ", which starves a worker"
    } else {
        ""
    };
    let ours = results.median(scenario, PER_OP.name, WAITLINE)?;
    Some((ours, label.name(false) + mark, spread.median))
}

/// The rows, each a title and a scenario, in which our ratio is above `floor`.
fn beside_best<'a>(
    results: &Results,
    rows: impl Iterator<Item = (&'a str, &'a str)>,
    floor: f64,
) -> Table {
    let mut table = Table::new(&["Work", "waitline", "Best peer", "Its time", "Ratio"]);
    for (work, scenario) in rows {
        if let Some((ours, peer, theirs)) = with_best(results, scenario)
            && ours / theirs > floor
        {
            table.push([
                work.to_owned(),
                time(ours),
                peer,
                time(theirs),
                number(ours / theirs),
            ]);
        }
    }
    table
}

fn other_types(results: &Results) -> Table {
    let mut table = Table::new(&["Work", "Threads", "Tasks", "Both"]);
    for (work, primitive, name) in OTHER_TYPES {
        let cells = ["threads", "tasks", "mixed"].map(|kind| {
            let (ours, peer, theirs) = with_best(results, &format!("{primitive}/{kind}/{name}"))?;
            Some(format!("{} ({peer})", number(ours / theirs)))
        });
        if cells.iter().any(Option::is_some) {
            let [threads, tasks, both] = cells.map(Option::unwrap_or_default);
            table.push([work.to_owned(), threads, tasks, both]);
        }
    }
    table
}
