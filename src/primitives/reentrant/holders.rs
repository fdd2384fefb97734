//! Who holds a reentrant lock: the owner word, and the ledger behind it.
//!
//! The word serves a single owner. The lock *inflates* for a second reader, for a condition wait
//! that leaves guards behind, and for counts or ids that do not fit. All holders are then in the
//! ledger, until that is empty again.

use std::sync::OnceLock;

use super::ledger::{Entry, Exit, Ledger, Reentry, Serial, Suspension, Tally};
use super::owner::Identity;
use super::word::{OwnerWord, Record};
use crate::primitives::rwlock::policy::Access;
use crate::sys::{InternalGuard, InternalLock, const_fn};

const TOO_MANY_HOLDS: &str = "an owner cannot hold a reentrant lock more than MAX_HOLDS times";

/// An owner is entered after it has acquired, and struck out before it releases.
pub(super) struct Holders {
    word: OwnerWord,
    /// Has entries exactly while the word is inflated.
    ledger: OnceLock<Box<InternalLock<Ledger>>>,
}

impl Holders {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { word: OwnerWord::new(), ledger: OnceLock::new() }
        }
    }

    /// How many guards of `who` hold the lock.
    pub(super) fn tally<O>(&self, who: Identity<'_, O>) -> Tally {
        let (id, mut seen) = (who.id(), self.word.load());
        if seen.is_inflated() {
            let mut ledger = self.lock_ledger();
            seen = self.word.load();
            if seen.is_inflated() {
                return ledger.tally(id);
            }
        }
        if seen.names(id) {
            seen.tally()
        } else {
            Tally::default()
        }
    }

    /// Whether a guard's tenure holds the lock, as opposed to having been suspended.
    pub(super) fn holds<O>(&self, who: Identity<'_, O>, entry: Entry) -> bool {
        !self.word.load().is_inflated() || self.lock_ledger().holds(who.id(), entry)
    }

    /// Counts another hold if `who` has one.
    #[inline(always)]
    pub(super) fn reenter<O>(&self, who: Identity<'_, O>, access: Access) -> Reentry {
        let seen = self.word.load();
        if seen.is_vacant() {
            return Reentry::NotHeld;
        }
        if seen.names(who.id()) {
            if self.word.reenter(seen, who, access) {
                return Reentry::Entered(Serial::WORD);
            }
        } else if !seen.is_inflated() {
            return Reentry::NotHeld;
        }
        self.reenter_inflated(who, access)
    }

    #[cold]
    fn reenter_inflated<O>(&self, who: Identity<'_, O>, access: Access) -> Reentry {
        let id = who.id();
        let reentry = match self.inflate(|seen| seen.names(id)) {
            Some(mut ledger) => ledger.reenter(id, access),
            None => Some(Reentry::NotHeld),
        };
        reentry.expect(TOO_MANY_HOLDS)
    }

    /// Begins a tenure for an owner that has acquired `access` underneath.
    ///
    /// Another request of an `Owner` may have got a read at the same time. This one then joins
    /// that tenure, which is given in `Err`, and its own claim is not needed.
    #[inline(always)]
    pub(super) fn begin<O>(&self, who: Identity<'_, O>, access: Access) -> Result<Serial, Serial> {
        if self.word.begin(who.id(), access) {
            return Ok(Serial::WORD);
        }
        self.begin_inflated(who, access)
    }

    #[cold]
    fn begin_inflated<O>(&self, who: Identity<'_, O>, access: Access) -> Result<Serial, Serial> {
        let id = who.id();
        let mut ledger = self.inflate(|_| true).expect("a holder may always inflate");
        let reentry = ledger.reenter(id, access);
        if let Some(Reentry::NotHeld) = reentry {
            return Ok(ledger.begin(id, access));
        }
        drop(ledger);
        match reentry.expect(TOO_MANY_HOLDS) {
            Reentry::Entered(serial) => Err(serial),
            _ => unreachable!("a write is never acquired beside a holder"),
        }
    }

    /// Strikes out a thread's write guard if the word counts another.
    #[inline]
    pub(super) fn exit_inner_write(&self) -> bool {
        self.word.exit_inner_write()
    }

    /// Strikes out a guard if the word counts no other. The caller then releases `access`.
    #[inline]
    pub(super) fn exit_sole<O>(&self, who: Identity<'_, O>, access: Access) -> bool {
        self.word.vacate(who, access)
    }

    /// Strikes out a guard. If the result is a downgrade, `downgrade` has run before any other
    /// guard of the owner could end. It must wake nobody.
    pub(super) fn exit<O>(
        &self,
        who: Identity<'_, O>,
        entry: Entry,
        downgrade: impl FnOnce(),
    ) -> Exit {
        match self.word.exit(who, entry.access()) {
            Some(exit) => exit.on_downgrade(downgrade),
            None => self.exit_inflated(who, entry, downgrade),
        }
    }

    #[cold]
    fn exit_inflated<O>(
        &self,
        who: Identity<'_, O>,
        entry: Entry,
        downgrade: impl FnOnce(),
    ) -> Exit {
        self.amend(|ledger| ledger.exit(who.id(), entry).on_downgrade(downgrade))
    }

    /// Takes the tenure of a write guard off the lock. Returns `None` if it does not hold that.
    pub(super) fn suspend<O>(&self, who: Identity<'_, O>, entry: Entry) -> Option<Suspension> {
        if self.exit_sole(who, Access::Write) {
            return Some(Suspension::Ended);
        }
        self.amend(|ledger| ledger.suspend(who.id(), entry))
    }

    /// Restores a tenure that was set aside, whose owner has acquired the write underneath.
    pub(super) fn resume<O>(&self, who: Identity<'_, O>, entry: Entry) {
        self.amend(|ledger| ledger.resume(who.id(), entry));
    }

    /// Changes the ledger on behalf of a guard, which counts either there or in the word.
    fn amend<R>(&self, change: impl FnOnce(&mut Ledger) -> R) -> R {
        let mut ledger = self.inflate(|_| true).expect("a holder may always inflate");
        let result = change(&mut ledger);
        if ledger.is_empty() {
            self.word.deflate();
        }
        result
    }

    /// Locks the ledger, with all holders in it. Gives `None` if the lock is not inflated and `may`
    /// does not agree to that, as it must not while another thread writes.
    fn inflate(&self, may: impl Fn(Record) -> bool) -> Option<InternalGuard<'_, Ledger>> {
        let mut ledger = self.lock_ledger();
        match self.word.inflate(may) {
            Ok(record) => {
                if let Some(owner) = record.owner() {
                    ledger.take_over(owner, record.tally());
                }
                Some(ledger)
            }
            Err(record) => record.is_inflated().then_some(ledger),
        }
    }

    fn lock_ledger(&self) -> InternalGuard<'_, Ledger> {
        let allocate = || Box::new(InternalLock::new(Ledger::default()));
        self.ledger.get_or_init(allocate).lock()
    }
}
