//! Every primitive under threads, tokio tasks and smol tasks that cancel, idle, time out and panic.
//!
//! The run is a great many short rounds. In each, a few workers do a fixed amount of work on a
//! fresh primitive, and all must finish. Some of their waits have no limit, so a lost wake-up
//! leaves a round unfinished, with no later release to cover it up.
//!
//! | Variable | Meaning |
//! |---|---|
//! | `WAITLINE_STRESS_SECS` | the length of the whole run; 5 by default |
//! | `WAITLINE_STRESS_ONLY` | runs only the workloads whose name contains this |
//! | `WAITLINE_STRESS_SEED` | seeds the workers' choices, though not their timing |

#[path = "../support/mod.rs"]
mod support;

mod crew;
mod exchanges;
mod locks;
mod phases;
#[cfg(feature = "diagnostics")]
mod reports;
mod room;
mod signals;
mod tally;
mod worker;
mod workload;

use std::env;
use std::io::{self, Write};
use std::str::FromStr;
use std::time::{Duration, Instant};

use crew::Crew;
use tally::{Seen, Tally};
use workload::{Build, Shape};

/// Each workload gets this many rounds, however slow the machine.
const LEAST_ROUNDS: usize = support::scaled(10, 1);

/// A name, whether it is the fair form, and how to set up a round.
const WORKLOADS: &[(&str, bool, Build)] = &[
    ("mutex", false, locks::mutex),
    ("mutex, fair", true, locks::mutex),
    ("lock_when", false, exchanges::relay),
    ("lock_when, fair", true, exchanges::relay),
    ("semaphore", false, locks::semaphore),
    ("semaphore, fair", true, locks::semaphore),
    ("closing semaphore", false, phases::closings),
    ("closing semaphore, fair", true, phases::closings),
    ("rwlock", false, locks::rwlock),
    ("rwlock, fair", true, locks::rwlock),
    ("reentrant lock", false, locks::reentrant_lock),
    ("reentrant lock, fair", true, locks::reentrant_lock),
    ("reentrant rwlock", false, locks::reentrant_rwlock),
    ("reentrant rwlock, fair", true, locks::reentrant_rwlock),
    ("condition", false, exchanges::buffer),
    ("condition, fair", true, exchanges::buffer),
    ("synchronous queue", false, exchanges::handoff),
    ("auto event", false, locks::baton),
    ("manual event", false, phases::events),
    ("notify one", false, signals::notification),
    ("notify waiters", false, phases::broadcasts),
    ("wait group", false, signals::wait_group),
    ("latch", false, phases::latches),
    ("barrier", false, phases::barrier),
    ("once cell", false, phases::cells),
    ("future task", false, phases::tasks),
];

fn setting<T: FromStr>(name: &str, default: T) -> T {
    let parse = |text: String| {
        text.parse()
            .unwrap_or_else(|_| panic!("bad {name}: {text}"))
    };
    env::var(name).map_or(default, parse)
}

#[test]
fn nothing_is_lost_or_shared_and_every_round_ends() {
    let seconds = setting("WAITLINE_STRESS_SECS", support::scaled(5, 0) as u64);
    let length = Duration::from_secs(seconds);
    let _hang = support::hang_guard_for(length + 2 * support::HANG);
    let only = setting("WAITLINE_STRESS_ONLY", String::new());
    let chosen = WORKLOADS.iter().filter(|(name, ..)| name.contains(&only));
    let mut runs: Vec<_> = chosen.map(|chosen| (chosen, Tally::default())).collect();
    assert!(!runs.is_empty(), "no workload's name contains {only:?}");

    let mut crew = Crew::new(setting("WAITLINE_STRESS_SEED", 2004));
    #[cfg(feature = "diagnostics")]
    let reporter = reports::Reporter::start();
    let start = Instant::now();
    let mut rounds = 0;
    while rounds < LEAST_ROUNDS || start.elapsed() < length {
        for &mut (&(name, fair, build), ref mut tally) in &mut runs {
            let shape = Shape::random(fair, &mut crew.dice);
            tally.add(&crew.run_round(name, shape, build(shape)));
        }
        rounds += 1;
    }

    let mut total = Tally::default();
    let mut report = format!("\n{rounds} rounds of each in {:.1?}\n", start.elapsed());
    #[cfg(feature = "diagnostics")]
    report.push_str(&reporter.finish());
    report += &format!("{:24}{}\n", "", Tally::heading());
    for ((name, ..), tally) in &runs {
        report += &format!("{name:24}{tally}\n");
        total.add(tally);
    }
    // Written directly, since the harness would swallow the output of a test that passes.
    writeln!(io::stderr(), "{report}{:24}{total}", "total").unwrap();
    if only.is_empty() && !cfg!(miri) {
        for seen in Seen::ALL {
            assert!(total.of(seen) > 0, "the run had no case of {seen:?}");
        }
    }
}
