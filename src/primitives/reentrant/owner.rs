//! Who holds a reentrant lock: a thread, or an `Owner`.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;
use std::num::NonZeroU64;
use std::sync::OnceLock;

use crate::Synchronizer;
use crate::primitives::epoch::Epoch;
use crate::sys::const_fn;
use crate::trace::Keeper;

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
pub(super) struct OwnerId(NonZeroU64);

/// Threads and `Owner`s are numbered apart, so that a great many `Owner`s leave threads the small
/// ids that fit an owner word.
#[derive(Clone, Copy)]
enum Kind {
    Thread,
    Owner,
}

impl OwnerId {
    pub(super) fn new(id: u64) -> Option<Self> {
        NonZeroU64::new(id).map(Self)
    }

    #[inline]
    pub(super) fn get(self) -> u64 {
        self.0.get()
    }

    #[cold]
    fn fresh(kind: Kind) -> Self {
        Self(NonZeroU64::MIN.saturating_add(2 * next_number(kind) + kind as u64))
    }

    #[inline]
    fn of_this_thread() -> Self {
        // It has no destructor and allocates nothing, so it can be read in an allocator, and while
        // other thread-locals are destroyed.
        #[cfg(not(waitline_loom))]
        thread_local!(static ID: Cell<Option<OwnerId>> = const { Cell::new(None) });
        #[cfg(waitline_loom)]
        loom::thread_local!(static ID: Cell<Option<OwnerId>> = Cell::new(None));
        ID.with(Cell::get).unwrap_or_else(|| {
            let fresh = Self::fresh(Kind::Thread);
            ID.with(|id| id.set(Some(fresh)));
            fresh
        })
    }
}

#[cfg(target_has_atomic = "64")]
fn next_number(kind: Kind) -> u64 {
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

    static NEXT: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];
    // Relaxed: the numbers only have to differ.
    NEXT[kind as usize].fetch_add(1, Relaxed)
}

/// A count of 32 bits could run out.
#[cfg(not(target_has_atomic = "64"))]
fn next_number(kind: Kind) -> u64 {
    static TAKEN: crate::sys::InternalLock<[u64; 2]> = crate::sys::InternalLock::new([0; 2]);
    let taken = &mut TAKEN.lock()[kind as usize];
    *taken += 1;
    *taken
}

impl Owner {
    const_fn! {
        /// An owner that is distinct from every other, and from every thread.
        pub const fn new() -> Self {
            Self { id: OnceLock::new(), gains: Synchronizer::new(0) }
        }
    }

    #[inline]
    fn id(&self) -> OwnerId {
        *self.id.get_or_init(|| OwnerId::fresh(Kind::Owner))
    }
}

impl Default for Owner {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Owner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Owner").field(&self.id().get()).finish()
    }
}

/// The owner of one request or guard. It is `Send` exactly if `O` is.
pub(super) struct Identity<'a, O> {
    /// `None` for a thread, which does one thing at a time, and which this cannot leave.
    pub(super) owner: Option<&'a Owner>,
    _kind: PhantomData<O>,
}

impl Identity<'_, ThreadOwner> {
    #[inline]
    pub(super) fn this_thread() -> Self {
        Self {
            owner: None,
            _kind: PhantomData,
        }
    }
}

impl<'a> Identity<'a, Owner> {
    #[inline]
    pub(super) fn of(owner: &'a Owner) -> Self {
        Self {
            owner: Some(owner),
            _kind: PhantomData,
        }
    }
}

impl<O> Identity<'_, O> {
    #[inline]
    pub(super) fn id(self) -> OwnerId {
        self.owner.map_or_else(OwnerId::of_this_thread, Owner::id)
    }

    /// It goes by the type, so that it is a constant even in a guard's `drop`.
    #[inline]
    pub(super) fn is_thread(self) -> bool {
        const { assert!(size_of::<ThreadOwner>() == 0 && size_of::<Owner>() != 0) };
        size_of::<O>() == 0
    }

    /// Whom a report names as the holder.
    #[inline]
    pub(super) fn keeper(self) -> Keeper {
        Keeper::owner(|| self.id().get(), self.is_thread())
    }

    #[inline]
    pub(super) fn announce_gain(&self) {
        if let Some(owner) = self.owner {
            owner.gains.advance(1);
        }
    }
}

impl<O> Clone for Identity<'_, O> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<O> Copy for Identity<'_, O> {}
