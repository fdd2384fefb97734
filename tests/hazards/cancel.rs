//! Cancelling loses nothing, and no wake-up goes missing.

use std::thread;
use std::time::Duration;

use waitline::{Latch, WaitError};

use crate::erased::{Limit, MIXES, WAYS, Way};
use crate::starvation::first_small_to_queue;
use crate::subject::{Kind, passes};
use crate::support::{Task, scaled, wait_until};
use crate::tools::{keep, race, spawn};

const ROUNDS: usize = scaled(16, 2);

stamp!(barging [first_come] fair [ordered]: two_neighbours_cancel_at_once);

stamp!(barging [all] fair [ordered]:
    dropping_a_request_at_any_stage_leaves_the_next_its_turn,
    an_interrupt_after_the_wake_leaves_the_next_its_turn,
    a_release_racing_the_first_waiters_leaving_reaches_the_second,
    a_storm_of_short_timeouts_leaves_the_queue_empty,
    a_timeout_racing_the_grant_leaves_the_state_whole,
);

stamp!(barging [sized] fair [sized]: cancelling_a_large_request_lets_in_those_behind_it);
stamp!(barging [semaphore turns] fair [semaphore]: two_releases_before_anybody_runs_wake_two);

fn dropping_a_request_at_any_stage_leaves_the_next_its_turn(kind: Kind) {
    #[derive(Clone, Copy, PartialEq, PartialOrd)]
    enum Stage {
        New,
        Queued,
        /// Signalled, or in fair order granted.
        Woken,
        Finished,
    }

    for stage in [Stage::New, Stage::Queued, Stage::Woken, Stage::Finished] {
        for way in WAYS {
            let subject = kind.make();
            let mut shut = Some(subject.shut());
            let mut first = Task::new(subject.ask().task());
            if stage >= Stage::Queued {
                assert!(first.poll().is_pending());
            }
            let next = subject.start(way);
            if stage >= Stage::Woken {
                shut = None;
                wait_until(|| first.is_woken());
            }
            if stage == Stage::Finished {
                drop(first.finish().unwrap());
            }
            drop((first, shut));
            passes(next);
            subject.assert_whole();
        }
    }
}

fn an_interrupt_after_the_wake_leaves_the_next_its_turn(kind: Kind) {
    for way in WAYS {
        let (subject, stop) = (kind.make(), keep(Latch::new(1)));
        let shut = subject.shut();
        let mut first = Task::queued(subject.ask().limit(Limit::Interrupt(stop)).task());
        let next = subject.start(way);
        drop(shut);
        wait_until(|| first.is_woken());
        stop.count_down();
        // A wait that is past taking back, like a put whose value is gone, reports success.
        assert_ne!(first.finish().err(), Some(WaitError::TimedOut));
        passes(next);
        subject.assert_whole();
    }
}

fn a_release_racing_the_first_waiters_leaving_reaches_the_second(kind: Kind) {
    for round in 0..ROUNDS {
        let (subject, stop) = (kind.make(), keep(Latch::new(1)));
        let shut = subject.shut();
        let leave: Box<dyn FnOnce() + Send> = if round % 8 < 6 {
            let first = subject.queued();
            Box::new(|| drop(first))
        } else {
            let wait = move || {
                subject
                    .ask()
                    .limit(Limit::Interrupt(stop))
                    .pass(Way::Thread)
            };
            let first = subject.start_with(wait);
            Box::new(move || {
                stop.count_down();
                assert_ne!(first.join().unwrap(), Err(WaitError::TimedOut));
            })
        };
        let second = subject.start(WAYS[round / 2 % 2]);
        race(round, leave, || drop(shut));
        passes(second);
        subject.assert_whole();
    }
}

fn two_neighbours_cancel_at_once(kind: Kind) {
    for round in 0..ROUNDS {
        let subject = kind.make();
        let shut = subject.shut();
        let mut stay = Vec::from_iter((0..4).map(|_| subject.queued()));
        let (left, right) = (stay.remove(round % 3), stay.remove(round % 3));
        race(round, || drop(left), || drop(right));
        assert_eq!(subject.queue_len(), 2);
        drop(shut);
        stay.iter_mut()
            .for_each(|task| drop(task.finish().unwrap()));
        subject.assert_whole();
    }
}

fn a_storm_of_short_timeouts_leaves_the_queue_empty(kind: Kind) {
    let subject = kind.make();
    let shut = subject.shut();
    let storm = |way| {
        spawn(move || {
            for micros in 0..scaled(40, 3) as u64 {
                let limit = Limit::After(Duration::from_micros(micros * 3));
                assert_eq!(
                    subject.ask().limit(limit).pass(way),
                    Err(WaitError::TimedOut)
                );
            }
        })
    };
    for waiter in [WAYS.map(storm), WAYS.map(storm), WAYS.map(storm)]
        .into_iter()
        .flatten()
    {
        waiter.join().unwrap();
    }
    assert_eq!(subject.queue_len(), 0);
    drop(shut);
    subject.assert_whole();
}

fn a_timeout_racing_the_grant_leaves_the_state_whole(kind: Kind) {
    const TIMEOUT: Duration = Duration::from_micros(200);
    for round in 0..ROUNDS / 2 {
        let subject = kind.make();
        let shut = subject.shut();
        let mut timed = subject.expiring(TIMEOUT);
        let next = subject.start(WAYS[round / 2 % 2]);
        wait_until(|| timed.is_woken());
        race(round, move || drop(timed.finish()), || drop(shut));
        passes(next);
        subject.assert_whole();

        // A thread keeps its own time, so the release sweeps across its deadline.
        let subject = kind.make();
        let shut = subject.shut();
        let wait = move || drop(subject.ask().limit(Limit::After(TIMEOUT)).wait(Way::Thread));
        race(round, wait, || {
            thread::sleep(TIMEOUT + Duration::from_micros(10) * round as u32);
            drop(shut);
        });
        subject.assert_whole();
    }
}

fn cancelling_a_large_request_lets_in_those_behind_it(kind: Kind) {
    for [large_way, small_way] in MIXES {
        let (subject, stop) = (kind.make(), keep(Latch::new(1)));
        let shut = subject.shut();
        let wait = move || subject.ask().limit(Limit::Interrupt(stop)).pass(large_way);
        let large = subject.start_with(wait);
        let mut small = first_small_to_queue(subject);
        let other = spawn(move || subject.ask_small().pass(small_way));
        // In the default order, a large task that is slow to answer is gone past anyway.
        wait_until(|| subject.queue_len() == 3 || other.is_finished());
        stop.count_down();
        assert_eq!(large.join().unwrap(), Err(WaitError::Interrupted));
        passes(other);
        drop((small.finish().unwrap(), shut));
        subject.assert_whole();
    }
}

fn two_releases_before_anybody_runs_wake_two(kind: Kind) {
    let subject = kind.make();
    let shut = [subject.shut(), subject.shut()];
    let mut tasks = [subject.queued(), subject.queued()];
    drop(shut);
    wait_until(|| tasks.iter().all(Task::is_woken));
    drop(tasks.each_mut().map(|task| task.ready().unwrap()));

    for ways in MIXES {
        let subject = kind.make();
        let shut = [subject.shut(), subject.shut()];
        // Each keeps what it gets, so that the first cannot be what wakes the second.
        let waiters = ways.map(|way| subject.start_with(move || subject.ask().wait(way)));
        drop(shut);
        drop(waiters.map(|waiter| waiter.join().unwrap().unwrap()));
    }
}
