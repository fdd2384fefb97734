//! Who holds what, who waits, and which waits can never end. This needs the `diagnostics` feature.
//!
//! ```
//! use std::time::Duration;
//!
//! let mutex = waitline::Mutex::new(0);
//! let guard = mutex.lock().block();
//! std::thread::scope(|scope| {
//!     scope.spawn(|| drop(mutex.lock().block()));
//!     while !mutex.has_waiters() {
//!         std::thread::sleep(Duration::from_millis(1));
//!     }
//!     let report = waitline::diagnostics::report();
//!     println!("{report}");
//!     assert!(report.deadlocks().is_empty());
//!     drop(guard);
//! });
//! ```
//!
//! With `WAITLINE_REPORT_AFTER=2s` in the environment, a wait that lasts that long prints the report
//! to standard error. `docs/monitoring.md` shows one, and says what can and cannot be told.

mod branch;
mod cycles;
mod graph;
mod graphviz;
mod look;
mod party;
mod text;
mod watcher;

use std::cmp::Reverse;
use std::fmt;
use std::panic::Location;
use std::thread;
use std::time::Duration;

pub use cycles::{Certainty, Deadlock, Link};
pub use party::Party;
pub(crate) use watcher::watch_if_asked;

use crate::clock::Time;
use crate::trace::records;
use look::Look;

/// Whatever stirs within this time is no part of a deadlock.
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// Describes every synchronizer in the process that somebody waits for.
///
/// It waits for no holder, wakes nobody and changes nothing. If it sees what may be a deadlock, it
/// sleeps for 100 ms and looks again, so call it on a thread that can spare that time.
pub fn report() -> Report {
    let mut look = Look::take();
    let (mut deadlocks, mut suspects) = (Vec::new(), Vec::new());
    if cycles::may_have_any(&look) {
        if Time::SYSTEM_HAS_CLOCK {
            thread::sleep(BETWEEN_LOOKS);
        }
        look = look.again();
        (deadlocks, suspects) = cycles::find(&look);
    }
    let mut synchronizers = Vec::from_iter(look.subjects.iter().map(|subject| Contention {
        name: subject.name.clone(),
        holders: subject.holds.iter().map(|it| look.holder(it)).collect(),
        unlisted_holders: subject.unlisted_holds,
        waiters: subject.waits.iter().map(|it| look.waiter(it)).collect(),
        is_deadlocked: false,
    }));
    for link in deadlocks.iter().flat_map(Deadlock::links) {
        synchronizers[link.subject].is_deadlocked = true;
    }
    synchronizers.sort_by_key(|it| !it.is_deadlocked);
    let unused = records::unused_requests().map(|(site, count)| UnusedRequest { site, count });
    let mut unused = Vec::from_iter(unused);
    unused.sort_by_key(|it| (Reverse(it.count), it.site));
    Report {
        deadlocks,
        suspects,
        synchronizers,
        unused,
    }
}

/// What [`report`] saw. `Display` gives it as text, worst first; that text may change.
#[derive(Clone, Debug)]
pub struct Report {
    deadlocks: Vec<Deadlock>,
    suspects: Vec<Deadlock>,
    synchronizers: Vec<Contention>,
    unused: Vec<UnusedRequest>,
}

impl Report {
    /// The cycles of who waits for whom, the surest first. Two looks found each unchanged.
    pub fn deadlocks(&self) -> &[Deadlock] {
        &self.deadlocks
    }

    /// Cycles that a healthy program has too, such as a task that waits for a lock which another
    /// branch of its `join!` may hold. If the program hangs and has no deadlock, look here.
    pub fn suspects(&self) -> &[Deadlock] {
        &self.suspects
    }

    /// Those that somebody waits for: first the ones in a deadlock, then by their longest wait.
    pub fn synchronizers(&self) -> &[Contention] {
        &self.synchronizers
    }

    /// The call sites that have dropped a request without ever awaiting it or blocking on it, as
    /// `let _guard = mutex.lock();` does. The most frequent is first.
    pub fn unused_requests(&self) -> &[UnusedRequest] {
        &self.unused
    }

    /// Who holds and who waits as a graph in the DOT language, with the deadlocks in red.
    #[doc(alias = "dot")]
    pub fn graphviz(&self) -> impl fmt::Display + '_ {
        graphviz::Dot(self)
    }
}

/// A synchronizer that somebody waits for.
#[derive(Clone, Debug)]
pub struct Contention {
    name: String,
    holders: Vec<Party>,
    unlisted_holders: usize,
    waiters: Vec<Party>,
    is_deadlocked: bool,
}

impl Contention {
    /// Its type, and a number that is its own within this report: `Mutex<u32> #1`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Those who hold it, the longest first. A latch or the like has none.
    pub fn holders(&self) -> &[Party] {
        &self.holders
    }

    /// How many more hold it. Only 16,384 holds of one synchronizer are recorded.
    pub fn unlisted_holders(&self) -> usize {
        self.unlisted_holders
    }

    /// Those who wait for it, in the order of their arrival.
    pub fn waiters(&self) -> &[Party] {
        &self.waiters
    }
}

/// A call site whose requests did nothing.
#[derive(Clone, Copy, Debug)]
pub struct UnusedRequest {
    site: &'static Location<'static>,
    count: usize,
}

impl UnusedRequest {
    /// The call that made them.
    pub fn site(&self) -> &'static Location<'static> {
        self.site
    }

    /// How many there have been since the process began.
    pub fn count(&self) -> usize {
        self.count
    }
}
