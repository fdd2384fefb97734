//! How long a thread or a task spins before it sleeps.

use std::cell::Cell;
use std::num::NonZero;
use std::sync::OnceLock;
use std::thread::LocalKey;
use std::time::Duration;
use std::{hint, thread};

use crate::clock::Time;
use crate::synchronizer::Pause;

/// The spin-loop hints, of up to 40 ns each, before a thread's looks at a contended state. The first
/// catch the end of a short hold. The later ones let a holder that relocks keep its cache line.
/// Together they last about as long as parking and being woken.
const THREAD_GAPS: [u32; 8] = [4, 8, 16, 32, 64, 128, 256, 512];

/// The same for a task: about as long as queueing and being polled again.
const TASK_GAPS: [u32; 3] = [2, 4, 8];

/// The looks for a wake before a thread starts to yield between them.
const EAGER_LOOKS: u32 = 8;

/// How long a thread goes on yielding. Two threads that take turns stay off the slow path only if
/// this outlasts the waking of a parked one.
const YIELDING: Duration = Duration::from_micros(60);

/// After this many spins in a row that ended in sleep, the next ones are skipped...
const FAILURES_TO_QUIT: u8 = 4;

/// ...this many by a thread...
const THREAD_SKIPS: u8 = 16;

/// ...and this many by tasks. The holder may be a task on the same thread, and then none can pay.
const TASK_SKIPS: u8 = 128;

thread_local! {
    // Per thread and not per lock, so that keeping them costs no cache line.
    static BARGING: Cell<Record> = const { Cell::new(Record::fresh(THREAD_SKIPS)) };
    static LINGERING: Cell<Record> = const { Cell::new(Record::fresh(THREAD_SKIPS)) };
    static POLLING: Cell<Record> = const { Cell::new(Record::fresh(TASK_SKIPS)) };
}

/// Spends a moment before a thread's look number `round + 1`, or returns false if it should park.
pub(crate) fn pause_thread(pause: Pause, round: u32) -> bool {
    match (pause, cores()) {
        // Whoever it waits for cannot run while it spins.
        (_, 1) => false,
        (Pause::Barge, _) => adapt(&BARGING, round, |_| follow(&THREAD_GAPS, round)),
        // Behind a long queue, its turn is too far off, and it would keep others from a core.
        (Pause::Gate { ahead } | Pause::Linger { ahead }, cores) if ahead >= 4 * cores => false,
        // The starving waiter may need this very core. Queueing would also give it that, but then
        // this thread is the next to starve, and the queue never drains.
        (Pause::Gate { .. }, _) => adapt(&BARGING, round, give_way),
        (Pause::Linger { .. }, _) => adapt(&LINGERING, round, |since| linger(since, round)),
    }
}

/// The same within a poll, which must be short and never yields its thread.
#[inline]
pub(crate) fn pause_task(pause: Pause, round: u32) -> bool {
    pause == Pause::Barge && adapt(&POLLING, round, |_| follow(&TASK_GAPS, round))
}

/// How a thread's recent spins of one kind have gone.
#[derive(Clone, Copy)]
struct Record {
    /// How many spins it skips once they have stopped paying.
    skips: u8,
    /// The spins in a row that failed or were skipped.
    failures: u8,
    /// Whether the latest was broken off by its caller, which means that it paid.
    paid: bool,
    /// When the latest first yielded.
    yielding_since: Option<Time>,
}

impl Record {
    const fn fresh(skips: u8) -> Self {
        Self {
            skips,
            failures: 0,
            paid: true,
            yielding_since: None,
        }
    }

    #[inline]
    fn begin(&mut self) {
        self.yielding_since = None;
        if self.paid {
            self.failures = 0;
        } else if self.failures >= FAILURES_TO_QUIT + self.skips {
            self.failures = FAILURES_TO_QUIT - 1;
        }
    }
}

/// Runs `spend`, which tells whether to go on, unless spinning has stopped paying.
#[inline]
fn adapt(
    key: &'static LocalKey<Cell<Record>>,
    round: u32,
    spend: impl FnOnce(&mut Option<Time>) -> bool,
) -> bool {
    let mut record = key.get();
    if round == 0 {
        record.begin();
    }
    record.paid = record.failures < FAILURES_TO_QUIT && spend(&mut record.yielding_since);
    record.failures += u8::from(!record.paid);
    key.set(record);
    record.paid
}

fn follow(gaps: &[u32], round: u32) -> bool {
    gaps.get(round as usize).copied().map(relax).is_some()
}

fn linger(yielding_since: &mut Option<Time>, round: u32) -> bool {
    if round < EAGER_LOOKS {
        relax(2);
        return true;
    }
    give_way(yielding_since)
}

fn give_way(since: &mut Option<Time>) -> bool {
    let since = *since.get_or_insert_with(Time::now);
    thread::yield_now();
    Time::now().since(since) < YIELDING
}

fn relax(hints: u32) {
    (0..hints).for_each(|_| hint::spin_loop());
}

fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, NonZero::get))
}
