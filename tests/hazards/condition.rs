//! A condition loses no signal, on any lock that it can wait with.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use waitline::{Condition, Latch, Mutex, RwLock, WaitError};

use crate::erased::{Ask, Held, Limit, WAYS, Way};
use crate::subject::{self, Monitor, Signal, Waiter, expiring, passes};
use crate::support::{Task, scaled, wait_until};
use crate::tools::{Eager, forget, give_on_wake, keep, spawn};

type Kind = subject::Kind<dyn Monitor>;

stamp!(barging [monitors] fair [monitors]:
    the_signal_of_a_dropped_waiter_goes_to_the_next,
    two_signals_before_anybody_runs_reach_two,
    a_signal_between_the_unlock_and_the_sleep_is_not_lost,
    a_waiter_interrupted_after_its_signal_reports_success,
    a_task_that_times_out_after_its_signal_reports_success,
    a_thread_reports_success_exactly_if_the_signal_beat_its_timeout,
    a_broadcast_wakes_once_those_who_waited_at_its_start,
    a_signal_with_the_guard_of_another_lock_wakes_the_waiter,
);

stamp!(barging [monitors]: a_locker_gets_past_an_idle_waiter_that_a_signal_moved);

/// A lock and a condition.
#[derive(Clone, Copy)]
struct Pair {
    lock: &'static dyn Monitor,
    condition: &'static Condition,
}

impl Pair {
    fn new(kind: Kind) -> Self {
        let (lock, condition) = (kind.make(), keep(Condition::new()));
        Self { lock, condition }
    }

    fn wait(self) -> Ask<'static> {
        self.lock.wait(self.condition, Box::new(|| ()))
    }

    fn signal(self, signals: &[Signal]) -> Held<'static> {
        self.lock.signal(self.condition, signals)
    }

    /// Returns when the waiter has let go of the lock, or has run out of time.
    fn start(self, way: Way, limit: Limit) -> Waiter {
        let before = self.condition.queue_len();
        let waiter = spawn(move || self.wait().limit(limit).pass(way));
        wait_until(|| self.condition.queue_len() > before || waiter.is_finished());
        drop(self.signal(&[]));
        waiter
    }

    #[track_caller]
    fn assert_whole(self) {
        assert!(!self.condition.has_waiters() && self.lock.lock().try_once().is_ok());
    }
}

/// Runs `scenario` on a new pair, for each way of waiting and each signal for one waiter.
fn each_way_and_signal(kind: Kind, scenario: impl Fn(Pair, Way, Signal)) {
    for way in WAYS {
        for signal in [Signal::MoveOne, Signal::NotifyOne] {
            let pair = Pair::new(kind);
            scenario(pair, way, signal);
            pair.assert_whole();
        }
    }
}

fn the_signal_of_a_dropped_waiter_goes_to_the_next(kind: Kind) {
    for (polls, unlocks) in [(false, false), (true, false), (false, true), (true, true)] {
        each_way_and_signal(kind, |pair, way, signal| {
            let mut first = Task::queued(pair.wait().task());
            let next = pair.start(way, Limit::Never);
            let guard = pair.signal(&[signal]);
            assert!(!polls || first.poll().is_pending());
            let guard = (!unlocks).then_some(guard);
            assert_eq!(pair.condition.queue_len(), 1);
            drop((first, guard));
            passes(next);
        });
    }
}

fn two_signals_before_anybody_runs_reach_two(kind: Kind) {
    each_way_and_signal(kind, |pair, way, signal| {
        let waiters = [way, Way::Thread].map(|way| pair.start(way, Limit::Never));
        let unsignalled = Task::queued(pair.wait().task());
        drop(pair.signal(&[signal; 2]));
        waiters.into_iter().for_each(passes);
        assert!(pair.condition.queue_len() == 1 && !unsignalled.is_woken());
    });
}

/// The signal comes from inside the unlock, through the waker of somebody queued for the lock.
fn a_signal_between_the_unlock_and_the_sleep_is_not_lost(kind: Kind) {
    each_way_and_signal(kind, |pair, way, signal| {
        let queue_a_locker = move || {
            give_on_wake(pair.lock.lock().task(), move |locker| {
                drop(locker);
                drop(pair.signal(&[signal]));
            });
        };
        let wait = pair.lock.wait(pair.condition, Box::new(queue_a_locker));
        assert_eq!(wait.pass(way), Ok(()));
    });
}

fn a_waiter_interrupted_after_its_signal_reports_success(kind: Kind) {
    each_way_and_signal(kind, |pair, way, signal| {
        let stop = keep(Latch::new(1));
        let [signalled, other] = [(); 2].map(|()| pair.start(way, Limit::Interrupt(stop)));
        let guard = pair.signal(&[signal]);
        stop.count_down();
        wait_until(|| !pair.condition.has_waiters());
        drop(guard);
        passes(signalled);
        assert_eq!(other.join().unwrap(), Err(WaitError::Interrupted));
    });
}

fn a_task_that_times_out_after_its_signal_reports_success(kind: Kind) {
    for signal in [Signal::MoveOne, Signal::NotifyOne] {
        let pair = Pair::new(kind);
        let (mut task, timeout) = expiring(Duration::from_millis(1), || pair.wait());
        let guard = pair.signal(&[signal]);
        thread::sleep(timeout);
        assert!(task.poll().is_pending());
        drop(guard);
        drop(task.finish().unwrap());
        pair.assert_whole();
    }
}

fn a_thread_reports_success_exactly_if_the_signal_beat_its_timeout(kind: Kind) {
    const TIMEOUT: Duration = Duration::from_millis(3);
    for signal in [Signal::MoveOne, Signal::NotifyOne] {
        let pair = Pair::new(kind);
        let timed = pair.start(Way::Thread, Limit::After(TIMEOUT));
        // It gets the signal if the thread has left, and so tells which came first.
        let (entered, has_lock) = mpsc::channel();
        let enter = Box::new(move || entered.send(()).unwrap());
        let witness = spawn(move || pair.lock.wait(pair.condition, enter).pass(Way::Thread));
        has_lock.recv().unwrap();
        let guard = pair.signal(&[signal]);
        let in_time = pair.condition.has_waiters();
        thread::sleep(TIMEOUT);
        drop(guard);
        assert_eq!(timed.join().unwrap().is_ok(), in_time);
        pair.condition.notify_one();
        passes(witness);
        pair.assert_whole();
    }
}

fn a_broadcast_wakes_once_those_who_waited_at_its_start(kind: Kind) {
    const TASKS: usize = scaled(1000, 40);
    let broadcasts: [fn(Pair); 2] = [
        |pair| pair.condition.notify_all(),
        |pair| drop(pair.signal(&[Signal::MoveAll])),
    ];
    let pair = Pair::new(kind);
    let wakes = keep(Vec::from_iter((0..=TASKS).map(|_| AtomicUsize::new(0))));
    let (by_thread, by_tasks) = wakes.split_first().unwrap();
    // Each waits again from inside its wake, and so while the broadcast is still going on.
    let tasks = Vec::from_iter(by_tasks.iter().map(|wakes| {
        Eager::start(async move {
            while wakes.load(SeqCst) < 3 {
                let wait = pair.wait().task();
                let _guard = wait.await.unwrap();
                wakes.fetch_add(1, SeqCst);
            }
        })
    }));
    let thread = spawn(move || {
        while by_thread.load(SeqCst) < 3 {
            let _guard = pair.wait().wait(Way::Thread).unwrap();
            by_thread.fetch_add(1, SeqCst);
        }
    });
    for round in 0..3 {
        wait_until(|| pair.condition.queue_len() == TASKS + 1);
        assert!(wakes.iter().all(|wakes| wakes.load(SeqCst) == round));
        broadcasts[round % 2](pair);
    }
    thread.join().unwrap();
    wait_until(|| tasks.iter().all(|task| task.is_finished()));
    pair.assert_whole();
}

fn a_signal_with_the_guard_of_another_lock_wakes_the_waiter(kind: Kind) {
    let strangers = [kind, kind!(barging on_mutex), kind!(fair on_custom)];
    for (stranger, way) in strangers
        .into_iter()
        .flat_map(|kind| WAYS.map(|way| (kind, way)))
    {
        let pair = Pair::new(kind);
        let other = Pair {
            lock: stranger.make(),
            ..pair
        };
        let [first, second] = [(); 2].map(|()| pair.start(way, Limit::Never));
        // The other lock has no queue yet. It stays held, which must not matter to these waiters.
        let guard = other.signal(&[Signal::MoveOne]);
        passes(first);
        drop(guard);

        let own = other.start(way, Limit::Never);
        let guard = other.signal(&[Signal::MoveAll]);
        passes(second);
        assert!(!own.is_finished());
        drop(guard);
        passes(own);
        pair.assert_whole();
        other.assert_whole();
    }
}

pub fn a_locker_gets_past_an_idle_waiter_that_a_signal_moved(kind: Kind) {
    let pair = Pair::new(kind);
    for way in WAYS {
        let mut idle = Task::queued(pair.wait().task());
        let guard = pair.signal(&[Signal::MoveOne]);
        let locker = spawn(move || pair.lock.lock().pass(way));
        wait_until(|| pair.lock.queue_len() == 2);
        drop(guard);
        passes(locker);
        drop(idle.finish().unwrap());
        pair.assert_whole();
    }
}

/// The allocator is likely to give the second lock's queue the address of the first's.
#[test]
fn a_forgotten_waiter_is_not_moved_to_the_queue_of_a_later_lock() {
    let condition = Condition::new();
    for _ in 0..scaled(100, 2) {
        let gone = Box::new(Mutex::new(()));
        forget(Task::queued(condition.wait(gone.lock().block())));
        drop(gone);

        let later = RwLock::fair(());
        let mut live = Task::queued(condition.wait(later.write().block()));
        let guard = later.write().block();
        condition.signal_all(&guard);
        assert_eq!((condition.queue_len(), later.queue_len()), (0, 1));
        drop(guard);
        drop(live.finish());
    }
}
