//! Waiting for a reentrant lock.

use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Poll, ready};

use super::guards::{FromTenancy, Tenancy};
use super::ledger::{Entry, Reentry};
use super::owner::Identity;
use super::{Access, ReadWrite, Reentrant, ReentrantValue};
use crate::primitives::epoch::Epoch;
use crate::request::{Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Caller};
use crate::{Request, Synchronizer};

pin_project_lite::pin_project! {
    pub struct Entering<'a, L: ?Sized, O, G> {
        lock: &'a L,
        who: Identity<'a, O>,
        access: Access,
        #[pin]
        acquisition: Acquisition<ReadWrite, &'a Synchronizer<ReadWrite>>,
        // Another request of the same owner may get the lock first, and then this one re-enters.
        #[pin]
        gain: Option<Acquisition<Epoch, &'a Synchronizer<Epoch>>>,
        _yields: PhantomData<fn() -> G>,
    }
}

impl<'a, L, O, G> Entering<'a, L, O, G>
where
    L: ReentrantValue + ?Sized,
    G: FromTenancy<'a, L, O>,
{
    #[track_caller]
    pub(super) fn request(lock: &'a L, who: Identity<'a, O>, access: Access) -> Request<Self> {
        Request::new(Self {
            lock,
            who,
            access,
            acquisition: Acquisition::new(&lock.parts().0.synchronizer, access),
            gain: None,
            _yields: PhantomData,
        })
    }

    /// The `try_` form of [`request`](Self::request).
    pub(super) fn attempt(lock: &'a L, who: Identity<'a, O>, access: Access) -> Option<G> {
        let tenancy = lock.parts().0.try_enter(who, access)?;
        Some(G::from_tenancy(lock, tenancy))
    }

    fn poll_entry(self: Pin<&mut Self>, core: &Reentrant, caller: Caller<'_>) -> Poll<Entry> {
        let mut this = self.project();
        loop {
            // Read before the ledger, so that a gain is seen in the one or by the other.
            if let (Some(owner), true) = (this.who.owner, this.gain.is_none()) {
                let gain = Acquisition::new(&owner.gains, owner.gains.state());
                this.gain.set(Some(gain));
            }
            match core.reenter(*this.who, *this.access) {
                Reentry::Entered(entry) => return Poll::Ready(entry),
                Reentry::NotHeld => {}
                Reentry::WouldDeadlock => {
                    panic!("cannot write to a ReentrantRwLock while holding only a read of it")
                }
            }
            if let Poll::Ready(hold) = this.acquisition.as_mut().poll(caller) {
                return Poll::Ready(core.enter(*this.who, hold));
            }
            let gain = this.gain.as_mut().as_pin_mut();
            ready!(gain.map_or(Poll::Pending, |gain| gain.poll(caller))).forget();
            this.gain.set(None);
        }
    }
}

impl<'a, L, O, G> Wait for Entering<'a, L, O, G>
where
    L: ReentrantValue + ?Sized,
    G: FromTenancy<'a, L, O>,
{
    type Output = G;

    #[inline]
    fn at_once(self) -> Result<G, Self> {
        Self::attempt(self.lock, self.who, self.access).ok_or(self)
    }

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<G> {
        let (lock, who) = (self.lock, self.who);
        let core = lock.parts().0;
        let entry = ready!(self.poll_entry(core, caller));
        Poll::Ready(G::from_tenancy(lock, Tenancy::new(core, who, entry)))
    }

    fails_with_wait_error!();
}
