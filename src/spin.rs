//! How long a thread or a task spins before it sleeps.

use std::cell::Cell;
use std::time::{Duration, Instant};
use std::{hint, thread};

use crate::synchronizer::Pause;
use crate::sys::{WAKE_UP, cores};

/// The spin-loop hints, of up to 40 ns each, before a thread's looks at a contended state. The first
/// catch the end of a short hold. The later ones let a holder that relocks keep its cache line.
/// Together they last about as long as parking and being woken.
const THREAD_GAPS: [u32; 6] = [8, 24, 64, 128, 256, 512];

/// The same for a task, and for a thread before it yields: about as long as a task takes to queue
/// and be polled again.
const SHORT_GAPS: [u32; 3] = [2, 4, 8];

/// How long the first in line spins where it may not yield. A busy core wakes a thread sooner than an
/// idle one, so this is less than [`WAKE_UP`].
const BUSY_WAKE_UP: Duration = Duration::from_micros(15);

/// On a busy machine a yield gives away a whole time slice. One that lasts this many times
/// [`WAKE_UP`] ends the thread's yielding, for this many times as long as it lasted.
const YIELD_PENALTY: u32 = 16;

thread_local! {
    // For each thread and not each lock, so that keeping them costs no cache line.
    static BARGING: Backoff = const { Backoff::new() };
    static WAKING: Backoff = const { Backoff::new() };
    static POLLING: Backoff = const { Backoff::new() };
    static TIMED_SINCE: Cell<Option<Instant>> = const { Cell::new(None) };
    static NO_YIELD_UNTIL: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Spends a moment before a thread's look number `round + 1`, or returns false if it should park.
pub(crate) fn pause_thread(pause: Pause, round: u32) -> bool {
    if round == 0 {
        TIMED_SINCE.set(None);
    }
    match (pause, cores()) {
        // Whoever it waits for cannot run while it spins.
        (_, 1) => false,
        (Pause::Barge, _) => BARGING.with(|it| it.spin(round, || relax(&THREAD_GAPS, round))),
        // Their executor needs the core. It counts as a failure, since next time they may come later.
        (Pause::BesideTasks, _) => WAKING.with(|it| it.spin(round, || false)),
        // Behind a long queue, its turn is too far off, and it would keep others from a core.
        (Pause::Gate { ahead } | Pause::Wake { ahead }, cores) if ahead >= 4 * cores => false,
        // The starving waiter may need this very core. Queueing would also give it that, but then
        // this thread is the next to starve, and the queue never drains.
        (Pause::Gate { .. }, _) => {
            BARGING.with(|it| it.spin(round, || yield_briefly(thread::yield_now)))
        }
        (Pause::Wake { ahead }, _) => WAKING.with(|it| {
            it.spin(round, || {
                relax(&SHORT_GAPS, round) || yield_unless_busy(ahead, thread::yield_now)
            })
        }),
    }
}

/// The same within a poll, which must be short and never yields its thread.
#[inline]
pub(crate) fn pause_task(pause: Pause, round: u32) -> bool {
    pause == Pause::Barge && POLLING.with(|it| it.spin(round, || relax(&SHORT_GAPS, round)))
}

/// Skips more and more spins of one kind while they end in sleep.
struct Backoff {
    /// The spins in a row that failed or were skipped. It wraps, so spinning is never given up.
    failures: Cell<u8>,
    /// Whether the latest was broken off by its caller, which means that it paid.
    paid: Cell<bool>,
}

impl Backoff {
    const fn new() -> Self {
        let (failures, paid) = (Cell::new(0), Cell::new(true));
        Self { failures, paid }
    }

    /// Runs `spend`, which tells whether to go on, unless this spin is skipped.
    #[inline]
    fn spin(&self, round: u32, spend: impl FnOnce() -> bool) -> bool {
        let restarts = round == 0 && self.paid.get();
        let failures = if restarts { 0 } else { self.failures.get() };
        let goes_on = failures & failures.wrapping_sub(1) == 0 && spend();
        self.paid.set(goes_on);
        self.failures.set(failures.wrapping_add(u8::from(!goes_on)));
        goes_on
    }
}

fn relax(gaps: &[u32], round: u32) -> bool {
    let hints = gaps.get(round as usize);
    hints.is_some_and(|&hints| (0..hints).map(|_| hint::spin_loop()).count() > 0)
}

/// When the part of this spin that goes by the clock began.
fn timed_since() -> Instant {
    let since = TIMED_SINCE.get().unwrap_or_else(Instant::now);
    TIMED_SINCE.set(Some(since));
    since
}

/// Yields once, and tells whether there is time for more. Two threads that take turns stay awake only
/// if the yielding of one outlasts the waking of the other.
fn yield_briefly(yield_now: impl FnOnce()) -> bool {
    let since = timed_since();
    yield_now();
    since.elapsed() < WAKE_UP
}

/// On a busy machine, a thread with nobody ahead spins instead. Others would only keep a core from
/// those who go before them.
fn yield_unless_busy(ahead: usize, yield_now: impl FnOnce()) -> bool {
    let before = Instant::now();
    if NO_YIELD_UNTIL.get().is_some_and(|until| before < until) {
        hint::spin_loop();
        return ahead == 0 && before.duration_since(timed_since()) < BUSY_WAKE_UP;
    }
    let goes_on = yield_briefly(yield_now);
    if !goes_on && before.elapsed() > WAKE_UP * YIELD_PENALTY {
        NO_YIELD_UNTIL.set(before.checked_add(before.elapsed() * YIELD_PENALTY));
    }
    goes_on
}

#[cfg(test)]
mod tests {
    use super::*;

    fn give_away_a_time_slice() {
        let slice = Duration::from_millis(200);
        assert!(!yield_unless_busy(0, || thread::sleep(slice)));
        TIMED_SINCE.set(None);
    }

    #[test]
    fn a_yield_that_gives_away_a_time_slice_is_not_repeated() {
        give_away_a_time_slice();
        assert!(!yield_unless_busy(1, || panic!("it yielded again")));
    }

    #[test]
    fn the_first_in_line_then_spins_for_a_bounded_time() {
        give_away_a_time_slice();
        let goes_on = || yield_unless_busy(0, || panic!("it yielded again"));
        assert!(goes_on());
        TIMED_SINCE.set(Some(Instant::now() - WAKE_UP));
        assert!(!goes_on());
    }

    #[test]
    fn spins_that_fail_become_rare_and_one_that_pays_ends_that() {
        let (backoff, spins) = (Backoff::new(), Cell::new(0));
        let spin = |pays| {
            backoff.spin(0, || {
                spins.set(spins.get() + 1);
                pays
            })
        };
        (0..256).for_each(|_| _ = spin(false));
        assert_eq!(spins.get(), 9);
        assert!((0..10).all(|_| spin(true)));
    }
}
