use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use waitline::{Event, Mutex, WaitError};

use crate::cast::*;
use crate::support::{Task, hang_guard};

#[test]
fn a_manual_event_admits_everybody_until_it_is_reset() {
    static EVENT: Event = Event::manual_reset();
    let _hang = hang_guard();
    for way in ways() {
        assert!(!EVENT.is_set());
        assert_eq!(
            way.wait(EVENT.wait().timeout(BRIEF)),
            Err(WaitError::TimedOut)
        );
        for _ in 0..2 {
            EVENT.set();
            way.wait(EVENT.wait());
            assert!(EVENT.is_set());
        }
        EVENT.reset();
        EVENT.reset();
    }
}

#[test]
fn an_auto_event_keeps_one_set_for_the_next_waiter() {
    static EVENT: Event = Event::auto_reset();
    let _hang = hang_guard();
    for way in ways() {
        EVENT.set();
        EVENT.set();
        assert!(EVENT.is_set());
        way.wait(EVENT.wait());
        assert_eq!(
            way.wait(EVENT.wait().timeout(BRIEF)),
            Err(WaitError::TimedOut)
        );
        assert!(!EVENT.is_set());
        EVENT.set();
        EVENT.reset();
        assert!(Task::new(EVENT.wait()).poll().is_pending());
    }
}

#[test]
fn a_set_followed_at_once_by_a_reset_releases_those_who_waited() {
    let _hang = hang_guard();
    for crew in crews() {
        for (event, sets) in [(Event::manual_reset(), 1), (Event::auto_reset(), CREW)] {
            crew.line_up(
                &|| event.queue_len(),
                &|_, way| way.wait(event.wait()),
                || {
                    for _ in 0..sets {
                        event.set();
                        event.reset();
                    }
                },
            );
            assert!(!event.is_set());
            assert!(Task::new(event.wait()).poll().is_pending());
        }
    }
}

#[test]
fn a_manual_pulse_is_not_for_who_comes_after_it() {
    let _hang = hang_guard();
    let event = Event::manual_reset();
    let (mut before, mut unpolled) = (Task::queued(event.wait()), Task::new(event.wait()));
    event.set();
    event.reset();
    assert!(unpolled.poll().is_pending());
    before.finish();
}

#[test]
fn an_auto_event_releases_one_waiter_for_each_set_in_order() {
    let _hang = hang_guard();
    let (event, passed) = (Event::auto_reset(), Mutex::new(Vec::new()));
    thread::scope(|scope| {
        for number in 0..CREW {
            let (event, passed) = (&event, &passed);
            spawn_queued(scope, &|| event.queue_len(), move || {
                event.wait().block();
                passed.lock().block().push(number);
            });
        }
        for released in 1..=CREW {
            event.set();
            drop(passed.lock_when(|passed| passed.len() == released).block());
            assert_eq!(
                (event.queue_len(), event.is_set()),
                (CREW - released, false)
            );
        }
    });
    assert_eq!(passed.into_inner(), [0, 1, 2, 3]);
}

#[test]
fn an_auto_event_works_as_a_baton() {
    let _hang = hang_guard();
    for crew in crews() {
        let (baton, total) = (Event::auto_reset(), AtomicUsize::new(0));
        baton.set();
        crew.run(&|_, way| {
            for _ in 0..ROUNDS {
                way.wait(baton.wait());
                total.store(total.load(Relaxed) + 1, Relaxed);
                baton.set();
            }
        });
        assert_eq!((total.into_inner(), baton.is_set()), (CREW * ROUNDS, true));
    }
}

#[test]
fn an_auto_release_that_is_dropped_goes_to_the_next_waiter_or_sets_the_event() {
    let _hang = hang_guard();
    let event = Event::auto_reset();
    let [first, mut second, third] = [(); 3].map(|()| Task::queued(event.wait()));
    event.set();
    drop(first);
    second.finish();
    event.set();
    assert!(!event.is_set());
    drop(third);
    assert!(event.is_set());
}

#[test]
fn an_owned_wait_keeps_it_alive_until_it_ends() {
    let _hang = hang_guard();
    for event in [Event::manual_reset(), Event::auto_reset()].map(Arc::new) {
        let mut queued = Task::queued(event.wait_owned());
        event.set();
        queued.finish();
        event.set();
        let (late, watch) = (event.wait_owned(), Arc::downgrade(&event));
        drop(event);
        assert_eq!(watch.strong_count(), 1);
        thread::spawn(|| late.block()).join().unwrap();
        assert_eq!(watch.strong_count(), 0);
    }
}
