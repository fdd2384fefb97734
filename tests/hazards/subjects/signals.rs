//! The primitives that wait for something to happen, or for somebody to come.

use std::future::pending;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use waitline::{Barrier, Event, FutureTask, Latch, Notify, OnceCell, SynchronousQueue, WaitGroup};

use crate::erased::{Ask, Held};
use crate::subject::{Plan, Subject};
use crate::support::Task;
use crate::tools::{forget, on_drop};

pub fn latch(_: Plan) -> Box<dyn Subject> {
    subject!(Latch::new(1), |it| it,
        shut: |it| on_drop(|| it.count_down()),
        ask: |it| Ask::new(it.wait()),
        is_whole: Latch::is_open,
    )
}

pub fn owned_latch(_: Plan) -> Box<dyn Subject> {
    subject!(Arc::new(Latch::new(1)), |it| it,
        shut: |it| on_drop(|| it.count_down()),
        ask: |it| Ask::new(it.wait_owned()),
        is_whole: |it| it.is_open(),
    )
}

pub fn manual_event(_: Plan) -> Box<dyn Subject> {
    subject!(Event::manual_reset(), |it| it,
        shut: set_later,
        ask: |it| Ask::new(it.wait()),
        is_whole: Event::is_set,
    )
}

pub fn auto_event(_: Plan) -> Box<dyn Subject> {
    subject!(Event::auto_reset(), |it| it,
        shut: set_later,
        ask: |it| Ask::holding(it.wait(), |()| set_later(it)),
        is_whole: admits_exactly_one,
    )
}

/// Of the two kinds, it is the auto-reset one that has something to undo when it is cancelled.
pub fn owned_event(_: Plan) -> Box<dyn Subject> {
    subject!(Arc::new(Event::auto_reset()), |it| it,
        shut: |it| set_later(it),
        ask: |it| Ask::holding(it.wait_owned(), |()| set_later(it)),
        is_whole: |it| admits_exactly_one(it),
    )
}

fn admits_exactly_one(event: &Event) -> bool {
    let passes = || Ask::new(event.wait()).try_once().is_ok();
    event.is_set() && passes() && !passes()
}

fn set_later(event: &Event) -> Held<'_> {
    on_drop(|| event.set())
}

pub fn wait_group(_: Plan) -> Box<dyn Subject> {
    subject!(WaitGroup::new(), |it| it,
        shut: |it| Box::new(it.token()),
        ask: |it| Ask::new(it.wait()),
        is_whole: |it| it.count() == 0,
    )
}

/// One notification goes round: whoever gets it calls `notify` in turn.
fn notification(notify: fn(&Notify)) -> Box<dyn Subject> {
    subject!((Notify::new(), notify), |(it, _)| it,
        shut: |(it, notify)| on_drop(move || notify(it)),
        ask: |(it, notify)| Ask::holding(it.notified(), move |()| on_drop(move || notify(it))),
        is_whole: |(it, _)| is_stored(it) && !is_stored(it),
    )
}

fn is_stored(notify: &Notify) -> bool {
    Ask::new(notify.notified()).try_once().is_ok()
}

pub fn notify_first(_: Plan) -> Box<dyn Subject> {
    notification(Notify::notify_one)
}

pub fn notify_last(_: Plan) -> Box<dyn Subject> {
    notification(Notify::notify_last)
}

pub fn notify_waiters(_: Plan) -> Box<dyn Subject> {
    subject!(Notify::new(), |it| it,
        shut: |it| on_drop(|| it.notify_waiters()),
        ask: |it| Ask::new(it.notified()),
        is_whole: |it| !is_stored(it),
    )
}

pub fn once_wait(_: Plan) -> Box<dyn Subject> {
    subject!(OnceCell::<u8>::new(), |it| it,
        shut: |it| on_drop(|| it.set(7).unwrap()),
        ask: |it| Ask::new(it.wait()),
        is_whole: |it| it.get() == Some(&7),
    )
}

/// It is shut by an initialiser that never ends, and opened by cancelling that.
pub fn once_init(_: Plan) -> Box<dyn Subject> {
    subject!(OnceCell::<u8>::new(), |it| it,
        shut: |it| Box::new(Task::queued(it.get_or_init_async(pending()))),
        ask: |it| Ask::new(it.get_or_init(|| 7)),
        is_whole: |it| it.get() == Some(&7) || it.set(7).is_ok(),
    )
}

pub fn future_task(_: Plan) -> Box<dyn Subject> {
    subject!(FutureTask::new(|| 7_u8), |it| it,
        shut: |it| on_drop(|| assert!(it.run())),
        ask: |it| Ask::new(it.get()),
        is_whole: |it| it.is_done() && it.get().block() == Ok(&7),
    )
}

/// It has more parties than the scenario has requests, and is opened by supplying the rest.
pub fn barrier(plan: Plan) -> Box<dyn Subject> {
    subject!((Barrier::new(plan.room + 1), plan.room), |(it, _)| it,
        shut: |(it, _)| on_drop(|| _ = complete_round(it)),
        ask: |(it, _)| Ask::new(it.wait()),
        is_whole: |(it, room)| complete_round(it) == *room,
    )
}

pub fn owned_barrier(plan: Plan) -> Box<dyn Subject> {
    subject!((Arc::new(Barrier::new(plan.room + 1)), plan.room), |(it, _)| it,
        shut: |(it, _)| on_drop(|| _ = complete_round(it)),
        ask: |(it, _)| Ask::new(it.wait_owned()),
        is_whole: |(it, room)| complete_round(it) == *room,
    )
}

/// Returns how many parties had to wait.
fn complete_round(barrier: &Barrier) -> usize {
    let arrive = || {
        let mut party = Task::new(barrier.wait());
        party.poll().is_pending().then_some(party)
    };
    Vec::from_iter(std::iter::from_fn(arrive)).len()
}

pub fn put(_: Plan) -> Box<dyn Subject> {
    subject!(SynchronousQueue::<u8>::new(), |it| it,
        shut: |it| on_drop(|| while it.has_waiters() { _ = it.try_take() }),
        ask: |it| Ask::new(it.put(7)),
        is_whole: |it| it.try_take().is_none(),
    )
}

/// One value that goes round: whoever takes it offers it again.
#[derive(Default)]
struct Baton {
    queue: SynchronousQueue<u8>,
    on_offer: AtomicUsize,
}

impl Baton {
    fn offer_later(&self) -> Held<'_> {
        on_drop(|| {
            self.on_offer.fetch_add(1, SeqCst);
            // Nobody stays for the put, so it is forgotten, which leaves its value on offer.
            let mut put = Task::new(self.queue.put(7));
            _ = put.poll();
            forget(put);
        })
    }
}

pub fn take(_: Plan) -> Box<dyn Subject> {
    subject!(Baton::default(), |it| it.queue,
        shut: Baton::offer_later,
        ask: |it| Ask::holding(it.queue.take(), |_| {
            it.on_offer.fetch_sub(1, SeqCst);
            it.offer_later()
        }),
        queue_len: |it| it.queue.queue_len().saturating_sub(it.on_offer.load(SeqCst)),
        is_whole: |it| [it.queue.try_take(), it.queue.try_take()] == [Some(7), None],
    )
}
