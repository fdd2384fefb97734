//! A closure that its holder can call with no bound on its type.
//!
//! To prove a task `Send`, the compiler forgets the lifetimes in it. It then cannot show that
//! `F: FnMut(&T)` if `T` has one, and so that a request is a future, as `join!` needs. Here the bound
//! is shown once, where the request is made.

use std::ptr::NonNull;

pub(super) struct Predicate<F, T: ?Sized> {
    closure: F,
    /// Its type does not name `F`, which would make requests invariant in that.
    call: unsafe fn(NonNull<()>, &T) -> bool,
}

impl<F, T: ?Sized> Predicate<F, T> {
    #[inline]
    pub(super) fn new(closure: F) -> Self
    where
        F: FnMut(&T) -> bool,
    {
        let call = call::<F, T>;
        Self { closure, call }
    }

    #[inline]
    pub(super) fn holds_for(&mut self, value: &T) -> bool {
        // SAFETY: `call` was made for this closure, which is never replaced. Subtyping may since have
        // changed the lifetimes in `F`, but neither the value nor its layout.
        unsafe { (self.call)(NonNull::from(&mut self.closure).cast(), value) }
    }
}

/// # Safety
///
/// `closure` is an exclusive borrow of an `F`.
unsafe fn call<F: FnMut(&T) -> bool, T: ?Sized>(closure: NonNull<()>, value: &T) -> bool {
    // SAFETY: the caller's promise.
    let closure = unsafe { closure.cast::<F>().as_mut() };
    closure(value)
}
