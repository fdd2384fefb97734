//! The values of putters that did not stay for the handoff.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::{Acquire, Release};

use crate::sys::{AtomicBool, InternalGuard, InternalLock, const_fn};

pub(super) struct Promised<T> {
    values: InternalLock<VecDeque<T>>,
    /// Most queues never have such a value, and this spares their takers the lock.
    has_any: AtomicBool,
}

pub(super) struct Locked<'a, T> {
    values: InternalGuard<'a, VecDeque<T>>,
    has_any: &'a AtomicBool,
}

impl<T> Promised<T> {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { values: InternalLock::new(VecDeque::new()), has_any: AtomicBool::new(false) }
        }
    }

    pub(super) fn lock(&self) -> Locked<'_, T> {
        let (values, has_any) = (self.values.lock(), &self.has_any);
        Locked { values, has_any }
    }

    /// For a taker with a token, which orders it after the `push` that the token was issued for.
    #[inline]
    pub(super) fn pop(&self) -> Option<T> {
        // Acquire: pairs with `publish`. If another taker had that value in place of a putter's,
        // this one has to see that putter.
        self.has_any.load(Acquire).then(|| self.lock().pop())?
    }
}

impl<T> Locked<'_, T> {
    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    pub(super) fn push(&mut self, value: T) {
        self.values.push_back(value);
        self.publish();
    }

    pub(super) fn pop(&mut self) -> Option<T> {
        let value = self.values.pop_front();
        self.publish();
        value
    }

    fn publish(&self) {
        // Release: pairs with `Promised::pop`.
        self.has_any.store(!self.values.is_empty(), Release);
    }
}
