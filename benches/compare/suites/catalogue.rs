//! The throughput scenarios and their targets.

use super::Scenario;
use super::throughput::{Target, measure};
use crate::adapters::{ASYNC_LOCK, STD, TOKIO};
use crate::harness::{Contender, Crew};
use crate::workloads::condition::Order;
use crate::workloads::patterns::{ACROSS_YIELD, Busy, Draw, SHORT, Uneven};
use crate::workloads::{barrier, condition, handoff, latch, mutex, rwlock, semaphore};

const THREADS: Crew = Crew::threads(4);
const TASKS: Crew = Crew::tasks(64);
const MIXED: Crew = Crew::mixed(4, 64);

/// Threads, tasks and both, for the locks.
const CROWDS: [Crew; 3] = [THREADS, TASKS, MIXED];
/// For those that wait as a group. saa's barrier takes at most 63 parties.
const GROUPS: [Crew; 3] = [THREADS, Crew::tasks(32), Crew::mixed(4, 32)];
const PAIRS: [Crew; 3] = [Crew::threads(2), Crew::tasks(2), Crew::mixed(1, 1)];
/// Threads come first, so in the mixed crew they put and the tasks take.
const TWO_SIDES: [Crew; 3] = [THREADS, TASKS, Crew::mixed(4, 4)];

/// A workload, which becomes a scenario once it has a crew.
#[derive(Clone, Copy)]
struct Work {
    primitive: &'static str,
    about: &'static str,
    contenders: fn() -> Vec<Contender>,
}

const fn work(
    primitive: &'static str,
    about: &'static str,
    contenders: fn() -> Vec<Contender>,
) -> Work {
    Work {
        primitive,
        about,
        contenders,
    }
}

impl Work {
    fn by(self, crew: Crew, name: &str, targets: &[Target]) -> Scenario {
        let kind = match (crew.threads, crew.tasks) {
            (_, 0) => "threads",
            (0, _) => "tasks",
            _ => "mixed",
        };
        let targets = targets.to_vec();
        Scenario::new(format!("{}/{kind}/{name}", self.primitive), move |bench| {
            measure(bench, self.about, crew, &(self.contenders)(), &targets);
            Ok(())
        })
    }

    fn by_each(self, crews: [Crew; 3], name: &str) -> [Scenario; 3] {
        crews.map(|crew| self.by(crew, name, &[Target::best(1.0)]))
    }
}

const COUNT: Work = work("mutex", "lock, add one, unlock", || {
    mutex::contenders(SHORT)
});
const YIELD: Work = work("mutex", "the guard is held across a yield", || {
    mutex::contenders(ACROSS_YIELD)
});
const SHARED: Work = work("mutex", "the paper's workload, always shared", || {
    mutex::contenders(Draw::shared(1.0))
});
const EIGHTH: Work = work(
    "mutex",
    "the paper's workload, shared one time in 8",
    || mutex::contenders(Draw::shared(0.125)),
);
const BUSY: Work = work("mutex", "200 ns inside the lock and 400 outside", || {
    mutex::contenders(Busy::nanos(200, 400))
});
const UNEVEN: Work = work("mutex", "`busy`, with each length drawn at random", || {
    mutex::contenders(Uneven(Busy::nanos(200, 400)))
});
const FAIR: Work = work("mutex", "FIFO locks on the paper's workload", || {
    mutex::fair(Draw::shared(1.0))
});
const REENTRANT: Work = work("reentrant", COUNT.about, || mutex::reentrant(SHORT));
const PERMITS: Work = work("semaphore", "2 permits, each held for one draw", || {
    semaphore::contenders::<false>(2)
});
const PERMITS_YIELD: Work = work("semaphore", "8 permits, each held across a yield", || {
    semaphore::contenders::<true>(8)
});
const READ_100: Work = work("rwlock", "only reads", || rwlock::contenders(100));
const READ_95: Work = work("rwlock", "95% reads", || rwlock::contenders(95));
const READ_50: Work = work("rwlock", "50% reads", || rwlock::contenders(50));
const PING_PONG: Work = work("condition", "they take turns; an op is one turn", || {
    condition::contenders(Order::PingPong)
});
const BROADCAST: Work = work("condition", "the last wakes all; an op is one wait", || {
    condition::contenders(Order::Broadcast)
});
const FAN_OUT: Work = work(
    "latch",
    "all count down a new latch and wait for it; an op is one wait",
    latch::contenders,
);
const MEET: Work = work("barrier", "an op is one party's wait", barrier::contenders);
const HANDOFF: Work = work(
    "synchronous-queue",
    "the first half put and the rest take; an op is one put or take",
    handoff::contenders,
);

pub fn scenarios() -> Vec<Scenario> {
    let best = Target::best;
    let (one_thread, many_threads) = (Crew::threads(1), Crew::threads(256));
    let std_level = Target::against(&[STD], 1.05);
    let tenfold = Target::against(&[TOKIO, ASYNC_LOCK], 0.1);
    let mut scenarios = vec![
        COUNT.by(one_thread, "uncontended", &[best(1.05), std_level]),
        COUNT.by(Crew::tasks(1), "uncontended", &[best(1.05)]),
        SHARED.by(Crew::threads(2), "shared-002", &[best(0.95)]),
        SHARED.by(THREADS, "shared-004", &[best(0.95)]),
        SHARED.by(many_threads, "shared-256", &[best(0.95)]),
        EIGHTH.by(THREADS, "one-in-8", &[best(1.05)]),
        BUSY.by(THREADS, "busy", &[best(1.05)]),
        COUNT.by(TASKS, "short", &[best(0.5)]),
        YIELD.by(TASKS, "yield", &[best(1.05)]),
        COUNT.by(MIXED, "short", &[best(0.1), tenfold]),
        BUSY.by(MIXED, "busy", &[best(0.3)]),
        // A spin can be tuned to fit the even lengths of `busy`. These would show it.
        UNEVEN.by(THREADS, "uneven", &[Target::NONE]),
        UNEVEN.by(TASKS, "uneven", &[Target::NONE]),
        FAIR.by(THREADS, "fair-004", &[Target::against(&[TOKIO], 0.5)]),
        FAIR.by(many_threads, "fair-256", &[Target::against(&[TOKIO], 1.0)]),
        REENTRANT.by(one_thread, "uncontended", &[Target::NONE]),
        // Two workers cannot exhaust two permits unless a holder yields.
        PERMITS_YIELD.by(TASKS, "yield", &[best(1.0)]),
    ];
    let in_every_form = [
        PERMITS.by_each(CROWDS, "short"),
        READ_100.by_each(CROWDS, "read-100"),
        READ_95.by_each(CROWDS, "read-95"),
        READ_50.by_each(CROWDS, "read-50"),
        PING_PONG.by_each(PAIRS, "ping-pong"),
        BROADCAST.by_each(GROUPS, "broadcast"),
        FAN_OUT.by_each(GROUPS, "fan-out"),
        MEET.by_each(GROUPS, "rounds"),
        HANDOFF.by_each(TWO_SIDES, "handoff"),
    ];
    scenarios.extend(in_every_form.into_iter().flatten());
    scenarios
}
