//! Synchronizers as a user would write them.

use waitline::{Mode, Policy, Synchronizer};

use crate::erased::Ask;
use crate::subject::{Plan, Subject};
use crate::tools::on_drop;

/// The state is what is free, and a claim is how much of it is wanted.
pub struct Units<const EXCLUSIVE: bool>;

pub type CustomLock = Synchronizer<Units<true>>;

impl<const EXCLUSIVE: bool> Policy for Units<EXCLUSIVE> {
    type Claim = usize;

    fn mode(_: usize) -> Mode {
        if EXCLUSIVE {
            Mode::Exclusive
        } else {
            Mode::Shared
        }
    }

    fn acquire(free: usize, wanted: usize) -> Option<usize> {
        free.checked_sub(wanted)
    }

    fn release(free: usize, wanted: usize) -> usize {
        free + wanted
    }
}

struct Raised;

impl Policy for Raised {
    type Claim = ();

    fn mode((): ()) -> Mode {
        Mode::Watch
    }

    fn acquire(flag: usize, (): ()) -> Option<usize> {
        (flag == 1).then_some(flag)
    }

    fn release(_: usize, (): ()) -> usize {
        unreachable!("a watcher takes nothing")
    }
}

pub fn custom_lock(plan: Plan) -> Box<dyn Subject> {
    subject!(build!(CustomLock, plan.fair, 1), |it| it,
        shut: |it| Box::new(it.acquire(1).block()),
        ask: |it| Ask::new(it.acquire(1)),
        is_whole: |it| it.state() == 1 && it.try_acquire(1).is_some(),
    )
}

pub fn custom_pool(plan: Plan) -> Box<dyn Subject> {
    subject!(build!(Synchronizer<Units<false>>, plan.fair, 3), |it| it,
        shut: |it| on_drop({
            it.acquire(1).block().forget();
            || it.release(1)
        }),
        ask: |it| Ask::new(it.acquire(3)),
        ask_small: |it| Ask::new(it.acquire(1)),
        is_whole: |it| it.try_acquire(3).is_some_and(|_all| it.state() == 0),
    )
}

pub fn custom_watch(_: Plan) -> Box<dyn Subject> {
    subject!(Synchronizer::<Raised>::new(0), |it| it,
        shut: |it| on_drop(|| _ = it.update(|_| 1)),
        ask: |it| Ask::new(it.acquire(())),
        is_whole: |it| it.try_acquire(()).is_some(),
    )
}
