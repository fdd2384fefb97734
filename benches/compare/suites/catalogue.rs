//! The throughput scenarios and their targets.

use super::Scenario;
use super::target::Target;
use super::throughput::measure;
use crate::adapters::{Label, STD, TOKIO};
use crate::harness::{Contender, Crew};
use crate::workloads::condition::Order;
use crate::workloads::patterns::{
    ACROSS_YIELD, Busy, Draw, HOLDING, HOLDING_AND_AFTER, NEVER, SHORT, TAKING_TURNS, Uneven,
};
use crate::workloads::{
    barrier, condition, handoff, latch, mutex, notify, rwlock, semaphore, table,
};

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
    /// The one peer that takes part, if not all do.
    peer: Option<Label>,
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
        peer: None,
    }
}

impl Work {
    fn by(self, crew: Crew, name: &str, targets: &[Target]) -> Scenario {
        let targets = targets.to_vec();
        Scenario::new(
            format!("{}/{}/{name}", self.primitive, crew.kind()),
            move |bench| {
                let mut contenders = (self.contenders)();
                if let Some(peer) = self.peer {
                    contenders.retain(|c| c.label.is_ours() || peer.includes(c.label));
                }
                measure(bench, self.about, crew, &contenders, &targets);
                Ok(())
            },
        )
    }

    fn beside(self, peer: Label) -> Self {
        Self {
            peer: Some(peer),
            ..self
        }
    }

    /// Each must match the best peer, but for tasks, which may take `for_tasks` times as long.
    fn by_each(self, crews: [Crew; 3], name: &str, for_tasks: f64) -> [Scenario; 3] {
        let bound = |crew: Crew| if crew.threads == 0 { for_tasks } else { 1.0 };
        crews.map(|crew| self.by(crew, name, &[Target::best(bound(crew))]))
    }
}

const COUNT: Work = work("mutex", "lock, add one, unlock", || {
    mutex::contenders(SHORT)
});
const YIELD: Work = work("mutex", "the guard is held across a yield", || {
    mutex::contenders(ACROSS_YIELD)
});
const TURNS: Work = work("mutex", "lock, yield, unlock, yield", || {
    mutex::beside_tokio(TAKING_TURNS)
});
const TIMED_TURNS: Work = work("mutex", "`turns`, with a timeout of 30 s", || {
    mutex::with_timeouts(TAKING_TURNS)
});
const TABLE: Work = work(
    "mutex",
    "one of 1,024 mutexes, picked at random, is held across a yield",
    table::contenders,
);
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
    semaphore::contenders::<NEVER>(2)
});
const PERMITS_YIELD: Work = work("semaphore", "8 permits, each held across a yield", || {
    semaphore::contenders::<HOLDING>(8)
});
const PERMIT_TURNS: Work = work(
    "semaphore",
    "8 permits: acquire, yield, release, yield",
    || semaphore::beside_tokio::<HOLDING_AND_AFTER>(8),
);
const TIMED_PERMIT_TURNS: Work = work("semaphore", "`turns`, with a timeout of 30 s", || {
    semaphore::with_timeouts::<HOLDING_AND_AFTER>(8)
});
const CLOSABLE: Work = work("closable-semaphore", PERMITS.about, || {
    semaphore::closable::<NEVER>(2)
});
const CLOSABLE_TURNS: Work = work("closable-semaphore", PERMIT_TURNS.about, || {
    semaphore::closable::<HOLDING_AND_AFTER>(8)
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
const FAN_OUT_OWNED: Work = work("latch", "`fan-out`, with `wait_owned`", latch::owned);
const NOTIFY_ONE: Work = work(
    "notify",
    "each notifies the other; an op is one turn",
    notify::contenders,
);
const NOTIFY_ALL: Work = work(
    "notify",
    "the last to arrive notifies all; an op is one wait",
    latch::notifies,
);
const GROUP: Work = work(
    "wait-group",
    "all drop a token of a new group and wait for it; an op is one wait",
    latch::wait_groups,
);
const MEET: Work = work("barrier", "an op is one party's wait", barrier::contenders);
const HANDOFF: Work = work(
    "synchronous-queue",
    "the first half put and the rest take; an op is one put or take",
    handoff::contenders,
);

const ECHO: Work = work(
    "synchronous-queue-echo",
    "one puts, and the other takes and puts it back through a second queue; an op is one put and one take",
    handoff::echo_contenders,
);

pub fn scenarios() -> Vec<Scenario> {
    let best = Target::best;
    let (one_thread, many_threads) = (Crew::threads(1), Crew::threads(256));
    let std_level = Target::against(&[STD], 1.05);
    let tokio = |at_most| Target::against(&[TOKIO], at_most);
    let mut scenarios = vec![
        COUNT.by(one_thread, "uncontended", &[best(1.05), std_level]),
        COUNT.by(Crew::tasks(1), "uncontended", &[best(1.05)]),
        SHARED.by(Crew::threads(2), "shared-002", &[best(1.0)]),
        SHARED.by(THREADS, "shared-004", &[best(1.0)]),
        SHARED.by(many_threads, "shared-256", &[best(1.0)]),
        EIGHTH.by(THREADS, "one-in-8", &[best(1.05)]),
        BUSY.by(THREADS, "busy", &[best(1.05)]),
        COUNT.by(TASKS, "short", &[best(0.5)]),
        YIELD.by(TASKS, "yield", &[tokio(1.0)]),
        TABLE.by(Crew::tasks(4_096), "table", &[tokio(1.0)]),
        COUNT.by(MIXED, "short", &[tokio(0.02)]),
        BUSY.by(MIXED, "busy", &[Target::NONE]),
        // A spin can be tuned to fit the even lengths of `busy`. These would show it.
        UNEVEN.by(THREADS, "uneven", &[Target::NONE]),
        UNEVEN.by(TASKS, "uneven", &[Target::NONE]),
        FAIR.by(THREADS, "fair-004", &[tokio(0.5)]),
        FAIR.by(many_threads, "fair-256", &[tokio(1.0)]),
        REENTRANT.by(one_thread, "uncontended", &[Target::NONE]),
        // Two workers cannot exhaust two permits unless a holder yields.
        PERMITS_YIELD.by(TASKS, "yield", &[best(1.0)]),
        CLOSABLE.by(MIXED, "short", &[tokio(1.0)]),
        CLOSABLE_TURNS.by(Crew::tasks(256), "turns-2-workers", &[tokio(1.05)]),
        FAN_OUT_OWNED.by(Crew::tasks(32), "fan-out-owned", &[best(1.1)]),
    ];
    for (plain, timed, tasks) in [
        (TURNS, TIMED_TURNS, TASKS),
        (PERMIT_TURNS, TIMED_PERMIT_TURNS, Crew::tasks(256)),
    ] {
        for (crew, workers) in [(tasks.on_one_worker(), "1-worker"), (tasks, "2-workers")] {
            scenarios.extend([
                plain.by(crew, &format!("turns-{workers}"), &[tokio(1.05)]),
                timed.by(
                    crew.with_timers(),
                    &format!("turns-timeout-{workers}"),
                    &[tokio(1.0)],
                ),
            ]);
        }
    }
    // A thread that yields its core to a busy one loses a whole time slice.
    for work in [PING_PONG, MEET, ECHO, HANDOFF].map(|work| work.beside(STD)) {
        let pair = Crew::threads(2);
        scenarios.extend([
            work.by(pair, "pair-idle-cores", &[Target::NONE]),
            work.by(
                pair.on_busy_cores(),
                "pair-busy-cores",
                &[Target::against(&[STD], 1.5)],
            ),
        ]);
    }
    let in_every_form = [
        PERMITS.by_each(CROWDS, "short", 1.0),
        READ_100.by_each(CROWDS, "read-100", 1.0),
        READ_95.by_each(CROWDS, "read-95", 1.0),
        READ_50.by_each(CROWDS, "read-50", 1.0),
        PING_PONG.by_each(PAIRS, "ping-pong", 1.1),
        BROADCAST.by_each(GROUPS, "broadcast", 1.1),
        FAN_OUT.by_each(GROUPS, "fan-out", 1.1),
        NOTIFY_ONE.by_each(PAIRS, "ping-pong", 1.1),
        NOTIFY_ALL.by_each(GROUPS, "fan-out", 1.1),
        GROUP.by_each(GROUPS, "fan-out", 1.1),
        MEET.by_each(GROUPS, "rounds", 1.1),
        HANDOFF.by_each(TWO_SIDES, "handoff", 1.5),
    ];
    scenarios.extend(in_every_form.into_iter().flatten());
    scenarios
}
