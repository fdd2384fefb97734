//! An atomic pointer whose tag is raced in full only between two threads.
//!
//! The tag in a queue's pointer is a hint for timing. Yet to loom each flip is a write that every
//! load of the pointer may or may not see, which multiplies the executions. So where more threads
//! race, a flip is seen by all at once, and loom is not told.

use std::ops::Deref;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{self, Relaxed};

use super::atomic::AtomicPtr;
use super::thread::CROWDED;

const TAG: usize = 0b10;

pub(crate) struct HintedPtr<T> {
    plain: AtomicPtr<T>,
    /// How the true value differs from loom's.
    hidden: AtomicUsize,
    last_loaded: AtomicUsize,
}

impl<T> HintedPtr<T> {
    pub(crate) fn new(value: *mut T) -> Self {
        Self {
            plain: AtomicPtr::new(value),
            hidden: AtomicUsize::new(0),
            last_loaded: AtomicUsize::new(value.addr()),
        }
    }

    pub(crate) fn load(&self, order: Ordering) -> *mut T {
        let value = self.translate(self.plain.load(order));
        self.last_loaded.store(value.addr(), Relaxed);
        value
    }

    pub(crate) fn swap(&self, value: *mut T, order: Ordering) -> *mut T {
        if CROWDED.get() && value.addr() ^ self.last_loaded.load(Relaxed) == TAG {
            self.hidden.fetch_xor(TAG, Relaxed);
            return value.map_addr(|address| address ^ TAG);
        }
        self.translate(self.plain.swap(self.translate(value), order))
    }

    fn translate(&self, value: *mut T) -> *mut T {
        value.map_addr(|address| address ^ self.hidden.load(Relaxed))
    }
}

/// The other operations succeed only on pointers that have never had a tag.
impl<T> Deref for HintedPtr<T> {
    type Target = AtomicPtr<T>;

    fn deref(&self) -> &AtomicPtr<T> {
        &self.plain
    }
}
