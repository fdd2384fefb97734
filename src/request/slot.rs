//! The part of a wait that is built only if it has to wait.

use std::mem::ManuallyDrop;
use std::pin::Pin;

/// A pinned `Option` whose drop is one inlined test while it is empty.
///
/// The compiler will not inline the drop of a plain one with a node in it, and the call then costs
/// more than an operation that need not wait.
pub(crate) struct Slot<T>(ManuallyDrop<Option<T>>);

impl<T> Slot<T> {
    #[inline]
    pub(crate) const fn empty() -> Self {
        Self(ManuallyDrop::new(None))
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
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

impl<T> Drop for Slot<T> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_empty() {
            self.clear();
        }
    }
}
