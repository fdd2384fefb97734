//! The `tracing` feature.

mod log;
mod sites;

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use log::logged;
pub use log::subscribe;
use tracing::Level;
use waitline::{ClosableSemaphore, Condition, Latch, Mutex};

use crate::hang_guard;
use crate::support::{Task, wait_until};
use crate::waiting::WAYS;

#[test]
fn a_contended_wait_reports_its_site_and_length_once() {
    let _guard = hang_guard();
    const HELD: Duration = Duration::from_millis(5);
    let mutex = Mutex::new(());
    for way in WAYS {
        let (held, start) = (mutex.lock().block(), Instant::now());
        let (request, log) = logged(mutex.lock());
        thread::scope(|scope| {
            scope.spawn(|| drop(way.wait(request)));
            wait_until(|| mutex.has_waiters());
            thread::sleep(HELD);
            assert!(log.outcomes().is_empty());
            drop(held);
        });

        assert_eq!(log.outcomes(), ["completed"]);
        let fields = &log.at(Level::DEBUG)[0].fields;
        let names = Vec::from_iter(fields.keys().copied());
        assert_eq!(names, ["message", "outcome", "site", "waited_ns"]);
        assert_eq!(fields["message"], "contended wait");
        let waited = Duration::from_nanos(fields["waited_ns"].parse().unwrap());
        assert!((HELD..=start.elapsed()).contains(&waited), "{waited:?}");
    }
}

#[test]
fn a_wait_that_gives_up_says_why() {
    let _guard = hang_guard();
    let never = Latch::new(1);
    for way in WAYS {
        // A limit may pass before the request has queued, which is no contended wait.
        let mut limit = Duration::from_millis(1);
        let outcomes = loop {
            let (request, log) = logged(never.wait());
            assert!(way.wait(request.timeout(limit)).is_err());
            match log.outcomes() {
                none if none.is_empty() => limit *= 2,
                outcomes => break outcomes,
            }
        };
        assert_eq!(outcomes, ["timed_out"]);

        let (request, log) = logged(never.wait());
        way.is_interrupted(request);
        assert_eq!(log.outcomes(), ["interrupted"]);
    }
}

#[test]
fn a_wait_that_is_ended_by_closing_says_so() {
    let _guard = hang_guard();
    let pool = ClosableSemaphore::new(0);
    let (request, log) = logged(pool.acquire());
    let mut task = Task::queued(request.timeout(Duration::MAX));
    pool.close();
    assert!(task.finish().is_err());
    assert_eq!(log.outcomes(), ["closed"]);
}

#[test]
fn a_wait_that_beats_its_limits_is_completed() {
    let _guard = hang_guard();
    let (latch, never) = (Latch::new(1), Latch::new(1));
    let (request, log) = logged(latch.wait());
    let mut task = Task::queued(request.timeout(Duration::MAX).interrupt_on(never.wait()));
    latch.count_down();
    assert_eq!(task.finish(), Ok(()));
    drop(task);
    assert_eq!(log.outcomes(), ["completed"]);
}

#[test]
fn a_condition_wait_of_many_rounds_is_one_event() {
    let _guard = hang_guard();
    let (mutex, changed) = (Mutex::fair(0), Condition::new());
    let (request, log) = logged(changed.wait_while(mutex.lock().block(), |&n| n < 3));
    let mut task = Task::new(request);
    for _ in 0..3 {
        assert!(task.poll().is_pending());
        let mut count = mutex.lock().block();
        *count += 1;
        changed.signal(&count);
    }
    assert_eq!(*task.finish(), 3);
    assert_eq!(log.outcomes(), ["completed"]);
}

#[test]
fn a_request_that_never_queues_reports_nothing() {
    let _guard = hang_guard();
    let mutex = Mutex::new(());
    for way in WAYS {
        let (requests, log) = logged([(); 5].map(|()| mutex.lock()));
        let [free, limited, unused, tried, interrupted] = requests;
        drop(way.wait(free));
        let _held = way.wait(limited.timeout(Duration::from_secs(1))).unwrap();
        drop(unused);
        assert!(way.wait(tried.timeout(Duration::ZERO)).is_err());
        assert!(way.wait(interrupted.interrupt_on(async {})).is_err());
        assert!(log.outcomes().is_empty() && log.at(Level::WARN).is_empty());
    }
}

#[test]
fn passing_over_an_idle_request_is_a_warning_with_its_site() {
    let _guard = hang_guard();
    let mutex = Mutex::new(());
    let held = mutex.lock().block();
    let (request, log) = logged(mutex.lock());
    let mut idle = Task::queued(request);
    let mut live = Task::queued(mutex.lock());
    drop(held);
    drop(live.finish());

    wait_until(|| !log.at(Level::WARN).is_empty());
    drop(idle.finish());
    let [warning] = &log.at(Level::WARN)[..] else {
        panic!("more than one warning");
    };
    let message = "passed over a request that was woken and not polled";
    assert_eq!(warning.fields["message"], message);
    assert_eq!(warning.fields["count"], "1");
    assert_eq!(log.outcomes(), ["completed"]);
}

#[test]
fn a_subscriber_may_inspect_the_synchronizer_that_it_hears_of() {
    let _guard = hang_guard();
    static MUTEX: Mutex<()> = Mutex::new(());
    let held = MUTEX.lock().block();
    let (requests, log) = logged([(); 4].map(|()| MUTEX.lock()));
    log.react(|| drop((MUTEX.queue_len(), MUTEX.waiters(), format!("{MUTEX:?}"))));
    let [interrupted, dropped, idle, live] = requests;

    let stop = Latch::new(1);
    let mut interrupted = Task::queued(interrupted.interrupt_on(stop.wait()));
    stop.count_down();
    assert!(interrupted.finish().is_err());
    drop(Task::queued(dropped));
    let (_idle, mut live) = (Task::queued(idle), Task::queued(live));
    drop(held);
    drop(live.finish());

    wait_until(|| !log.at(Level::WARN).is_empty());
    assert_eq!(log.outcomes(), ["interrupted", "cancelled", "completed"]);
}

#[test]
fn a_subscriber_that_panics_harms_no_wait() {
    let _guard = hang_guard();
    static PANICS: AtomicUsize = AtomicUsize::new(0);
    let mutex = Mutex::new(());
    // The second round needs the helper thread to have survived the first.
    for round in 1..=2 {
        let held = mutex.lock().block();
        let (request, log) = logged(mutex.lock());
        log.react(|| {
            PANICS.fetch_add(1, SeqCst);
            std::panic::resume_unwind(Box::new("a faulty subscriber"));
        });
        let (mut idle, mut live) = (Task::queued(request), Task::queued(mutex.lock()));
        drop(held);
        drop(live.finish());
        drop(idle.finish());
        wait_until(|| PANICS.load(SeqCst) == 2 * round);
    }
    assert!(!mutex.is_locked() && !mutex.has_waiters());
}
