use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::examples::tree_barrier::{Party, tree_barrier};
use super::{Worker, run_all};
use crate::hang_guard;
use crate::support::{Task, scaled};
use crate::waiting::WAYS;

#[test]
fn nobody_passes_before_the_last_party_whatever_the_shape_of_the_tree() {
    let _guard = hang_guard();
    assert!(tree_barrier(0).is_empty());
    for size in 1..=scaled(66, 6) {
        let mut parties = tree_barrier(size);
        for _round in 0..3 {
            parties.rotate_left(size / 3);
            let (last, others) = parties.split_last_mut().unwrap();
            let queue = |party| Task::queued(Party::wait(party));
            let mut others: Vec<_> = others.iter_mut().map(queue).collect();
            assert!(!others.iter().any(Task::is_woken));
            Task::new(last.wait()).ready();
            others.iter_mut().for_each(Task::finish);
        }
    }
}

#[test]
fn threads_and_tasks_keep_in_step() {
    let _guard = hang_guard();
    const PARTIES: usize = scaled(21, 5);
    const ROUNDS: usize = scaled(100, 3);
    let arrivals = Arc::new([const { AtomicUsize::new(0) }; ROUNDS]);

    let worker = |(index, mut party): (usize, Party)| {
        let arrivals = arrivals.clone();
        if index % 3 == 0 {
            return Worker::Thread(Box::new(move || {
                for round in arrivals.iter() {
                    round.fetch_add(1, Relaxed);
                    party.wait().block();
                    assert_eq!(round.load(Relaxed), PARTIES);
                }
            }));
        }
        Worker::Task(Box::pin(async move {
            for round in arrivals.iter() {
                round.fetch_add(1, Relaxed);
                party.wait().await;
                assert_eq!(round.load(Relaxed), PARTIES);
            }
        }))
    };
    let parties = tree_barrier(PARTIES).into_iter();
    run_all(parties.enumerate().map(worker).collect());
}

#[test]
fn a_party_that_gives_up_has_arrived_exactly_once() {
    let _guard = hang_guard();
    let [early, late] = &mut tree_barrier(2)[..] else {
        unreachable!()
    };
    for way in WAYS {
        // Were any of these a second arrival, it would end the round.
        way.times_out(early.wait());
        way.is_interrupted(early.wait());
        drop(Task::queued(early.wait()));

        Task::new(late.wait()).ready();
        Task::new(early.wait()).ready();
    }
}
