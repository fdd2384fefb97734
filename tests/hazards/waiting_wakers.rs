//! A waker may itself wait, on whichever thread it is run.

use std::sync::mpsc;
use std::task::Waker;
use std::thread;
use std::time::Duration;

use waitline::{Condition, Mutex, Semaphore, SynchronousQueue};

use crate::erased::Way;
use crate::subject::{Kind, Subject};
use crate::support::{HANG, Task, hang_guard, wait_until};
use crate::tools::{give_on_wake, keep, on_wake};

const SOON: Duration = Duration::from_millis(1);

stamp!(barging [locks]: the_waker_of_a_starving_task_may_block_on_the_same_lock);

#[cfg(not(miri))]
stamp!(barging [locks turns]: a_waker_that_blocks_on_the_helper_thread_stops_no_clock);

/// A waker that blocks on `subject`, and a check that waits until it has got through.
fn blocking_waker(subject: &'static dyn Subject) -> (&'static Waker, impl FnOnce()) {
    let (tell, told) = mpsc::channel();
    let waker = on_wake(move || tell.send(subject.ask().pass(Way::Thread)).unwrap());
    (waker, move || {
        assert_eq!(told.recv_timeout(HANG), Ok(Ok(())))
    })
}

/// The lock is being kept for the woken task, so the waker gets it only when that is passed over.
fn the_waker_of_a_starving_task_may_block_on_the_same_lock(kind: Kind) {
    let subject = kind.make();
    let (shut, (waker, assert_passed)) = (subject.shut(), blocking_waker(subject));
    let mut task = subject.queued();
    drop(shut);
    let overtaker = subject.ask().wait(Way::Thread).unwrap();
    assert!(task.poll_with(waker).is_pending());
    // Long enough to starve, and for the tick of the first wake to be over.
    thread::sleep(5 * SOON);
    drop(overtaker);
    assert_passed();
    drop(task.ready().unwrap());
    subject.assert_whole();
}

#[cfg(not(miri))]
fn a_waker_that_blocks_on_the_helper_thread_stops_no_clock(kind: Kind) {
    let (subject, never) = (kind.make(), waitline::Latch::new(1));
    let (shut, (waker, assert_passed)) = (subject.shut(), blocking_waker(subject));
    let idle = subject.queued();
    let mut timed = Task::new(never.wait().timeout(SOON));
    while timed.poll_with(waker).is_ready() {
        timed = Task::new(never.wait().timeout(SOON));
    }
    wait_until(|| subject.queue_len() == 2);
    assert!(subject.expiring(SOON).finish().is_err());
    drop(shut);
    assert_passed();
    drop(idle);
    subject.assert_whole();
}

/// Until the waker returns, the release that runs it cannot go on to its next batch.
#[test]
fn a_waker_that_blocks_between_two_batches_wakes_the_rest() {
    let _guard = hang_guard();
    for ahead in [30, 31, 32, 63] {
        let pool = keep(Semaphore::fair(0));
        let _ahead = Vec::from_iter((0..ahead).map(|_| Task::queued(pool.acquire())));
        let mut blocker = Task::new(pool.acquire());
        let waker = on_wake(|| drop(pool.acquire_many(2).block()));
        assert!(blocker.poll_with(waker).is_pending());
        let rescuer = thread::spawn(|| {
            let _permit = pool.acquire().block();
            pool.add_permits(1);
        });
        wait_until(|| pool.queue_len() == ahead + 2);
        pool.add_permits(ahead + 2);
        rescuer.join().unwrap();
        assert_eq!(pool.available_permits(), 2);
    }
}

/// Uses up the thread's wake, as a waker that sends on a full channel would. Then it queues enough
/// others that the thread does not spin, and so does not find out by luck that it was served.
fn park_and_crowd<F: Future + Send + 'static>(wait: impl Fn() -> F) {
    thread::park_timeout(Duration::ZERO);
    keep(Vec::from_iter((0..20).map(|_| Task::queued(wait()))));
}

#[test]
fn a_thread_is_still_signalled_if_a_waker_parks_in_its_unlock() {
    let _guard = hang_guard();
    let (mutex, condition) = (keep(Mutex::new(())), keep(Condition::new()));
    let other = keep(Mutex::new(()));
    let guard = mutex.lock().block();
    give_on_wake(mutex.lock(), move |locker| {
        drop(locker);
        condition.notify_one();
        park_and_crowd(|| condition.wait(other.lock().block()));
    });
    drop(condition.wait(guard).block());
    assert_eq!(condition.queue_len(), 20);
}

#[test]
fn a_put_still_ends_if_its_takers_waker_parks() {
    let _guard = hang_guard();
    let queue = keep(SynchronousQueue::new());
    give_on_wake(queue.take(), move |mut take| {
        assert_eq!(take.ready(), 1);
        park_and_crowd(|| queue.put(2));
    });
    queue.put(1).block();
    assert_eq!(queue.try_take(), Some(2));
}
