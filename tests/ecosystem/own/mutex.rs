use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use waitline::{Condition, Mode, Synchronizer, WaitError};

use super::examples::minimal_mutex::MinimalMutex;
use super::{Worker, add_slowly, run_all};
use crate::hang_guard;
use crate::support::{Task, scaled};
use crate::waiting::WAYS;

#[test]
fn threads_and_tasks_exclude_each_other() {
    let _guard = hang_guard();
    const ROUNDS: usize = scaled(1000, 10);
    for synchronizer in [Synchronizer::new(0), Synchronizer::fair(0)] {
        let shared = Arc::new((MinimalMutex(synchronizer), AtomicUsize::new(0)));
        let pair = |_| {
            let (thread, task) = (shared.clone(), shared.clone());
            let thread = move || {
                for _ in 0..ROUNDS {
                    let _hold = thread.0.lock().block();
                    add_slowly(&thread.1);
                }
            };
            let task = async move {
                for _ in 0..ROUNDS {
                    let _hold = task.0.lock().await;
                    add_slowly(&task.1);
                }
            };
            [
                Worker::Thread(Box::new(thread)),
                Worker::Task(Box::pin(task)),
            ]
        };
        run_all((0..2).flat_map(pair).collect());
        assert_eq!(shared.1.load(Relaxed), 4 * ROUNDS);
    }
}

#[test]
fn a_request_that_gives_up_leaves_the_lock_whole() {
    let _guard = hang_guard();
    let mutex = MinimalMutex::default();
    for way in WAYS {
        let _hold = way.wait(mutex.lock());
        way.times_out(mutex.lock());
        way.is_interrupted(mutex.lock());
        assert_eq!((mutex.0.state(), mutex.0.queue_len()), (1, 0));
    }
    assert_eq!(mutex.0.state(), 0);
}

#[test]
fn a_fair_one_serves_in_order_and_shows_its_waiters() {
    let _guard = hang_guard();
    let mutex = MinimalMutex(Synchronizer::fair(0));
    let hold = mutex.lock().block();
    let (mut first, mut second) = (Task::queued(mutex.lock()), Task::queued(mutex.lock()));
    let modes = Vec::from_iter(mutex.0.waiters().iter().map(|waiter| waiter.mode()));
    assert_eq!(modes, [Mode::Exclusive; 2]);

    drop(hold);
    assert!(second.poll().is_pending());
    drop(first.finish());
    drop(second.finish());
}

#[test]
fn a_thread_and_a_task_take_turns_by_a_condition() {
    let _guard = hang_guard();
    const ROUNDS: usize = scaled(200, 5);
    let (mutex, changed, turn) = (
        MinimalMutex::default(),
        Condition::new(),
        AtomicUsize::new(0),
    );
    let (mutex, changed, turn) = (&mutex, &changed, &turn);
    std::thread::scope(|scope| {
        for (side, way) in WAYS.into_iter().enumerate() {
            scope.spawn(move || {
                for round in 0..ROUNDS {
                    let not_mine = |_: &()| turn.load(Relaxed) % 2 != side;
                    let hold = way.wait(changed.wait_while(way.wait(mutex.lock()), not_mine));
                    assert_eq!(turn.fetch_add(1, Relaxed), 2 * round + side);
                    changed.signal(&hold);
                }
            });
        }
    });
}

#[test]
fn a_condition_wait_that_times_out_has_the_lock_again() {
    let _guard = hang_guard();
    let (mutex, never) = (MinimalMutex::default(), Condition::new());
    for way in WAYS {
        let request = never.wait(mutex.lock().block());
        let (_hold, result) = way.wait(request.timeout(Duration::from_millis(2)));
        assert_eq!((result, mutex.0.state()), (Err(WaitError::TimedOut), 1));
    }
}
