use std::panic::catch_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use waitline::{Barrier, Latch, WaitError};

use crate::cast::*;
use crate::support::{Task, hang_guard};

/// A barrier, and how often its action has run.
fn counting(parties: usize) -> (Barrier, impl Fn() -> usize) {
    let runs = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&runs);
    let barrier = Barrier::with_action(parties, move || _ = counter.fetch_add(1, Relaxed));
    (barrier, move || runs.load(Relaxed))
}

#[test]
fn each_round_has_one_leader_and_one_action_before_anybody_passes() {
    let _hang = hang_guard();
    for crew in crews() {
        let (barrier, actions) = counting(CREW);
        let leaders = [const { AtomicUsize::new(0) }; ROUNDS];
        crew.run(&|_, way| {
            for (round, leaders) in leaders.iter().enumerate() {
                let is_leader = way.wait(barrier.wait()).is_leader();
                leaders.fetch_add(usize::from(is_leader), Relaxed);
                assert_eq!(actions(), round + 1);
            }
        });
        assert_eq!(leaders.map(AtomicUsize::into_inner), [1; ROUNDS]);
    }
}

#[test]
fn the_last_to_arrive_leads_and_arriving_takes_a_poll() {
    static BARRIER: Barrier = Barrier::new(3);
    let _hang = hang_guard();
    let mut last = Task::new(BARRIER.wait());
    let mut early = [(); 2].map(|()| Task::queued(BARRIER.wait()));
    assert!(early.iter().all(|party| !party.is_woken()));
    assert!(last.ready().is_leader());
    // The next round may begin before the parties of this one have run.
    let mut next = Task::queued(BARRIER.wait());
    assert!(early.iter_mut().all(|party| !party.finish().is_leader()));
    assert!(next.poll().is_pending());
}

#[test]
fn with_zero_parties_or_one_every_caller_leads() {
    let _hang = hang_guard();
    for parties in [0, 1] {
        let (barrier, actions) = counting(parties);
        assert!(ways().all(|way| way.wait(barrier.wait()).is_leader()));
        assert_eq!(actions(), 2);
    }
}

#[test]
fn a_party_that_times_out_or_is_dropped_withdraws() {
    let _hang = hang_guard();
    for way in ways() {
        let barrier = Barrier::new(2);
        assert_eq!(
            way.wait(barrier.wait().timeout(BRIEF)),
            Err(WaitError::TimedOut)
        );
        drop(Task::queued(barrier.wait()));
        let mut first = Task::queued(barrier.wait());
        assert!(way.wait(barrier.wait()).is_leader());
        assert!(!first.finish().is_leader());
    }
}

#[test]
fn a_party_dropped_after_its_round_takes_nothing_from_the_next() {
    let _hang = hang_guard();
    let barrier = Barrier::new(2);
    let passed = Task::queued(barrier.wait());
    barrier.wait().block();
    let _next = Task::queued(barrier.wait());
    drop(passed);
    assert!(Task::new(barrier.wait()).ready().is_leader());
}

#[test]
fn during_the_action_a_party_cannot_withdraw_and_a_newcomer_waits_for_the_next_round() {
    static BEGUN: Latch = Latch::new(1);
    static MAY_END: Latch = Latch::new(1);
    let _hang = hang_guard();
    let stop = Latch::new(1);
    let barrier = Barrier::with_action(2, || {
        BEGUN.count_down();
        MAY_END.wait().block();
    });
    let mut party = Task::queued(barrier.wait().interrupt_on(stop.wait()));
    let mut newcomer = thread::scope(|scope| {
        scope.spawn(|| barrier.wait().block());
        BEGUN.wait().block();
        stop.count_down();
        assert!(party.poll().is_pending());
        let newcomer = Task::queued(barrier.wait());
        MAY_END.count_down();
        newcomer
    });
    assert!(party.finish().is_ok());
    assert!(newcomer.is_woken() && newcomer.poll().is_pending());
    assert!(barrier.wait().block().is_leader());
    assert!(!newcomer.finish().is_leader());
}

#[test]
fn a_panic_of_the_action_is_the_leaders_alone() {
    let _hang = hang_guard();
    let barrier = Barrier::with_action(2, || panic!("action"));
    for way in ways() {
        let mut party = Task::queued(barrier.wait());
        assert_panics("action", || way.wait(barrier.wait()));
        assert!(!party.finish().is_leader());
    }
}

#[test]
fn the_parties_have_a_limit() {
    const LIMIT: &str = "Barrier::MAX_PARTIES";
    let _hang = hang_guard();
    let largest = Barrier::new(Barrier::MAX_PARTIES);
    assert!(Task::new(largest.wait()).poll().is_pending());
    assert_panics(LIMIT, || Barrier::new(Barrier::MAX_PARTIES + 1));
    assert_panics(LIMIT, || Barrier::with_action(usize::MAX, || ()));
}

#[test]
fn is_unwind_safe() {
    let _hang = hang_guard();
    let barrier = Barrier::with_action(1, || panic!("action"));
    assert!(catch_unwind(|| barrier.wait().block()).is_err());
    assert_eq!(catch_unwind(move || barrier.queue_len()).unwrap(), 0);
}

#[test]
fn an_owned_wait_keeps_it_alive_until_it_ends() {
    let _hang = hang_guard();
    let barrier = Arc::new(Barrier::new(2));
    let (mut first, second) = (Task::queued(barrier.wait_owned()), barrier.wait_owned());
    let watch = Arc::downgrade(&barrier);
    drop(barrier);
    assert!(thread::spawn(|| second.block()).join().unwrap().is_leader());
    assert!(!first.finish().is_leader());
    assert_eq!(watch.strong_count(), 0);
}
