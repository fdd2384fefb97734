//! How long a thread spins before it parks.

use std::cell::Cell;
use std::num::NonZero;
use std::sync::OnceLock;
use std::time::Duration;
use std::{hint, thread};

use crate::clock::Time;
use crate::synchronizer::Pause;

/// The spin-loop hints before each look at a contended state. Two early looks catch the end of a
/// short hold. After that it keeps away, so that a thread which relocks keeps the cache line.
///
/// It never yields: a thread that has not queued is not protected from starving.
const BARGE: [u32; 3] = [16, 64, 768];

/// The same for a woken thread, which has been overtaken already and so expects a busy lock.
const RETRY: [u32; 1] = [768];

/// The looks for a wake before the thread starts to yield between them.
const EAGER_LOOKS: u32 = 8;

/// How long it looks for a wake. Two threads that take turns stay off the slow path only if this
/// outlasts the waking of a parked one.
const LINGER: Duration = Duration::from_micros(60);

/// After this many spins in a row that ended in parking, a thread parks at once...
const FAILURES_TO_QUIT: u8 = 4;

/// ...this many times, before it tries spinning again.
const SKIPS: u8 = 16;

thread_local! {
    // Per thread and not per lock, so that keeping them costs no cache line.
    static BARGING: Cell<Record> = const { Cell::new(Record::FRESH) };
    static LINGERING: Cell<Record> = const { Cell::new(Record::FRESH) };
}

/// How a thread's recent spins of one kind have gone.
#[derive(Clone, Copy)]
struct Record {
    /// The spins in a row that failed or were skipped.
    failures: u8,
    /// Whether the latest was broken off by its caller, which means that it paid.
    paid: bool,
    began: Time,
}

impl Record {
    const FRESH: Self = Self {
        failures: 0,
        paid: true,
        began: Time::START,
    };

    /// Runs `spend`, which tells whether to go on, unless spinning has stopped paying.
    fn adapt(record: &Cell<Self>, round: u32, spend: impl FnOnce(&mut Time) -> bool) -> bool {
        let mut this = record.get();
        if round == 0 && this.paid {
            this.failures = 0;
        } else if round == 0 && this.failures >= FAILURES_TO_QUIT + SKIPS {
            this.failures = FAILURES_TO_QUIT - 1;
        }
        this.paid = this.failures < FAILURES_TO_QUIT && spend(&mut this.began);
        this.failures += u8::from(!this.paid);
        record.set(this);
        this.paid
    }
}

/// Spends a moment before look number `round + 1`, or returns false if it is time to park.
pub(super) fn pause(pause: Pause, round: u32) -> bool {
    match (pause, cores()) {
        // Whoever it waits for cannot run while it spins.
        (_, 1) => false,
        (Pause::Barge, _) => BARGING.with(|it| Record::adapt(it, round, |_| follow(&BARGE, round))),
        (Pause::Retry, _) => follow(&RETRY, round),
        // Far back in a queue, its turn is too far off, and it would keep others from a core.
        (Pause::Linger { ahead }, cores) if ahead >= 4 * cores => false,
        (Pause::Linger { .. }, _) => {
            LINGERING.with(|it| Record::adapt(it, round, |began| linger(began, round)))
        }
    }
}

fn follow(schedule: &[u32], round: u32) -> bool {
    schedule.get(round as usize).copied().map(relax).is_some()
}

fn linger(began: &mut Time, round: u32) -> bool {
    if round < EAGER_LOOKS {
        relax(2);
        return true;
    }
    if round == EAGER_LOOKS {
        *began = Time::now();
    }
    thread::yield_now();
    Time::now().since(*began) < LINGER
}

fn relax(hints: u32) {
    (0..hints).for_each(|_| hint::spin_loop());
}

fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, NonZero::get))
}
