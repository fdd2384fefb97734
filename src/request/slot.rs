//! A part of a wait that is empty by the time that it is dropped, unless it had to wait.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::pin::Pin;

/// An `Option` whose drop is one inlined test while it is empty.
///
/// The compiler will not inline the drop of a plain one with a node or a hold in it, and the call
/// then costs more than an operation that need not wait.
pub(crate) struct Slot<T>(ManuallyDrop<Option<T>>);

impl<T> Slot<T> {
    #[inline]
    pub(crate) const fn empty() -> Self {
        Self::of(None)
    }

    #[inline]
    pub(crate) const fn of(content: Option<T>) -> Self {
        Self(ManuallyDrop::new(content))
    }

    #[inline]
    pub(crate) fn content(self: Pin<&mut Self>) -> Pin<&mut Option<T>> {
        // SAFETY: the content is pinned with the slot, which is `Unpin` only if that is. Nothing
        // here moves it, and it is dropped in place.
        unsafe { self.map_unchecked_mut(|slot| &mut *slot.0) }
    }

    #[inline(always)]
    pub(crate) fn get_or_insert_with(
        self: Pin<&mut Self>,
        make: impl FnOnce() -> T,
    ) -> Pin<&mut T> {
        let mut content = self.content();
        if content.is_none() {
            content.set(Some(make()));
        }
        content.as_pin_mut().expect("just set")
    }

    #[inline(never)]
    fn clear(&mut self) {
        *self.0 = None;
    }
}

impl<T> Deref for Slot<T> {
    type Target = Option<T>;

    #[inline]
    fn deref(&self) -> &Option<T> {
        &self.0
    }
}

impl<T> DerefMut for Slot<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Option<T> {
        &mut self.0
    }
}

impl<T> Drop for Slot<T> {
    #[inline]
    fn drop(&mut self) {
        if self.is_some() {
            self.clear();
        }
    }
}
