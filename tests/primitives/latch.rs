use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use waitline::Latch;

use crate::cast::*;
use crate::support::{Task, hang_guard};

#[test]
fn opens_at_zero_and_not_before() {
    static LATCH: Latch = Latch::new(2);
    let _hang = hang_guard();
    let mut waiters = [(); 3].map(|()| Task::queued(LATCH.wait()));
    LATCH.count_down();
    assert_eq!((LATCH.count(), LATCH.is_open()), (1, false));
    assert!(
        waiters
            .iter_mut()
            .all(|waiter| !waiter.is_woken() && waiter.poll().is_pending())
    );
    LATCH.count_down();
    assert_eq!((LATCH.count(), LATCH.is_open()), (0, true));
    assert!(waiters.iter().all(|waiter| waiter.wakes() == 1));
    waiters.iter_mut().for_each(Task::ready);
}

#[test]
fn releases_every_waiter() {
    let _hang = hang_guard();
    for crew in crews() {
        let latch = Latch::new(1);
        let pass = |_, way: Way| way.wait(latch.wait());
        crew.line_up(&|| latch.queue_len(), &pass, || latch.count_down());
        assert!(!latch.has_waiters());
    }
}

#[test]
fn whoever_passes_sees_the_work_before_each_count_down() {
    let _hang = hang_guard();
    for crew in crews() {
        let (latch, done) = (Latch::new(CREW), AtomicUsize::new(0));
        crew.run(&|_, way| {
            done.fetch_add(1, Relaxed);
            latch.count_down();
            way.wait(latch.wait());
            assert_eq!(done.load(Relaxed), CREW);
        });
    }
}

#[test]
fn a_latch_of_zero_is_open_and_stays_so_when_counted_down() {
    let _hang = hang_guard();
    for way in ways() {
        let latch = Latch::new(0);
        way.wait(latch.wait());
        latch.count_down();
        assert_eq!((latch.count(), latch.is_open()), (0, true));
        way.wait(latch.wait());
    }
}

#[test]
fn the_count_has_a_limit() {
    let _hang = hang_guard();
    let latch = Latch::new(Latch::MAX_COUNT);
    latch.count_down();
    assert_eq!(latch.count(), Latch::MAX_COUNT - 1);
    assert_panics("Latch::MAX_COUNT", || Latch::new(Latch::MAX_COUNT + 1));
}
