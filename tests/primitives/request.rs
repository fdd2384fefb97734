//! The ways of waiting and the limits, which are the same for every operation.

use std::cell::Cell;
use std::error::Error;
use std::future::{pending, poll_fn, ready};
use std::pin::pin;
use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use futures::future::FusedFuture;
use waitline::WaitError::{self, Interrupted, TimedOut};
use waitline::{Latch, Mutex, Parker, Request, Semaphore, SynchronousQueue, Yields};

use crate::cast::*;
use crate::mutex::mutex;
use crate::support::{Task, hang_guard};

/// Parks the thread that made it, and counts how often.
pub struct Napper {
    waker: Waker,
    runs_other_work: bool,
    naps: Cell<usize>,
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

impl Napper {
    pub fn new(runs_other_work: bool) -> Self {
        let waker = Arc::new(Unpark(thread::current())).into();
        Self {
            waker,
            runs_other_work,
            naps: Cell::new(0),
        }
    }
}

impl Parker for Napper {
    fn waker(&self) -> Waker {
        self.waker.clone()
    }

    fn park(&self, timeout: Option<Duration>) {
        self.naps.set(self.naps.get() + 1);
        timeout.map_or_else(thread::park, thread::park_timeout);
    }

    fn runs_other_work(&self) -> bool {
        self.runs_other_work
    }
}

#[test]
fn does_nothing_until_it_is_polled() {
    let _hang = hang_guard();
    let lock = Mutex::fair(());
    let _of_a_free_lock = lock.lock();
    let _guard = lock.try_lock().unwrap();
    let _of_a_held_lock = lock.lock().timeout(AMPLE);
    assert!(!lock.has_waiters());
}

#[test]
fn is_fused_and_panics_if_polled_after_its_end() {
    let _hang = hang_guard();
    let latch = Latch::new(1);
    let mut request = pin!(latch.wait());
    assert!(Task::new(request.as_mut()).poll().is_pending());
    assert!(!request.is_terminated());
    latch.count_down();
    Task::new(request.as_mut()).ready();
    assert!(request.is_terminated());
    assert_panics("after it completed", || Task::new(request.as_mut()).poll());
}

#[test]
fn leaves_the_queue_when_it_gives_up_and_not_only_when_dropped() {
    let _hang = hang_guard();
    let (latch, stop) = (Latch::new(1), Latch::new(1));
    let mut waiter = Task::queued(latch.wait().interrupt_on(stop.wait()).timeout(AMPLE));
    stop.count_down();
    assert_eq!((waiter.finish(), latch.queue_len()), (Err(Interrupted), 0));
}

#[test]
fn a_time_limit_ends_the_wait_and_never_early() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let lock = mutex(order, ());
        let _guard = lock.lock().block();
        let start = Instant::now();
        assert_eq!(way.wait(lock.lock().timeout(BRIEF)).err(), Some(TimedOut));
        assert!(start.elapsed() >= BRIEF);
        let deadline = Instant::now() + BRIEF;
        assert_eq!(
            way.wait(lock.lock().deadline(deadline)).err(),
            Some(TimedOut)
        );
        assert!(Instant::now() >= deadline && !lock.has_waiters());
    }
}

#[test]
fn a_timeout_counts_from_the_first_wait_and_not_from_the_call() {
    let _hang = hang_guard();
    for way in ways() {
        let never = Latch::new(1);
        let request = never.wait().timeout(BRIEF);
        thread::sleep(BRIEF);
        let start = Instant::now();
        assert_eq!(way.wait(request), Err(TimedOut));
        assert!(start.elapsed() >= BRIEF);
    }
}

#[test]
fn zero_and_a_past_deadline_try_once() {
    let _hang = hang_guard();
    let past = Instant::now();
    for (order, way) in orders_and_ways() {
        let lock = mutex(order, ());
        let limited = || {
            [
                lock.lock().timeout(Duration::ZERO),
                lock.lock().deadline(past),
            ]
        };
        assert!(limited().into_iter().all(|free| way.wait(free).is_ok()));
        let _guard = lock.lock().block();
        assert_eq!(
            limited().map(|held| way.wait(held).err()),
            [Some(TimedOut); 2]
        );
        assert_eq!(
            limited().map(|held| Task::new(held).ready().err()),
            [Some(TimedOut); 2]
        );
    }
}

#[test]
fn a_timeout_too_long_to_represent_is_no_limit() {
    let _hang = hang_guard();
    // The last two come to almost nothing if their nanoseconds are cut to 64 bits.
    let wrapping = Duration::from_nanos(u64::MAX) + Duration::from_nanos(2);
    for way in ways() {
        for timeout in [Duration::MAX, wrapping, Duration::from_secs(1 << 55)] {
            let latch = Latch::new(1);
            let wait = || way.wait(latch.wait().timeout(timeout));
            assert_eq!(
                contend(&|| latch.queue_len(), wait, || latch.count_down()),
                Ok(())
            );
        }
    }
}

#[test]
fn an_interrupt_that_is_complete_wins_over_a_free_lock() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let lock = mutex(order, ());
        let errors = [
            way.wait(lock.lock().interrupt_on(ready("any output")))
                .err(),
            way.wait(lock.lock().interrupt_on(ready(())).timeout(Duration::ZERO))
                .err(),
            way.wait(lock.lock().timeout(Duration::ZERO).interrupt_on(ready(())))
                .err(),
        ];
        assert_eq!(errors, [Some(Interrupted); 3]);
        assert!(way.wait(lock.lock().interrupt_on(pending::<()>())).is_ok());
    }
}

#[test]
fn an_interrupt_that_wakes_without_completing_ends_nothing() {
    let _hang = hang_guard();
    for way in ways() {
        let (never, mut polls) = (Latch::new(1), 0);
        let restless = poll_fn(|cx| {
            polls += 1;
            cx.waker().wake_by_ref();
            if polls == 5 {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        });
        assert_eq!(
            way.wait(never.wait().interrupt_on(restless)),
            Err(Interrupted)
        );
        assert_eq!(polls, 5);
    }
}

type Combined = fn(Way, &Latch, Duration, Instant, &Latch) -> Result<(), WaitError>;

macro_rules! in_order {
    ($($limit:ident),*) => {
        |way, latch, timeout, deadline, stop| {
            let request = latch.wait();
            $(let request = in_order!(@$limit request, timeout, deadline, stop);)*
            way.wait(request)
        }
    };
    (@timeout $r:ident, $t:ident, $d:ident, $s:ident) => { $r.timeout($t) };
    (@deadline $r:ident, $t:ident, $d:ident, $s:ident) => { $r.deadline($d) };
    (@interrupt $r:ident, $t:ident, $d:ident, $s:ident) => { $r.interrupt_on($s.wait()) };
}

#[test]
fn limits_combine_in_any_order_and_the_first_reached_names_the_error() {
    let _hang = hang_guard();
    let permutations: [Combined; 6] = [
        in_order!(timeout, deadline, interrupt),
        in_order!(timeout, interrupt, deadline),
        in_order!(deadline, timeout, interrupt),
        in_order!(deadline, interrupt, timeout),
        in_order!(interrupt, timeout, deadline),
        in_order!(interrupt, deadline, timeout),
    ];
    let far = Instant::now() + AMPLE;
    for (way, wait) in ways().flat_map(|way| permutations.map(|wait| (way, wait))) {
        let (latch, stop, never) = (Latch::new(1), Latch::new(1), Latch::new(1));
        assert_eq!(wait(way, &latch, BRIEF, far, &stop), Err(TimedOut));
        assert_eq!(
            wait(way, &latch, AMPLE, Instant::now() + BRIEF, &stop),
            Err(TimedOut)
        );
        let ended_by = |opened: &Latch, stop| {
            let wait = || wait(way, &latch, AMPLE, far, stop);
            contend(&|| latch.queue_len(), wait, || opened.count_down())
        };
        assert_eq!(ended_by(&stop, &stop), Err(Interrupted));
        assert_eq!(ended_by(&latch, &never), Ok(()));
        assert!(!latch.has_waiters() && !never.has_waiters());
    }
}

#[test]
fn either_of_two_interrupts_ends_the_wait() {
    let _hang = hang_guard();
    for which in 0..2 {
        let (never, stops) = (Latch::new(1), [Latch::new(1), Latch::new(1)]);
        let request = never.wait().interrupt_on(stops[0].wait());
        let mut waiter = Task::queued(request.interrupt_on(stops[1].wait()));
        stops[which].count_down();
        assert_eq!(waiter.finish(), Err(Interrupted));
    }
}

#[test]
fn block_with_sleeps_on_the_parker_only_when_it_has_to_wait() {
    let _hang = hang_guard();
    for runs_other_work in [false, true] {
        let (lock, stop) = (Mutex::new(7), Latch::new(1));
        let napper = Napper::new(runs_other_work);
        let parker: &dyn Parker = &napper;
        let guard = lock.lock().block_with(parker);
        assert_eq!(napper.naps.get(), 0);
        assert_eq!(
            lock.lock().timeout(BRIEF).block_with(parker).err(),
            Some(TimedOut)
        );

        let wait = || {
            let napper = Napper::new(runs_other_work);
            let outcome = lock.lock().interrupt_on(stop.wait()).block_with(&napper);
            (outcome.map(|guard| *guard), napper.naps.get())
        };
        // The interrupt is polled before the queue is joined, so only a nap leads back to it.
        let (outcome, naps) = contend(&|| lock.queue_len(), wait, || stop.count_down());
        assert!(outcome == Err(Interrupted) && naps > 0);
        let wait = || *lock.lock().block_with(&Napper::new(runs_other_work));
        assert_eq!(contend(&|| lock.queue_len(), wait, || drop(guard)), 7);
    }
}

#[test]
fn a_mapped_request_still_takes_limits_and_either_way_of_waiting() {
    fn count(pool: &Semaphore, permits: usize) -> Request<impl Yields<usize>> {
        pool.acquire_many(permits)
            .map(|permit| permit.num_permits())
    }
    let _hang = hang_guard();
    for way in ways() {
        let pool = Semaphore::new(2);
        assert_eq!(way.wait(count(&pool, 2).map(|two| two + 1)), 3);
        assert_eq!(way.wait(count(&pool, 2).timeout(AMPLE)), Ok(2));
        assert_eq!(way.wait(count(&pool, 3).timeout(BRIEF)), Err(TimedOut));
        let wait = || way.wait(count(&pool, 3));
        assert_eq!(
            contend(&|| pool.queue_len(), wait, || pool.add_permits(1)),
            3
        );
    }
}

#[test]
fn errors_say_what_happened_and_convert() {
    struct NotDebug;
    let _hang = hang_guard();
    let queue = SynchronousQueue::new();
    let returned = queue
        .put(NotDebug)
        .timeout(Duration::ZERO)
        .block()
        .unwrap_err();
    assert_eq!(format!("{returned:?}"), "Returned { error: TimedOut, .. }");
    let errors: [&dyn Error; 3] = [&returned, &TimedOut, &Interrupted];
    let said = [
        "the wait timed out",
        "the wait timed out",
        "the wait was interrupted",
    ];
    assert_eq!(errors.map(ToString::to_string), said);
    assert_eq!(WaitError::from(returned), TimedOut);
}
