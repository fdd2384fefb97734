//! Locks that their holder can take again. Both are a read-write lock and a ledger of who holds it.

pub(crate) mod guards;
mod ledger;
pub(crate) mod lock;
pub(crate) mod owner;
pub(crate) mod rwlock;
mod wait;

use guards::Tenancy;
use ledger::{Entry, Exit, Ledger, Reentry, Tenure};
use owner::Identity;

use super::rwlock::policy::{Access, FREE, ReadWrite};
use crate::synchronizer::Order;
use crate::sys::{InternalLock, TrackedCell, const_fn};
use crate::{Hold, Synchronizer, Waiter};

/// A reentrant lock without its value.
pub(crate) struct Reentrant {
    synchronizer: Synchronizer<ReadWrite>,
    /// An owner is entered after it has acquired, and struck out before it releases.
    ledger: InternalLock<Ledger>,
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

impl Reentrant {
    const_fn! {
        const fn new(order: Order) -> Self {
            Self {
                synchronizer: Synchronizer::with_order(FREE, order),
                ledger: InternalLock::new(Ledger::new()),
            }
        }
    }

    fn tenure<O>(&self, who: Identity<'_, O>) -> Tenure {
        self.ledger.lock().tenure(who.id)
    }

    fn reenter<O>(&self, who: Identity<'_, O>, access: Access) -> Reentry {
        if self.synchronizer.state() == FREE {
            return Reentry::NotHeld;
        }
        let reentry = self.ledger.lock().reenter(who.id, access);
        reentry.expect(TOO_MANY_HOLDS)
    }

    fn try_enter<'a, O>(&'a self, who: Identity<'a, O>, access: Access) -> Option<Tenancy<'a, O>> {
        let entry = match self.reenter(who, access) {
            Reentry::Entered(entry) => entry,
            Reentry::NotHeld => self.enter(who, self.synchronizer.try_acquire(access)?),
            Reentry::WouldDeadlock => return None,
        };
        Some(Tenancy::new(self, who, entry))
    }

    /// Enters a new hold in the ledger, which takes over its release.
    fn enter<O>(&self, who: Identity<'_, O>, hold: Hold<'_, ReadWrite>) -> Entry {
        let mut ledger = self.ledger.lock();
        let reentry = ledger.reenter(who.id, hold.claim());
        if let Some(Reentry::NotHeld) = reentry {
            let entry = ledger.begin(who.id, hold.claim());
            drop(ledger);
            hold.forget();
            who.announce_gain();
            return entry;
        }
        // Another request of this owner got a read at the same time. One is enough underneath.
        drop(ledger);
        match reentry.expect(TOO_MANY_HOLDS) {
            Reentry::Entered(entry) => entry,
            _ => unreachable!("a write is never acquired beside a holder"),
        }
    }

    #[inline]
    fn exit(&self, entry: Entry) {
        let mut ledger = self.ledger.lock();
        match ledger.exit(entry) {
            Exit::Keep => {}
            Exit::Release(access) => {
                drop(ledger);
                self.synchronizer.release(access);
            }
            Exit::Downgrade => {
                // Under the ledger's lock, or the owner's last read could end first, elsewhere.
                let swap = |state| ReadWrite::downgraded(state, Access::Write, Access::Read);
                _ = self.synchronizer.update_quietly(swap);
                drop(ledger);
                self.synchronizer.announce();
            }
        }
    }

    fn queue_len(&self) -> usize {
        self.synchronizer.queue_len()
    }

    fn waiters(&self) -> Vec<Waiter> {
        self.synchronizer.waiters()
    }
}

const TOO_MANY_HOLDS: &str = "an owner cannot hold a reentrant lock more than MAX_HOLDS times";
