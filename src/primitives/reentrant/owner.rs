//! Who holds a reentrant lock: a thread, or an `Owner`.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::Synchronizer;
use crate::primitives::epoch::Epoch;
use crate::sys::const_fn;

/// An identity under which a task, or anything else, holds reentrant locks.
///
/// Whoever presents the same `Owner` enters at once, even from another thread. That is why the
/// `_as` methods ask for a value that is `Sync`.
///
/// # Examples
///
/// ```
/// use waitline::{Owner, ReentrantLock};
///
/// let (lock, me, other) = (ReentrantLock::new(()), Owner::new(), Owner::new());
/// futures::executor::block_on(async {
///     let _outer = lock.lock_as(&me).await;
///     let _inner = lock.lock_as(&me).await;
///     assert_eq!(lock.hold_count_as(&me), 2);
///     assert!(lock.try_lock_as(&other).is_none());
/// });
/// ```
pub struct Owner {
    id: OnceLock<OwnerId>,
    /// Moves on whenever this owner gains a lock, so that its other requests can re-enter.
    pub(super) gains: Synchronizer<Epoch>,
}

/// Marks a reentrant guard as its thread's, which keeps the guard on that thread.
///
/// It is the default for the `O` of [`ReentrantLockGuard`](crate::ReentrantLockGuard) and the like.
/// The other choice is [`Owner`].
#[derive(Debug)]
pub struct ThreadOwner(PhantomData<*const ()>);

// SAFETY: it has no data. It is not `Send`, which is all that it is for.
unsafe impl Sync for ThreadOwner {}

/// Never used twice, so a thread that leaks a guard and exits leaves no heir.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct OwnerId(u64);

impl OwnerId {
    fn fresh() -> Self {
        // A mutex, since not every target has 64-bit atomics and 32 bits could run out.
        static LAST: Mutex<u64> = Mutex::new(0);
        let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
        *last += 1;
        Self(*last)
    }

    #[inline]
    fn of_this_thread() -> Self {
        // It has no destructor, so it can be read while other thread-locals are destroyed.
        #[cfg(not(waitline_loom))]
        thread_local!(static ID: Cell<Option<OwnerId>> = const { Cell::new(None) });
        #[cfg(waitline_loom)]
        loom::thread_local!(static ID: Cell<Option<OwnerId>> = Cell::new(None));
        ID.with(|id| {
            let known = id.get().unwrap_or_else(Self::fresh);
            id.set(Some(known));
            known
        })
    }
}

impl Owner {
    const_fn! {
        /// An owner that is distinct from every other, and from every thread.
        pub const fn new() -> Self {
            Self { id: OnceLock::new(), gains: Synchronizer::new(0) }
        }
    }

    fn id(&self) -> OwnerId {
        *self.id.get_or_init(OwnerId::fresh)
    }
}

impl Default for Owner {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Owner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Owner").field(&self.id().0).finish()
    }
}

/// The owner of one request or guard. It is `Send` exactly if `O` is.
pub(super) struct Identity<'a, O> {
    pub(super) id: OwnerId,
    /// `None` for a thread, which makes one request at a time.
    pub(super) owner: Option<&'a Owner>,
    _kind: PhantomData<O>,
}

impl Identity<'_, ThreadOwner> {
    #[inline]
    pub(super) fn this_thread() -> Self {
        Self {
            id: OwnerId::of_this_thread(),
            owner: None,
            _kind: PhantomData,
        }
    }
}

impl<'a> Identity<'a, Owner> {
    pub(super) fn of(owner: &'a Owner) -> Self {
        Self {
            id: owner.id(),
            owner: Some(owner),
            _kind: PhantomData,
        }
    }
}

impl<O> Identity<'_, O> {
    pub(super) fn announce_gain(&self) {
        if let Some(owner) = self.owner {
            owner.gains.update(Epoch::after);
        }
    }
}

impl<O> Clone for Identity<'_, O> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<O> Copy for Identity<'_, O> {}
