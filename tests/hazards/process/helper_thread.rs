//! The helper thread runs only while a task needs it.

use std::thread;
use std::time::Duration;

use waitline::{Latch, WaitError};

use super::{CROWD, crowd};
use crate::erased::{Limit, WAYS, Way};
use crate::subject::{Subject, passes};
use crate::support::process::{OsThread, helper, in_own_process, os_threads};
use crate::support::{HANG, Task, wait_until};
use crate::tools::keep;

const SOON: Duration = Duration::from_millis(1);

/// Runs `program`, whose threads must all end. A new thread takes a moment to get its name, so the
/// watch goes on until there are no more threads than before.
fn assert_no_helper_starts(program: impl FnOnce()) {
    let before = os_threads().len();
    program();
    wait_until(|| {
        assert_eq!(helper(), None);
        os_threads().len() <= before
    });
}

fn block_in_every_form(subject: &'static dyn Subject) {
    let (shut, stop) = (subject.shut(), keep(Latch::new(1)));
    let block = move |limit| subject.ask().limit(limit).pass(Way::Thread);
    assert_eq!(block(Limit::After(SOON)), Err(WaitError::TimedOut));
    let [interrupted, plain, timed] = [Limit::Interrupt(stop), Limit::Never, Limit::After(HANG)]
        .map(|limit| subject.start_with(move || block(limit)));
    stop.count_down();
    assert_eq!(interrupted.join().unwrap(), Err(WaitError::Interrupted));
    drop(shut);
    [plain, timed].into_iter().for_each(passes);
}

#[test]
fn it_never_starts_in_a_program_that_only_blocks() {
    in_own_process(&[], || {
        for (_, kind) in kinds!(barging [all] fair [ordered]) {
            assert_no_helper_starts(|| block_in_every_form(kind.make()));
        }
        // Large requests that starve, and small ones that are kept out for them.
        for (_, kind) in kinds!(barging[sized]) {
            let subject = kind.make();
            assert_no_helper_starts(|| {
                let shut = subject.shut();
                let large = subject.start(Way::Thread);
                wait_until(|| subject.ask_small().try_once().is_err());
                let small = subject.start_with(|| subject.ask_small().pass(Way::Thread));
                drop(shut);
                [large, small].into_iter().for_each(passes);
            });
        }
    });
}

#[test]
fn it_never_starts_in_a_program_that_never_contends() {
    in_own_process(&[], || {
        for (_, kind) in kinds!(barging [ordered turns latches] fair [ordered]) {
            assert_no_helper_starts(|| {
                let subject = kind.make();
                drop(subject.shut());
                for limit in [Limit::Never, Limit::After(HANG)] {
                    assert_eq!(
                        WAYS.map(|way| subject.ask().limit(limit).pass(way)),
                        [Ok(()); 2]
                    );
                }
            });
        }
    });
}

#[test]
fn it_never_starts_for_a_lone_task() {
    in_own_process(&[], || {
        for (name, kind) in kinds!(barging [all] fair [ordered]) {
            println!("{name}");
            assert_no_helper_starts(|| {
                let subject = kind.make();
                let shut = subject.shut();
                let mut task = subject.queued();
                drop(shut);
                assert!(task.finish().is_ok());
            });
        }
    });
}

/// Has a task wait with a deadline that is far off, until the helper has gone to sleep on it.
fn far_deadline(never: &Latch) -> (impl Sized + '_, OsThread) {
    let task = Task::queued(never.wait().timeout(100 * HANG));
    // For a quarter of a second it expects more timers, and wakes by itself. No state shows that.
    thread::sleep(Duration::from_millis(400));
    wait_until(|| helper().is_some_and(|helper| helper.asleep));
    (task, helper().unwrap())
}

#[test]
fn it_leaves_when_a_far_deadline_is_cancelled_and_starts_again() {
    in_own_process(&[], || {
        let never = Latch::new(1);
        let (task, first) = far_deadline(&never);
        drop(task);
        wait_until(|| helper().is_none());

        let (task, second) = far_deadline(&never);
        assert_ne!(first.id, second.id);
        let near = futures::executor::block_on(never.wait().timeout(SOON));
        assert_eq!(near, Err(WaitError::TimedOut));
        drop(task);
        wait_until(|| helper().is_none());
    });
}

#[test]
fn it_leaves_after_passing_over_an_idle_task_and_starts_again() {
    in_own_process(&[], || {
        let subject = kind!(barging mutex).make();
        // They stay queued and woken, which must not keep the helper.
        let mut idle = Vec::new();
        for way in WAYS {
            let shut = subject.shut();
            idle.push(subject.queued());
            let live = subject.start(way);
            drop(shut);
            passes(live);
            wait_until(|| helper().is_none());
        }
        assert!(idle.iter().all(Task::is_woken));
    });
}

#[test]
fn nothing_ticks_and_nobody_is_woken_while_a_lock_is_simply_held() {
    in_own_process(&[], || {
        let alike = kinds!(barging [locks] fair [mutex])
            .into_iter()
            .map(|kind| (kind, false));
        let sized = kinds!(barging [many_permits write reentrant_write custom_pool] fair [write]);
        // All at once, so that the helper's lingering is sat out only once.
        let locks = Vec::from_iter(alike.chain(sized.into_iter().map(|kind| (kind, true))).map(
            |((name, kind), sized)| {
                let subject = kind.with_room(CROWD + 3);
                drop(subject.shut());
                let held = subject.ask().wait(Way::Thread).unwrap();
                let tasks = crowd(subject, sized);
                (name, held, tasks, WAYS.map(|way| subject.start(way)))
            },
        ));

        // It may look once at a queue of mixed requests. With any timer armed, it would stay.
        let waiters = || Vec::from_iter(os_threads().into_iter().filter(|it| it.name == "waiter"));
        thread::sleep(10 * SOON);
        wait_until(|| helper().is_none() && waiters().iter().all(|waiter| waiter.asleep));
        let before = waiters();
        assert_eq!(before.len(), 2 * locks.len());
        thread::sleep(100 * SOON);
        assert_eq!((helper(), waiters()), (None, before));

        for (name, held, tasks, threads) in locks {
            assert_eq!(tasks.iter().map(Task::wakes).sum::<usize>(), 0, "{name}");
            drop((tasks, held));
            threads.into_iter().for_each(passes);
        }
    });
}
