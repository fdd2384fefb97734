//! A condition as a subject, and the locks that it can wait with.

use waitline::guard::ConditionGuard;
use waitline::{Condition, Mutex, MutexGuard, Owner, ReentrantLock, ReentrantRwLock, RwLock};

use super::{CustomLock, settled};
use crate::erased::{Ask, Held};
use crate::subject::{Errand, Monitor, Plan, Signal, Subject};
use crate::tools::{keep, on_drop};

fn send(signal: Signal, condition: &Condition, guard: &impl ConditionGuard) {
    match signal {
        Signal::MoveOne => condition.signal(guard),
        Signal::MoveAll => condition.signal_all(guard),
        Signal::NotifyOne => condition.notify_one(),
    }
}

/// A flag to wait for. Whoever has seen it raised signals in turn.
struct Flag {
    raised: Mutex<bool>,
    changed: Condition,
    signal: Signal,
}

impl Flag {
    fn raise(&self, mut raised: MutexGuard<'_, bool>) {
        *raised = true;
        send(self.signal, &self.changed, &raised);
    }

    fn wait(&self) -> Ask<'_> {
        Ask::after(self.raised.lock(), |guard| {
            let wait = self.changed.wait_while(guard, |&raised| !raised);
            Ask::holding(wait, |guard| match self.signal {
                Signal::MoveAll => Box::new(guard),
                _ => on_drop(|| self.raise(guard)),
            })
        })
    }
}

fn flag(plan: Plan, signal: Signal) -> Box<dyn Subject> {
    let (raised, changed) = (build!(Mutex<bool>, plan.fair, false), Condition::new());
    subject!(Flag { raised, changed, signal }, |it| it.changed,
        shut: |it| on_drop(|| it.raise(it.raised.lock().block())),
        ask: Flag::wait,
        queue_len: |it| settled(it.changed.queue_len(), it.raised.is_locked()),
        inspect: |it| drop((it.changed.waiters(), it.raised.waiters())),
        is_whole: |it| !it.raised.has_waiters() && it.raised.try_lock().is_some(),
    )
}

pub fn signal(plan: Plan) -> Box<dyn Subject> {
    flag(plan, Signal::MoveOne)
}

pub fn signal_all(plan: Plan) -> Box<dyn Subject> {
    flag(plan, Signal::MoveAll)
}

pub fn notify_one(plan: Plan) -> Box<dyn Subject> {
    flag(plan, Signal::NotifyOne)
}

macro_rules! monitor {
    ($name:ident: $type:ty = $value:expr, $lock:ident($($argument:expr)?)) => {
        pub fn $name(plan: Plan) -> Box<dyn Monitor> {
            Box::new(build!($type, plan.fair, $value))
        }

        impl Monitor for $type {
            fn lock(&'static self) -> Ask<'static> {
                Ask::new(<$type>::$lock(self, $($argument)?))
            }

            fn queue_len(&self) -> usize {
                <$type>::queue_len(self)
            }

            fn wait(&'static self, on: &'static Condition, before: Errand) -> Ask<'static> {
                Ask::after(<$type>::$lock(self, $($argument)?), move |guard| {
                    before();
                    Ask::new(on.wait(guard))
                })
            }

            fn signal(&'static self, on: &Condition, signals: &[Signal]) -> Held<'static> {
                let guard = <$type>::$lock(self, $($argument)?).block();
                signals.iter().for_each(|&signal| send(signal, on, &guard));
                Box::new(guard)
            }
        }
    };
}

monitor!(on_mutex: Mutex<()> = (), lock());
monitor!(on_rwlock: RwLock<()> = (), write());
monitor!(on_reentrant: ReentrantLock<()> = (), lock_as(keep(Owner::new())));
monitor!(on_reentrant_rwlock: ReentrantRwLock<()> = (), write_as(keep(Owner::new())));
monitor!(on_custom: CustomLock = 1, acquire(1));
