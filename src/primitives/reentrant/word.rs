//! The owner word: who holds a reentrant lock and how often, while one word can say so.
//!
//! | Bits, on a 64-bit target | Meaning                |
//! |--------------------------|------------------------|
//! | 0 to 9                   | the owner's writes     |
//! | 10 to 19                 | its reads              |
//! | 20 up                    | its id, which is not 0 |
//!
//! With no id, the word is `VACANT` or `INFLATED`. Since the id and the counts change together, an
//! `Owner` that is on several threads at once cannot count a hold towards its successor.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::ledger::{Exit, Tally};
use super::owner::{Identity, OwnerId};
use crate::primitives::rwlock::policy::Access;
use crate::sys::{AtomicUsize, const_fn};

/// A model can reach a limit of three.
const COUNT_BITS: u32 = if cfg!(waitline_loom) {
    2
} else {
    usize::BITS / 6
};
const MAX_COUNT: usize = (1 << COUNT_BITS) - 1;
const ID_SHIFT: u32 = 2 * COUNT_BITS;

/// Nobody holds the lock, or whoever does has only just acquired it.
const VACANT: Record = Record(0);
/// The ledger has the holders. Only whoever has locked the ledger stores or replaces this. It
/// counts no write, which `exit_inner_write` relies on.
const INFLATED: Record = Record(1 << COUNT_BITS);

pub(super) struct OwnerWord(AtomicUsize);

/// A value that the word had.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Record(usize);

#[inline]
fn one(access: Access) -> usize {
    match access {
        Access::Write => 1,
        _ => 1 << COUNT_BITS,
    }
}

impl Record {
    /// A first hold, or `None` if the id is too large for the word.
    #[inline]
    fn first(id: OwnerId, access: Access) -> Option<Self> {
        let id = usize::try_from(id.get()).ok()?;
        (id <= usize::MAX >> ID_SHIFT).then(|| Self(id << ID_SHIFT | one(access)))
    }

    #[inline]
    pub(super) fn is_vacant(self) -> bool {
        self == VACANT
    }

    #[inline]
    pub(super) fn is_inflated(self) -> bool {
        self == INFLATED
    }

    #[inline]
    pub(super) fn names(self, id: OwnerId) -> bool {
        (self.0 >> ID_SHIFT) as u64 == id.get()
    }

    pub(super) fn owner(self) -> Option<OwnerId> {
        OwnerId::new((self.0 >> ID_SHIFT) as u64)
    }

    #[inline]
    pub(super) fn tally(self) -> Tally {
        Tally {
            reads: self.0 >> COUNT_BITS & MAX_COUNT,
            writes: self.0 & MAX_COUNT,
        }
    }

    #[inline]
    fn counts(self) -> usize {
        self.0 & ((1 << ID_SHIFT) - 1)
    }
}

/// Whatever declines here, also by losing a race, is left for the ledger to do.
impl OwnerWord {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self(AtomicUsize::new(VACANT.0))
        }
    }

    #[inline]
    pub(super) fn load(&self) -> Record {
        // Relaxed: a thread finds its id only if it stored that itself. For an `Owner`, `replace`
        // or the ledger's lock confirms what was seen.
        Record(self.0.load(Relaxed))
    }

    /// Records the first hold of an owner that has just acquired `access` underneath.
    #[inline]
    pub(super) fn begin(&self, id: OwnerId, access: Access) -> bool {
        let Some(first) = Record::first(id, access) else {
            return false;
        };
        // Only a holder changes a vacant word, and a writer is the only holder.
        self.load().is_vacant() && self.replace(VACANT, first, access == Access::Write)
    }

    /// Counts another hold in `seen`, which names `who`.
    #[inline]
    pub(super) fn reenter<O>(&self, seen: Record, who: Identity<'_, O>, access: Access) -> bool {
        let Tally { reads, writes } = seen.tally();
        let is_possible = match access {
            Access::Write => (1..MAX_COUNT).contains(&writes),
            _ => reads < MAX_COUNT,
        };
        let is_alone = who.is_thread() && writes != 0;
        is_possible && self.replace(seen, Record(seen.0 + one(access)), is_alone)
    }

    /// Takes a thread's write guard out of the count if that leaves another write.
    #[inline]
    pub(super) fn exit_inner_write(&self) -> bool {
        let seen = self.load();
        let is_inner = seen.tally().writes > 1;
        if is_inner {
            self.store(Record(seen.0 - one(Access::Write)));
        }
        is_inner
    }

    /// Takes one of the guards of `who` out of the count.
    pub(super) fn exit<O>(&self, who: Identity<'_, O>, access: Access) -> Option<Exit> {
        let seen = self.load();
        if seen.is_inflated() {
            return None;
        }
        let is_write = access == Access::Write;
        let is_alone = who.is_thread() && (is_write || seen.tally().writes != 0);
        if seen.counts() == one(access) {
            let exit = Exit::Release(access);
            return self.replace(seen, VACANT, is_alone).then_some(exit);
        }
        let exit = match is_write && seen.tally().writes == 1 {
            false => Exit::Keep,
            true if is_alone => Exit::Downgrade,
            // An `Owner`'s last read could end on another thread before the lock is downgraded.
            true => return None,
        };
        let fewer = Record(seen.0 - one(access));
        self.replace(seen, fewer, is_alone).then_some(exit)
    }

    /// Takes a guard of `who` out of the count if it is the only one.
    #[inline]
    pub(super) fn vacate<O>(&self, who: Identity<'_, O>, access: Access) -> bool {
        let seen = self.load();
        let is_only = seen.counts() == one(access) && !seen.is_inflated();
        is_only && self.replace(seen, VACANT, who.is_thread() && access == Access::Write)
    }

    /// Hands the record over to the ledger if `may` agrees. Gives what the word was, in `Err` if
    /// it has not changed.
    pub(super) fn inflate(&self, may: impl Fn(Record) -> bool) -> Result<Record, Record> {
        let inflate = |word| (word != INFLATED.0 && may(Record(word))).then_some(INFLATED.0);
        // Acquire: as in `replace`. Whoever sees the result takes the ledger's lock, which we hold.
        let before = self.0.fetch_update(Acquire, Relaxed, inflate);
        before.map(Record).map_err(Record)
    }

    /// Follows the end of the ledger's last entry.
    pub(super) fn deflate(&self) {
        // Relaxed: nobody holds the lock, and the synchronizer orders those who will.
        self.0.store(VACANT.0, Relaxed);
    }

    /// `is_alone` says that nobody else can change the word now, which spares an atomic operation.
    /// That is so for a thread that writes: readers, who might inflate the word, are kept out.
    #[inline]
    fn replace(&self, seen: Record, next: Record, is_alone: bool) -> bool {
        if is_alone {
            self.store(next);
            return true;
        }
        // AcqRel: an `Owner`'s threads pair up here, so that its last exit comes after the others.
        (self.0.compare_exchange(seen.0, next.0, AcqRel, Relaxed)).is_ok()
    }

    #[inline]
    fn store(&self, next: Record) {
        // Release: pairs with the exchanges, so that an `Owner` that re-enters on another thread
        // sees what the lock's earlier holders did.
        self.0.store(next.0, Release);
    }
}
