//! Waiting for a reentrant lock.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::task::{Poll, ready};

use super::guards::FromTenancy;
use super::owner::Identity;
use super::raw::{ReentrantValue, Tenancy, WouldDeadlock};
use crate::primitives::epoch::Epoch;
use crate::primitives::rwlock::policy::{Access, ReadWrite};
use crate::request::{Form, Slot, Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Caller};
use crate::{Request, Synchronizer};

pin_project_lite::pin_project! {
    pub struct Entering<'a, L: ?Sized, O, F> {
        lock: &'a L,
        who: Identity<'a, O>,
        #[pin]
        contention: Slot<Contention<'a>>,
        _form: PhantomData<F>,
    }
}

pin_project_lite::pin_project! {
    struct Contention<'a> {
        #[pin]
        acquisition: Acquisition<ReadWrite, &'a Synchronizer<ReadWrite>>,
        // Another request of the same owner may get the lock first, and then this one re-enters.
        #[pin]
        gain: Option<Acquisition<Epoch, &'a Synchronizer<Epoch>>>,
    }
}

impl<'a, L, O, F> Entering<'a, L, O, F>
where
    L: ReentrantValue + ?Sized,
    F: Form<&'a L, Output: FromTenancy<'a, L, O>>,
{
    const ACCESS: Access = F::Output::ACCESS;

    #[track_caller]
    #[inline]
    pub(super) fn request(lock: &'a L, who: Identity<'a, O>) -> Request<Self> {
        Request::new(Self::new(lock, who))
    }

    #[inline]
    fn new(lock: &'a L, who: Identity<'a, O>) -> Self {
        Self {
            lock,
            who,
            contention: Slot::empty(),
            _form: PhantomData,
        }
    }

    #[inline(always)]
    fn first_try(lock: &'a L, who: Identity<'a, O>) -> Option<F::Output> {
        let acquire = |synchronizer, access| Acquisition::new(synchronizer, access).at_once().ok();
        let tenancy = lock.parts().0.try_enter(who, Self::ACCESS, acquire)?;
        Some(FromTenancy::from_tenancy(lock, tenancy))
    }

    #[cold]
    #[inline(never)]
    fn poll_contended(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<Tenancy<'a, O>> {
        let (core, who) = (self.lock.parts().0, self.who);
        let contention = self.project().contention.get_or_insert_with(|| Contention {
            acquisition: Acquisition::new(&core.synchronizer, Self::ACCESS),
            gain: None,
        });
        let mut this = contention.project();
        loop {
            // Read before the holders, so that a gain is seen in the one or by the other.
            if let (Some(owner), true) = (who.owner, this.gain.is_none()) {
                let gain = Acquisition::new(&owner.gains, owner.gains.state());
                this.gain.set(Some(gain));
            }
            match core.reenter(who, Self::ACCESS) {
                Ok(Some(tenancy)) => return Poll::Ready(tenancy),
                Ok(None) => {}
                Err(WouldDeadlock) => {
                    panic!("cannot write to a ReentrantRwLock while holding only a read of it")
                }
            }
            if let Poll::Ready(hold) = this.acquisition.as_mut().poll(caller.waiting_for::<L>()) {
                return Poll::Ready(core.enter(who, hold));
            }
            let gain = this.gain.as_mut().as_pin_mut();
            ready!(gain.map_or(Poll::Pending, |gain| gain.poll(caller.unreported()))).forget();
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

    #[inline(always)]
    fn at_once(self) -> Result<F::Output, Self> {
        // It has no node to drop, and taking it apart lets the compiler keep it in registers.
        let this = ManuallyDrop::new(self);
        let (lock, who) = (this.lock, this.who);
        Self::first_try(lock, who).ok_or_else(|| Self::new(lock, who))
    }

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<F::Output> {
        let lock = self.lock;
        // Most threads have failed in `at_once`, and each blind try takes the holder's cache line.
        if self.contention.is_none() && !caller.is_blocked() {
            caller.tracer.1.announce();
            if let Some(guard) = Self::first_try(lock, self.who) {
                return Poll::Ready(guard);
            }
        }
        let tenancy = ready!(self.poll_contended(caller));
        Poll::Ready(FromTenancy::from_tenancy(lock, tenancy))
    }

    fails_with_wait_error!();
}
