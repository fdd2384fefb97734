//! A policy, predicate, initialiser or action that panics harms only its own request.

use std::future::pending;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::JoinHandle;

use futures::FutureExt;
use waitline::{
    Barrier, Condition, FutureTask, Mode, Mutex, OnceCell, Policy, Synchronizer, TaskError,
};

use crate::erased::{Ask, MIXES, WAYS};
use crate::subject::{Waiter, passes};
use crate::support::{Task, hang_guard, panic_message, wait_until};
use crate::tools::{keep, on_drop, panic_quietly, spawn};

in_both_orders!(
    a_panic_in_dropping_an_interrupt_or_a_predicate_unlocks,
    a_policy_that_panics_fails_only_that_claim,
    a_lock_when_predicate_that_panics_unlocks_for_the_next,
    a_wait_while_predicate_that_panics_passes_its_signal_on,
);

/// Queues a request that is going to panic and a sound one behind it, in each mix of ways.
///
/// `set_up` makes a primitive, on which `ask` makes either request and `open` lets them go on.
fn only_the_first_panics<T: Sync + 'static>(
    set_up: impl Fn() -> T,
    queue_len: impl Fn(&T) -> usize,
    ask: impl Fn(&'static T, bool) -> Ask<'static> + Copy + Send + 'static,
    open: impl Fn(&'static T),
) {
    for ways in MIXES {
        let it = keep(set_up());
        let start = |index: usize| -> Waiter {
            let waiter = spawn(move || ask(it, index == 0).pass(ways[index]));
            wait_until(|| queue_len(it) == index + 1);
            waiter
        };
        let (doomed, next) = (start(0), start(1));
        open(it);
        panicked(doomed);
        passes(next);
        assert_eq!(queue_len(it), 0);
    }
}

#[track_caller]
fn panicked<T>(waiter: JoinHandle<T>) {
    let payload = waiter.join().err().expect("it did not panic");
    assert_eq!(payload.downcast_ref(), Some(&"on purpose"));
}

/// One unit, for which a doomed claim panics as soon as it is free.
struct Touchy;

impl Policy for Touchy {
    type Claim = (Mode, bool);

    fn mode((mode, _): Self::Claim) -> Mode {
        mode
    }

    fn acquire(free: usize, (_, doomed): Self::Claim) -> Option<usize> {
        if doomed && free == 1 {
            panic_quietly();
        }
        free.checked_sub(1)
    }

    fn release(free: usize, _: Self::Claim) -> usize {
        free + 1
    }
}

fn a_policy_that_panics_fails_only_that_claim(fair: bool) {
    for mode in [Mode::Exclusive, Mode::Shared, Mode::Watch] {
        only_the_first_panics(
            || build!(Synchronizer<Touchy>, fair, 0),
            Synchronizer::queue_len,
            move |it, doomed| Ask::new(it.acquire((mode, doomed))),
            |it| _ = it.update(|_| 1),
        );
    }
}

fn a_lock_when_predicate_that_panics_unlocks_for_the_next(fair: bool) {
    only_the_first_panics(
        || build!(Mutex<bool>, fair, false),
        Mutex::queue_len,
        |it, doomed| Ask::new(it.lock_when(move |&open| open && (!doomed || panic_quietly()))),
        |it| *it.lock().block() = true,
    );
}

fn a_wait_while_predicate_that_panics_passes_its_signal_on(fair: bool) {
    only_the_first_panics(
        || (build!(Mutex<bool>, fair, false), Condition::new()),
        |(_, condition)| condition.queue_len(),
        |(mutex, condition), doomed| {
            let blocked = move |&open: &bool| !open || (doomed && panic_quietly());
            Ask::new(condition.wait_while(mutex.lock().block(), blocked))
        },
        |(mutex, condition)| {
            let mut open = mutex.lock().block();
            *open = true;
            condition.signal(&open);
        },
    );
}

fn a_panic_in_dropping_an_interrupt_or_a_predicate_unlocks(fair: bool) {
    let mutex = build!(Mutex<()>, fair, ());
    let interrupted = || {
        let bomb = on_drop(|| panic_quietly());
        mutex
            .lock()
            .interrupt_on(pending().map(move |()| drop(bomb)))
    };
    let answering = |answer| {
        let bomb = on_drop(|| panic_quietly());
        move |(): &()| {
            let _captured = &bomb;
            answer
        }
    };
    let conditional = || mutex.lock_when(answering(true));
    let condition = Condition::new();
    let unblocked = || condition.wait_while(mutex.lock().block(), answering(false));
    let requests: [&dyn Fn(); 6] = [
        &|| drop(interrupted().block()),
        &|| drop(Task::new(interrupted()).poll()),
        &|| drop(conditional().block()),
        &|| drop(Task::new(conditional()).poll()),
        &|| drop(unblocked().block()),
        &|| drop(Task::new(unblocked()).poll()),
    ];
    for request in requests {
        assert_eq!(panic_message(request), "on purpose");
        assert!(!mutex.is_locked());
    }
}

#[test]
fn an_initialiser_that_panics_leaves_the_cell_to_the_next() {
    let _guard = hang_guard();
    for [first, second] in MIXES {
        let (cell, running) = (keep(OnceCell::<u8>::new()), keep(AtomicBool::new(false)));
        let init = move || {
            running.store(true, SeqCst);
            wait_until(|| cell.queue_len() == 2);
            panic_quietly()
        };
        let doomed = spawn(move || Ask::new(cell.get_or_init(init)).pass(first));
        wait_until(|| running.load(SeqCst));
        let mut reader = Task::queued(cell.wait());
        assert_eq!(Ask::new(cell.get_or_init(|| 7)).pass(second), Ok(()));
        panicked(doomed);
        assert_eq!((reader.finish(), cell.queue_len()), (&7, 0));
    }
}

#[test]
fn a_barrier_action_that_panics_lets_the_others_pass_round_after_round() {
    let _guard = hang_guard();
    let barrier = keep(Barrier::with_action(3, || panic_quietly()));
    for leader in WAYS {
        let parties = WAYS.map(|way| spawn(move || Ask::new(barrier.wait()).pass(way)));
        wait_until(|| barrier.queue_len() == 2);
        assert_eq!(
            panic_message(|| Ask::new(barrier.wait()).pass(leader)),
            "on purpose"
        );
        parties.into_iter().for_each(passes);
        assert_eq!(barrier.queue_len(), 0);
    }
}

#[test]
fn a_future_task_that_panics_tells_all_who_wait() {
    let _guard = hang_guard();
    let job = keep(FutureTask::<u8>::new(|| panic_quietly()));
    let (mut task, thread) = (Task::queued(job.get()), spawn(|| job.get().block()));
    wait_until(|| job.queue_len() == 2);
    assert!(job.run());
    assert_eq!(
        [task.finish(), thread.join().unwrap()],
        [Err(TaskError::Panicked); 2]
    );
    assert_eq!(job.queue_len(), 0);
}
