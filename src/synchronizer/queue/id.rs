//! A number by which a condition knows the queue that its waiter belongs to.
//!
//! The address would not do. If a wait is forgotten, its lock may be dropped, and the queue of
//! another lock, with another type of node, may be allocated in the same place.

use std::num::NonZeroUsize;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// No two queues ever have the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::synchronizer) struct QueueId(NonZeroUsize);

/// Few queues need an id, so each draws its own on first use. The numbers only have to differ, so
/// every access is relaxed, and loom need not explore the races.
#[derive(Default)]
pub(in crate::synchronizer) struct LazyId(AtomicUsize);

impl LazyId {
    /// `None` once a process has used up all the ids, as a 32-bit one might.
    #[inline]
    pub(in crate::synchronizer) fn get(&self) -> Option<QueueId> {
        let id = NonZeroUsize::new(self.0.load(Relaxed)).or_else(|| self.draw());
        id.map(QueueId)
    }

    #[cold]
    fn draw(&self) -> Option<NonZeroUsize> {
        static NEXT: AtomicUsize = AtomicUsize::new(1);
        let fresh = NEXT
            .fetch_update(Relaxed, Relaxed, |id| id.checked_add(1))
            .ok()?;
        let rivals = self.0.compare_exchange(0, fresh, Relaxed, Relaxed).err();
        NonZeroUsize::new(rivals.unwrap_or(fresh))
    }
}
