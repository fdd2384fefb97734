//! Both kinds of event.

use std::sync::atomic::Ordering::Relaxed;

use super::harness::*;
use crate::Event;
use crate::sys::AtomicBool;

const KINDS: [fn() -> Event; 2] = [Event::manual_reset, Event::auto_reset];

fn publish(data: &Data, event: &Event) {
    data.bump();
    event.set();
}

#[test]
fn a_waiter_sees_what_came_before_the_set() {
    fn model<const KIND: usize>(case: Case) {
        let (event, data) = (KINDS[KIND](), Data::new());
        race!(
            {
                case.wait(event.wait());
                assert_eq!(data.get(), 1);
            },
            publish(&data, &event)
        );
        assert_eq!(event.is_set(), !event.is_auto_reset());
    }
    check(WAYS_AND_SPINNING, model::<0>);
    check(WAYS_AND_SPINNING, model::<1>);
}

#[test]
fn a_look_sees_what_came_before_the_set() {
    check(ONCE, |_| {
        for kind in KINDS {
            let (event, data) = (kind(), Data::new());
            race!(
                assert!(!event.is_set() || data.get() == 1),
                publish(&data, &event)
            );
        }
    });
}

#[test]
fn a_set_and_a_racing_reset_release_those_who_waited() {
    fn model<const KIND: usize>(_: Case) {
        let event = KINDS[KIND]();
        let waiter = Task::queued(event.wait());
        race!(event.set(), event.reset(), waiter.complete());
    }
    check(ONCE, model::<0>);
    check(ONCE, model::<1>);
}

#[test]
fn a_reset_sees_what_came_before_the_set_that_it_undoes() {
    fn model<const KIND: usize>(case: Case) {
        let (event, work) = (KINDS[KIND](), AtomicBool::new(false));
        let consume = || {
            event.reset();
            if !work.load(Relaxed) {
                case.wait(event.wait());
            }
        };
        race!(consume(), {
            work.store(true, Relaxed);
            event.set();
        });
    }
    check(ONCE, model::<0>);
    check(ONCE, model::<1>);
}

#[test]
fn an_arrival_between_two_sets_is_released() {
    fn model<const KIND: usize>(case: Case) {
        let event = KINDS[KIND]();
        race!(case.wait(event.wait()), {
            event.set();
            event.reset();
            event.set();
        });
    }
    check(WAYS, model::<0>);
    check(WAYS, model::<1>);
}

#[test]
fn racing_automatic_sets_release_one_waiter_each() {
    check(ONCE, |_| {
        let event = Event::auto_reset();
        let [first, second, mut third] = [(); 3].map(|()| Task::queued(event.wait()));
        race!(event.set(), {
            event.set();
            first.finish();
        });
        second.finish();
        assert!(third.poll().is_pending());
    });
}

#[test]
fn an_arrival_does_not_take_the_automatic_set_of_an_earlier_waiter() {
    check(ONCE, |_| {
        let event = Event::auto_reset();
        let (first, mut second) = (Task::queued(event.wait()), Task::new(event.wait()));
        race!(assert!(second.poll().is_pending()), {
            event.set();
            first.finish();
        });
        event.set();
        second.finish();
    });
}

#[test]
fn a_cancelled_waiter_hands_on_an_automatic_set() {
    check(ONCE, |_| {
        let (event, data) = (Event::auto_reset(), Data::new());
        let [first, second] = [(); 2].map(|()| Task::queued(event.wait()));
        race!(publish(&data, &event), {
            drop(first);
            second.finish();
            assert_eq!(data.get(), 1);
        });
        assert!(Task::new(event.wait()).poll().is_pending());
    });
}

#[test]
fn an_arrival_gets_the_automatic_set_of_a_cancelled_waiter() {
    check(WAYS, |case| {
        let event = Event::auto_reset();
        let first = Task::queued(event.wait());
        event.set();
        race!(case.wait(event.wait()), drop(first));
        assert!(Task::new(event.wait()).poll().is_pending());
    });
}
