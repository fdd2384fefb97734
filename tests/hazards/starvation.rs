//! Nobody starves.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

use tokio::runtime::Builder;

use crate::erased::{WAYS, Waiting, Way};
use crate::subject::{Kind, Subject, passes};
use crate::support::{HANG, Task, wait_until};
use crate::tools::{keep, spawn};

stamp!(barging [locks turns] fair [locks]:
    a_task_that_sleeps_in_the_lock_and_relocks_lets_its_neighbour_in,
    a_task_that_blocks_in_the_lock_and_relocks_lets_its_neighbour_in,
);

stamp!(barging [locks]: a_task_on_a_slow_executor_is_served_in_the_end);
stamp!(barging [mutex semaphore write reentrant custom_lock]:
    a_task_that_answers_300_ms_late_is_served_behind_a_thread_that_relocks,
);
stamp!(barging [sized] fair [sized]: overlapping_small_requests_let_a_large_one_in);

/// Makes small requests, and drops each, until one is kept out for the sake of a large one.
pub fn first_small_to_queue(subject: &'static dyn Subject) -> Task<Waiting<'static>> {
    let mut small = Task::new(subject.ask_small().task());
    wait_until(|| {
        small = Task::new(subject.ask_small().task());
        small.poll().is_pending()
    });
    small
}

/// On one thread, a task relocks with no pause in between until its neighbour has had a turn.
fn hog(kind: Kind, hold: impl AsyncFn()) {
    let (subject, served) = (kind.make(), keep(AtomicBool::new(false)));
    let runtime = Builder::new_current_thread().enable_time().build().unwrap();
    drop(subject.shut());
    runtime.block_on(async {
        let mut held = subject.ask().task().await.unwrap();
        let neighbour = tokio::spawn(async move {
            let _held = subject.ask().task().await.unwrap();
            served.store(true, SeqCst);
        });
        tokio::task::yield_now().await;
        let start = Instant::now();
        while !served.load(SeqCst) {
            assert!(start.elapsed() < HANG, "the neighbour is shut out");
            hold().await;
            drop(held);
            held = subject.ask().task().await.unwrap();
        }
        neighbour.await.unwrap();
    });
    subject.assert_whole();
}

fn a_task_that_sleeps_in_the_lock_and_relocks_lets_its_neighbour_in(kind: Kind) {
    hog(kind, async || {
        tokio::time::sleep(Duration::from_millis(1)).await
    });
}

pub fn a_task_that_blocks_in_the_lock_and_relocks_lets_its_neighbour_in(kind: Kind) {
    // Shorter and longer than a woken task has to answer in.
    for micros in [100, 5000] {
        hog(kind, async || thread::sleep(Duration::from_micros(micros)));
    }
}

fn overlapping_small_requests_let_a_large_one_in(kind: Kind) {
    for way in WAYS {
        let subject = kind.make();
        let mut held = Some(subject.shut());
        let large = subject.start(way);
        // The last one is let go only when the next is in, or has been made to wait.
        wait_until(|| {
            let mut next = Task::new(subject.ask_small().task());
            let next = match next.poll() {
                Poll::Ready(outcome) => outcome,
                Poll::Pending => {
                    held = None;
                    next.finish()
                }
            };
            held = Some(next.unwrap());
            large.is_finished()
        });
        passes(large);
        drop(held);
        subject.assert_whole();
    }
}

/// The task answers every wake, but later than an idle one is passed over, and its rival takes the
/// lock whenever it can.
fn a_task_on_a_slow_executor_is_served_in_the_end(kind: Kind) {
    const LAG: Duration = Duration::from_millis(20);
    let subject = kind.make();
    let shut = subject.shut();
    let mut slow = subject.queued();
    drop(shut);
    wait_until(|| {
        let (start, mut rival) = (Instant::now(), Task::new(subject.ask().task()));
        let mut held = rival.poll();
        while held.is_pending() && start.elapsed() < LAG {
            thread::sleep(LAG / 50);
            held = rival.poll();
        }
        slow.is_woken() && slow.poll().is_ready()
    });
    subject.assert_whole();
}

fn a_task_that_answers_300_ms_late_is_served_behind_a_thread_that_relocks(kind: Kind) {
    let (subject, served) = (kind.make(), keep(AtomicBool::new(false)));
    let shut = subject.shut();
    let mut slow = subject.queued();
    let rival = spawn(|| {
        while !served.load(SeqCst) {
            let _held = subject.ask().wait(Way::Thread).unwrap();
            thread::sleep(Duration::from_millis(5));
        }
    });
    wait_until(|| subject.queue_len() == 2);
    drop(shut);
    wait_until(|| {
        wait_until(|| slow.is_woken());
        thread::sleep(Duration::from_millis(300));
        slow.poll().is_ready()
    });
    served.store(true, SeqCst);
    rival.join().unwrap();
    subject.assert_whole();
}
