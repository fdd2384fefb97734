//! After a synchronizer's first wait, waiting allocates nothing.
//!
//! A few things are allocated once: the helper thread, a thread's waker for
//! its first interruptible wait, the count of processors, and a reentrant lock's ledger.

#![cfg(not(waitline_loom))]

mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::future::{pending, poll_fn};
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};

use support::{Task, hang_guard, scaled, wait_until};
use waitline::*;

/// Counts for each thread apart, since tests run side by side.
struct Counting;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

// SAFETY: it passes everything on to `System`. The default `realloc` calls these two.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(code: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    code();
    ALLOCATIONS.get() - before
}

const AMPLE: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Limit {
    None,
    Timed,
    Interruptible,
    /// Nobody releases in these two.
    RunsOut,
    Interrupted,
}

impl Limit {
    fn timeout(self) -> Duration {
        match self {
            Self::RunsOut => Duration::from_millis(1),
            _ => AMPLE,
        }
    }

    /// If it fires, it does so in the second poll, when the request has queued.
    fn interrupt(self) -> impl Future<Output = ()> {
        let mut polled = false;
        poll_fn(
            move |cx| match (self, std::mem::replace(&mut polled, true)) {
                (Self::Interrupted, true) => Poll::Ready(()),
                (Self::Interrupted, false) => {
                    cx.waker().wake_by_ref();
                    Poll::Pending
                }
                _ => Poll::Pending,
            },
        )
    }
}

/// Puts `$limit` on `$request`, and waits for the result with `$wait`.
macro_rules! wait_under {
    ($limit:expr, $request:expr, $wait:expr) => {
        match $limit {
            Limit::None => _ = $wait($request),
            Limit::Timed | Limit::RunsOut => _ = $wait($request.timeout($limit.timeout())),
            _ => _ = $wait($request.interrupt_on($limit.interrupt())),
        }
    };
}

#[derive(Clone, Copy, Debug)]
struct Form {
    as_task: bool,
    limit: Limit,
}

impl Form {
    fn wait<W: Wait>(self, request: Request<W>) {
        match self.as_task {
            true => wait_under!(self.limit, request, futures::executor::block_on),
            false => wait_under!(self.limit, request, Request::block),
        }
    }

    /// Makes the synchronizer allocate its queue, by a wait that is interrupted.
    fn warm_up(self, wait: &dyn Fn(Self)) {
        let limit = Limit::Interrupted;
        wait(Self { limit, ..self });
    }

    /// Has `wait` queue until another thread calls `release`, and counts on both threads.
    #[track_caller]
    fn check(
        self,
        wait: &dyn Fn(Self),
        has_waiters: &(dyn Fn() -> bool + Sync),
        release: impl FnOnce() + Send,
    ) {
        self.warm_up(wait);
        let counts = match self.limit {
            Limit::RunsOut | Limit::Interrupted => (allocations(|| wait(self)), 0),
            _ => thread::scope(|scope| {
                let releaser = scope.spawn(|| {
                    // This gives the thread its handle, which the standard library may allocate.
                    drop(thread::current());
                    wait_until(has_waiters);
                    allocations(release)
                });
                (allocations(|| wait(self)), releaser.join().unwrap())
            }),
        };
        assert_eq!(
            counts,
            (0, 0),
            "by the waiter and the releaser, in {self:?}"
        );
    }
}

/// Starts the helper thread and keeps it from leaving, and makes this thread's first waits.
fn settle_in() -> impl Sized {
    static NEVER: Latch = Latch::new(1);
    for as_task in [false, true] {
        for limit in [Limit::Interrupted, Limit::RunsOut] {
            Form { as_task, limit }.wait(NEVER.wait());
        }
    }
    Task::queued(NEVER.wait().timeout(AMPLE))
}

/// Runs `scenario` for every form of wait, and tells it whether to be fair.
fn in_every_form(scenario: &dyn Fn(Form, bool)) {
    let _hang = hang_guard();
    let _helper = settle_in();
    use Limit::*;
    for limit in [None, Timed, Interruptible, RunsOut, Interrupted] {
        for (as_task, fair) in [(false, false), (false, true), (true, false), (true, true)] {
            scenario(Form { as_task, limit }, fair);
        }
    }
}

macro_rules! build {
    ($type:ident, $fair:expr, $argument:expr) => {
        Arc::new(if $fair {
            $type::fair($argument)
        } else {
            $type::new($argument)
        })
    };
}

/// Checks `$request`, which waits on `$subject` until `$release` has run.
macro_rules! check {
    ($form:expr, $subject:expr, $request:expr, $release:expr) => {
        $form.check(
            &|form| form.wait($request),
            &|| $subject.has_waiters(),
            || _ = $release,
        )
    };
}

/// Checks each `$request` behind a guard from `$hold`.
macro_rules! check_behind {
    ($form:expr, $subject:expr, $hold:expr, $($request:expr),+) => {$({
        let guard = $hold.block();
        check!($form, $subject, $request, drop(guard));
    })+};
}

#[test]
fn waiting_for_a_mutex() {
    in_every_form(&|form, fair| {
        let lock = build!(Mutex, fair, None);
        check_behind!(form, lock, lock.lock(), lock.lock(), lock.lock_owned());
        check!(
            form,
            lock,
            lock.lock_when(Option::is_some),
            lock.lock().block().replace(())
        );
    });
}

#[test]
fn waiting_for_a_rwlock() {
    in_every_form(&|form, fair| {
        let lock = build!(RwLock, fair, ());
        check_behind!(
            form,
            lock,
            lock.write(),
            lock.read(),
            lock.upgradable_read_owned()
        );
        let upgrade = || RwLockUpgradableReadGuard::upgrade(lock.upgradable_read().block());
        check_behind!(form, lock, lock.read(), lock.write(), upgrade());
    });
}

#[test]
fn waiting_for_permits() {
    in_every_form(&|form, fair| {
        let pool = build!(Semaphore, fair, 2);
        check_behind!(
            form,
            pool,
            pool.acquire_many(2),
            pool.acquire(),
            pool.acquire_owned()
        );
        check!(form, pool, pool.acquire_many(3), pool.add_permits(1));
    });
}

#[test]
fn waiting_for_permits_or_a_closing() {
    in_every_form(&|form, fair| {
        let pool = build!(ClosableSemaphore, fair, 1);
        check_behind!(
            form,
            pool,
            pool.acquire(),
            pool.acquire(),
            pool.acquire_owned()
        );
        check!(form, pool, pool.acquire_many(2), pool.close());
    });
}

#[test]
fn waiting_for_a_notification_or_a_group() {
    in_every_form(&|form, _| {
        let (notify, group) = (Arc::new(Notify::new()), WaitGroup::new());
        check!(form, notify, notify.notified(), notify.notify_one());
        check!(
            form,
            notify,
            notify.notified_owned(),
            notify.notify_waiters()
        );
        let token = group.token();
        check!(form, group, group.wait(), drop(token));
    });
}

#[test]
fn waiting_for_a_reentrant_lock() {
    in_every_form(&|form, fair| {
        let (holder, me) = (Owner::new(), Owner::new());
        let lock = build!(ReentrantRwLock, fair, ());
        check_behind!(
            form,
            lock,
            lock.write_as(&holder),
            lock.read_as(&me),
            lock.write_as(&me)
        );

        let lock = build!(ReentrantLock, fair, ());
        check_behind!(form, lock, lock.lock_as(&holder), lock.lock_as(&me));
        let guard = lock.lock_as(&holder).block();
        let as_thread = |form: Form| wait_under!(form.limit, lock.lock(), ThreadRequest::block);
        form.check(&as_thread, &|| lock.has_waiters(), || drop(guard));
    });
}

#[test]
fn waiting_on_a_condition() {
    in_every_form(&|form, fair| {
        let (lock, condition) = (build!(Mutex, fair, ()), Condition::new());
        let wait = || condition.wait(lock.lock().block());
        check!(
            form,
            condition,
            wait(),
            condition.signal(&lock.lock().block())
        );
        check!(form, condition, wait(), condition.notify_all());

        let lock = build!(ReentrantLock, fair, ());
        check!(
            form,
            condition,
            condition.wait(lock.lock().block()),
            condition.notify_one()
        );
    });
}

#[test]
fn waiting_for_something_to_happen() {
    in_every_form(&|form, _| {
        let (latch, barrier) = (Latch::new(1), Barrier::new(2));
        check!(form, latch, latch.wait(), latch.count_down());
        check!(form, barrier, barrier.wait(), barrier.wait().block());
        for event in [Event::manual_reset(), Event::auto_reset()] {
            check!(form, event, event.wait(), event.set());
        }
    });
}

#[test]
fn waiting_for_a_result() {
    in_every_form(&|form, _| {
        let (task, cell) = (FutureTask::new(|| 7), OnceCell::new());
        check!(form, task, task.get(), task.run());
        check!(form, cell, cell.wait(), cell.set(7));

        let cell = OnceCell::new();
        let first = Task::queued(cell.get_or_init_async(pending()));
        check!(form, cell, cell.get_or_init(|| 7), drop(first));
    });
}

#[test]
fn waiting_for_a_handoff() {
    in_every_form(&|form, _| {
        let queue = SynchronousQueue::new();
        check!(form, queue, queue.take(), queue.put(7).block());
        check!(form, queue, queue.put(7), queue.take().block());
    });
}

#[test]
fn a_synchronizer_never_calls_the_global_allocator_however_many_wait() {
    struct Door;

    impl Policy for Door {
        type Claim = ();

        fn mode((): ()) -> Mode {
            Mode::Shared
        }

        fn acquire(open: usize, (): ()) -> Option<usize> {
            (open == 1).then_some(open)
        }

        fn release(open: usize, (): ()) -> usize {
            open
        }
    }

    let _hang = hang_guard();
    let _helper = settle_in();
    for door in [Synchronizer::<Door>::new(0), Synchronizer::fair(0)] {
        for _ in 0..2 {
            let waiter = |_| Task::new(door.acquire(()).timeout(AMPLE));
            let mut crowd: Vec<_> = (0..scaled(1000, 40)).map(waiter).collect();
            let count = allocations(|| {
                assert!(crowd.iter_mut().all(|waiter| waiter.poll().is_pending()));
                door.update(|_| 1);
                assert!(crowd.iter_mut().all(|waiter| waiter.finish().is_ok()));
                door.update(|_| 0);
            });
            assert_eq!(count, 0);
        }
    }
}

/// Completes `$request`, which must not have to wait, in each way that needs no warming up.
macro_rules! at_once {
    ($($request:expr),+) => {$(
        _ = $request.block();
        _ = $request.timeout(AMPLE).block();
        poll_once($request);
        poll_once($request.deadline(Instant::now()).interrupt_on(pending::<()>()));
    )+};
}

fn poll_once(request: impl Future) {
    assert!(
        pin!(request)
            .poll(&mut Context::from_waker(Waker::noop()))
            .is_ready()
    );
}

#[test]
fn with_no_contention_nothing_is_allocated_even_the_first_time() {
    let _hang = hang_guard();
    let (owned, task) = (Arc::new(Mutex::new(())), FutureTask::new(|| 7));
    let count = allocations(|| {
        for lock in [Mutex::new(()), Mutex::fair(())] {
            let condition = Condition::new();
            at_once!(lock.lock(), lock.lock_when(|()| true), owned.lock_owned());
            at_once!(condition.wait_while(lock.lock().block(), |()| false));
            condition.signal_all(&lock.try_lock().unwrap());
        }
        for lock in [RwLock::new(()), RwLock::fair(())] {
            at_once!(lock.read(), lock.write());
            at_once!(RwLockUpgradableReadGuard::upgrade(
                lock.upgradable_read().block()
            ));
        }
        for pool in [Semaphore::new(1), Semaphore::fair(1)] {
            pool.add_permits(1);
            at_once!(pool.acquire_many(2));
            assert!(pool.try_acquire_many(3).is_none() && !pool.has_waiters());
        }
        for event in [Event::manual_reset(), Event::auto_reset()] {
            let wait_when_set = || {
                event.set();
                event.wait()
            };
            at_once!(wait_when_set());
        }
        let (latch, barrier, cell) = (Latch::new(1), Barrier::new(1), OnceCell::new());
        latch.count_down();
        task.run();
        at_once!(
            latch.wait(),
            barrier.wait(),
            cell.get_or_init(|| 7),
            cell.wait(),
            task.get()
        );
        let queue = SynchronousQueue::new();
        assert_eq!((queue.try_put(7), queue.try_take()), (Err(7), None));
    });
    assert_eq!(count, 0);
}
