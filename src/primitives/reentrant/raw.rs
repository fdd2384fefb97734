//! A reentrant lock without its value, and a hold on it.

use std::mem;

use super::holders::Holders;
use super::ledger::{Entry, Exit, Reentry, Serial, Suspension, Tally};
use super::owner::Identity;
use crate::primitives::rwlock::policy::{Access, FREE, ReadWrite};
use crate::synchronizer::{Holding, Order};
use crate::sys::{TrackedCell, const_fn};
use crate::trace::HoldNote;
use crate::{Hold, Synchronizer, Waiter};

const LET_GO: &str = "this guard's lock was let go by a condition wait with another of its guards";

/// An owner has one claim on the synchronizer, however many guards it has: a write if any of them
/// writes, and otherwise a read.
pub(crate) struct Reentrant {
    pub(super) synchronizer: Synchronizer<ReadWrite>,
    holders: Holders,
}

/// A reentrant lock with its value.
///
/// # Safety
///
/// Through `&self` the cell is only ever read, and only by guards with a tenancy of this core. If
/// the value is not `Sync`, no two threads can be tenants at once.
pub(crate) unsafe trait ReentrantValue {
    type Value: ?Sized;

    fn parts(&self) -> (&Reentrant, &TrackedCell<Self::Value>);
}

/// One of an owner's holds, which ends when this is dropped.
pub struct Tenancy<'a, O> {
    core: &'a Reentrant,
    who: Identity<'a, O>,
    entry: Entry,
}

/// An owner that has let go of the lock. If this is dropped, its guards never hold that again.
pub struct Absence<'a, O> {
    core: &'a Reentrant,
    who: Identity<'a, O>,
    /// The waiting guard's place among the owner's other guards, if there are any.
    set_aside: Option<Tenancy<'a, O>>,
}

/// The owner only reads, and asks to write.
pub(super) struct WouldDeadlock;

impl Reentrant {
    const_fn! {
        pub(super) const fn new(order: Order) -> Self {
            Self { synchronizer: Synchronizer::with_order(FREE, order), holders: Holders::new() }
        }
    }

    pub(super) fn tally<O>(&self, who: Identity<'_, O>) -> Tally {
        self.holders.tally(who)
    }

    pub(super) fn is_locked(&self) -> bool {
        self.synchronizer.state() != FREE
    }

    pub(super) fn queue_len(&self) -> usize {
        self.synchronizer.queue_len()
    }

    pub(super) fn waiters(&self) -> Vec<Waiter> {
        self.synchronizer.waiters()
    }

    /// Holds the lock once more, if `who` holds it.
    #[inline(always)]
    pub(super) fn reenter<'a, O>(
        &'a self,
        who: Identity<'a, O>,
        access: Access,
    ) -> Result<Option<Tenancy<'a, O>>, WouldDeadlock> {
        match self.holders.reenter(who, access) {
            Reentry::Entered(serial) => Ok(Some(self.tenancy(who, serial, access))),
            Reentry::NotHeld => Ok(None),
            Reentry::WouldDeadlock => Err(WouldDeadlock),
        }
    }

    /// Holds the lock once more, or else for the first time if `acquire` gets the claim.
    #[inline(always)]
    pub(super) fn try_enter<'a, O>(
        &'a self,
        who: Identity<'a, O>,
        access: Access,
        acquire: impl FnOnce(&'a Synchronizer<ReadWrite>, Access) -> Option<Hold<'a, ReadWrite>>,
    ) -> Option<Tenancy<'a, O>> {
        // Not a `match`, whose `None` would be kept in memory in case `acquire` panics.
        if let Some(again) = self.reenter(who, access).ok()? {
            return Some(again);
        }
        Some(self.enter(who, acquire(&self.synchronizer, access)?))
    }

    /// Makes a new claim the owner's. Its last guard will release that.
    #[inline(always)]
    pub(super) fn enter<'a, O>(
        &'a self,
        who: Identity<'a, O>,
        hold: Hold<'_, ReadWrite>,
    ) -> Tenancy<'a, O> {
        let access = hold.claim();
        match self.holders.begin(who, access) {
            Ok(serial) => {
                hold.leave_to(who.keeper());
                who.announce_gain();
                self.tenancy(who, serial, access)
            }
            Err(joined) => self.tenancy(who, joined, access),
        }
    }

    #[inline(always)]
    fn tenancy<'a, O>(
        &'a self,
        who: Identity<'a, O>,
        serial: Serial,
        access: Access,
    ) -> Tenancy<'a, O> {
        let (core, entry) = (self, Entry::new(serial, access));
        Tenancy { core, who, entry }
    }

    /// Out of line, since a guard's `drop` is inlined only while it is very small. If it is not,
    /// the guard goes through memory, which costs more than this call.
    #[inline(never)]
    fn exit<O>(&self, who: Identity<'_, O>, entry: Entry) {
        match entry.access() {
            Access::Write if self.holders.exit_sole(who, Access::Write) => {
                self.release(who, Access::Write);
            }
            Access::Read if self.holders.exit_sole(who, Access::Read) => {
                self.release(who, Access::Read);
            }
            _ => self.exit_one_of_many(who, entry),
        }
    }

    #[inline(never)]
    fn exit_one_of_many<O>(&self, who: Identity<'_, O>, entry: Entry) {
        match self.holders.exit(who, entry, || self.downgrade_quietly()) {
            Exit::Keep => {}
            Exit::Release(access) => self.release(who, access),
            Exit::Downgrade => self.synchronizer.announce(),
        }
    }

    #[cold]
    fn downgrade_quietly(&self) {
        let swap = |state| ReadWrite::downgraded(state, Access::Write, Access::Read);
        self.synchronizer.note_change(Access::Write, Access::Read);
        _ = self.synchronizer.update_quietly(swap);
    }

    #[inline(always)]
    fn release<O>(&self, who: Identity<'_, O>, access: Access) {
        self.synchronizer.take_back(access, who.keeper());
        self.synchronizer.release(access);
    }
}

impl<'a, O> Tenancy<'a, O> {
    pub(super) fn synchronizer(&self) -> &'a Synchronizer<ReadWrite> {
        &self.core.synchronizer
    }

    /// Swaps a write for a read.
    pub(super) fn downgrade(self) -> Self {
        assert!(self.core.holders.holds(self.who, self.entry), "{LET_GO}");
        let read = self.core.reenter(self.who, Access::Read);
        read.ok().flatten().expect(LET_GO)
    }

    /// Takes the owner of a write off the lock with all its guards, and gives its claim.
    pub(super) fn suspend(self) -> (Hold<'a, ReadWrite>, Absence<'a, O>) {
        let Self { core, who, entry } = self;
        let set_aside = match core.holders.suspend(who, entry).expect(LET_GO) {
            Suspension::SetAside => Some(self),
            Suspension::Ended => {
                mem::forget(self);
                None
            }
        };
        let absence = Absence {
            core,
            who,
            set_aside,
        };
        core.synchronizer.take_back(Access::Write, who.keeper());
        let hold = Holding::adopt(&core.synchronizer, Access::Write, HoldNote::NONE);
        (hold, absence)
    }
}

impl<O> Drop for Tenancy<'_, O> {
    #[inline(always)]
    fn drop(&mut self) {
        let is_threads_write = self.who.is_thread() && self.entry.access() == Access::Write;
        if !(is_threads_write && self.core.holders.exit_inner_write()) {
            self.core.exit(self.who, self.entry);
        }
    }
}

impl<'a, O> Absence<'a, O> {
    /// Puts the owner back with a write that it has acquired.
    pub(super) fn resume(self, hold: Hold<'_, ReadWrite>) -> Tenancy<'a, O> {
        let Some(tenancy) = self.set_aside else {
            return self.core.enter(self.who, hold);
        };
        self.core.holders.resume(self.who, tenancy.entry);
        hold.leave_to(self.who.keeper());
        tenancy.who.announce_gain();
        tenancy
    }
}
