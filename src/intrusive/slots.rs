//! A short vector on the stack.

use std::mem::{self, MaybeUninit};
use std::slice;

/// Up to `N` values. It has no `drop`, so those that are not drained are leaked.
pub(super) struct Slots<T, const N: usize> {
    /// The first `len` are initialised. Most uses fill one or none, so the rest are not.
    slots: [MaybeUninit<T>; N],
    len: usize,
}

impl<T, const N: usize> Slots<T, N> {
    #[inline]
    pub(super) const fn new() -> Self {
        Self {
            slots: [const { MaybeUninit::uninit() }; N],
            len: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds what `make` gives, if anything. Should there be no room, it panics before it has a value
    /// to drop.
    #[inline(always)]
    pub(super) fn push(&mut self, make: impl FnOnce() -> Option<T>) {
        let slot = &mut self.slots[self.len];
        if let Some(value) = make() {
            slot.write(value);
            self.len += 1;
        }
    }

    #[inline]
    pub(super) fn as_slice(&self) -> &[T] {
        // SAFETY: the first `len` are initialised.
        unsafe { slice::from_raw_parts(self.slots.as_ptr().cast(), self.len) }
    }

    /// Gives the values to `take`, in the order in which they were pushed.
    #[inline(always)]
    pub(super) fn drain(&mut self, mut take: impl FnMut(T)) {
        for slot in &self.slots[..mem::take(&mut self.len)] {
            // SAFETY: it is initialised, and no longer counts as such, so it is read only once.
            take(unsafe { slot.assume_init_read() });
        }
    }
}
