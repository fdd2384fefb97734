//! How long a thread or a task spins before it sleeps.

use std::cell::Cell;
use std::time::Duration;
use std::{hint, thread};

use crate::clock::Time;
use crate::synchronizer::Pause;
use crate::sys::cores;

/// The spin-loop hints, of up to 40 ns each, before a thread's looks at a contended state. The first
/// catch the end of a short hold. The later ones let a holder that relocks keep its cache line.
/// Together they last about as long as parking and being woken.
const THREAD_GAPS: [u32; 6] = [8, 24, 64, 128, 256, 512];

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
    static BARGING: Record = const { Record::new(THREAD_SKIPS) };
    static LINGERING: Record = const { Record::new(THREAD_SKIPS) };
    static POLLING: Record = const { Record::new(TASK_SKIPS) };
}

/// Spends a moment before a thread's look number `round + 1`, or returns false if it should park.
pub(crate) fn pause_thread(pause: Pause, round: u32) -> bool {
    match (pause, cores()) {
        // Whoever it waits for cannot run while it spins.
        (_, 1) => false,
        (Pause::Barge, _) => BARGING.with(|it| it.adapt(round, || follow(&THREAD_GAPS, round))),
        // Behind a long queue, its turn is too far off, and it would keep others from a core.
        (Pause::Gate { ahead } | Pause::Linger { ahead }, cores) if ahead >= 4 * cores => false,
        // The starving waiter may need this very core. Queueing would also give it that, but then
        // this thread is the next to starve, and the queue never drains.
        (Pause::Gate { .. }, _) => BARGING.with(|it| it.adapt(round, || it.give_way())),
        (Pause::Linger { .. }, _) => LINGERING.with(|it| it.adapt(round, || it.linger(round))),
    }
}

/// The same within a poll, which must be short and never yields its thread.
#[inline]
pub(crate) fn pause_task(pause: Pause, round: u32) -> bool {
    pause == Pause::Barge && POLLING.with(|it| it.adapt(round, || follow(&TASK_GAPS, round)))
}

/// How a thread's recent spins of one kind have gone.
struct Record {
    /// How many spins it skips once they have stopped paying.
    skips: u8,
    /// The spins in a row that failed or were skipped.
    failures: Cell<u8>,
    /// Whether the latest was broken off by its caller, which means that it paid.
    paid: Cell<bool>,
    /// When the latest first yielded.
    yielding_since: Cell<Option<Time>>,
}

impl Record {
    const fn new(skips: u8) -> Self {
        Self {
            skips,
            failures: Cell::new(0),
            paid: Cell::new(true),
            yielding_since: Cell::new(None),
        }
    }

    /// Runs `spend`, which tells whether to go on, unless spinning has stopped paying.
    #[inline]
    fn adapt(&self, round: u32, spend: impl FnOnce() -> bool) -> bool {
        let mut failures = self.failures.get();
        if round == 0 {
            self.yielding_since.set(None);
            if self.paid.get() {
                failures = 0;
            } else if failures >= FAILURES_TO_QUIT + self.skips {
                failures = FAILURES_TO_QUIT - 1;
            }
        }
        let goes_on = failures < FAILURES_TO_QUIT && spend();
        self.paid.set(goes_on);
        self.failures.set(failures + u8::from(!goes_on));
        goes_on
    }

    fn linger(&self, round: u32) -> bool {
        if round < EAGER_LOOKS {
            relax(2);
            return true;
        }
        self.give_way()
    }

    fn give_way(&self) -> bool {
        let since = self.yielding_since.get().unwrap_or_else(Time::now);
        self.yielding_since.set(Some(since));
        thread::yield_now();
        Time::now().since(since) < YIELDING
    }
}

fn follow(gaps: &[u32], round: u32) -> bool {
    gaps.get(round as usize).copied().map(relax).is_some()
}

fn relax(hints: u32) {
    (0..hints).for_each(|_| hint::spin_loop());
}
