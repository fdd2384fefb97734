//! Waiting for a reentrant lock.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::task::{Poll, ready};

use super::guards::{FromTenancy, Tenancy};
use super::ledger::{Entry, Reentry};
use super::owner::Identity;
use super::{Access, ReadWrite, Reentrant, ReentrantValue};
use crate::primitives::epoch::Epoch;
use crate::request::{Form, Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Caller};
use crate::{Request, Synchronizer};

pin_project_lite::pin_project! {
    pub struct Entering<'a, L: ?Sized, O, F> {
        lock: &'a L,
        who: Identity<'a, O>,
        access: Access,
        #[pin]
        acquisition: Acquisition<ReadWrite, &'a Synchronizer<ReadWrite>>,
        // Another request of the same owner may get the lock first, and then this one re-enters.
        #[pin]
        gain: Option<Acquisition<Epoch, &'a Synchronizer<Epoch>>>,
        _form: PhantomData<F>,
    }
}

impl<'a, L, O, F> Entering<'a, L, O, F>
where
    L: ReentrantValue + ?Sized,
    F: Form<&'a L, Output: FromTenancy<'a, L, O>>,
{
    #[track_caller]
    #[inline]
    pub(super) fn request(lock: &'a L, who: Identity<'a, O>, access: Access) -> Request<Self> {
        Request::new(Self::new(lock, who, access))
    }

    #[inline]
    fn new(lock: &'a L, who: Identity<'a, O>, access: Access) -> Self {
        Self {
            lock,
            who,
            access,
            acquisition: Acquisition::new(&lock.parts().0.synchronizer, access),
            gain: None,
            _form: PhantomData,
        }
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

impl<'a, L, O, F> Wait for Entering<'a, L, O, F>
where
    L: ReentrantValue + ?Sized,
    F: Form<&'a L, Output: FromTenancy<'a, L, O>>,
{
    type Output = F::Output;

    #[inline]
    fn at_once(self) -> Result<F::Output, Self> {
        // It has no node to drop, and taking it apart lets the compiler keep it in registers.
        let this = ManuallyDrop::new(self);
        let (lock, who, access) = (this.lock, this.who, this.access);
        FromTenancy::attempt(lock, who, access).ok_or_else(|| Self::new(lock, who, access))
    }

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<F::Output> {
        let (lock, who) = (self.lock, self.who);
        let core = lock.parts().0;
        let entry = ready!(self.poll_entry(core, caller));
        Poll::Ready(FromTenancy::from_tenancy(
            lock,
            Tenancy::new(core, who, entry),
        ))
    }

    fails_with_wait_error!();
}
