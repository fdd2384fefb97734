//! Where a lifetime may be shortened. `rejected/variance.rs` has where it may not.

use waitline::wait::*;
use waitline::*;

use crate::auto_traits::Rules;

macro_rules! covariant {
    ($a:lifetime in $($type:ty),+ $(,)?) => {$(
        #[allow(dead_code, reason = "it only has to compile")]
        const _: () = {
            type Subject<$a> = $type;
            fn shorten<'short>(long: Subject<'static>) -> Subject<'short> {
                long
            }
        };
    )+};
}

// In the value, for what can only read it.
covariant!('v in
    RwLockReadGuard<'v, &'v str>, OwnedRwLockReadGuard<u8, &'v str>,
    ReentrantRwLockReadGuard<'v, &'v str>, MappedReentrantGuard<'v, &'v str, Owner>,
    Returned<&'v str>,
);

// In the borrow of the synchronizer, for every guard.
covariant!('a in
    MutexGuard<'a, u8>, MappedMutexGuard<'a, u8>, RwLockWriteGuard<'a, u8>,
    MappedRwLockWriteGuard<'a, u8>, RwLockUpgradableReadGuard<'a, u8>,
    ReentrantLockGuard<'a, u8>, ReentrantRwLockWriteGuard<'a, u8, Owner>,
    SemaphorePermit<'a>, Hold<'a, Rules<()>>, ClosableSemaphorePermit<'a>, WaitGroupToken<'a>,
);

// And for every request.
covariant!('a in
    Request<Lock<'a, u8>>, Request<LockWhen<'a, u8, ()>>, Request<Acquire<'a>>,
    Request<Read<'a, u8>>, Request<Write<'a, u8>>, Request<UpgradableRead<'a, u8>>,
    Request<Upgrade<'a, u8>>, ThreadRequest<LockReentrant<'a, u8>>,
    Request<ReadReentrant<'a, u8, Owner>>, Request<WriteReentrant<'a, u8, Owner>>,
    Request<ConditionWait<'a, OwnedMutexGuard<u8>>>,
    Request<ConditionWaitWhile<'a, OwnedMutexGuard<u8>, ()>>,
    Request<LatchWait<'a>>, Request<BarrierWait<'a>>, Request<EventWait<'a>>,
    Request<Get<'a, u8>>, Request<OnceCellWait<'a, u8>>,
    Request<GetOrInit<'a, u8, ()>>, Request<GetOrTryInit<'a, u8, ()>>,
    Request<GetOrInitAsync<'a, u8, ()>>, Request<GetOrTryInitAsync<'a, u8, ()>>,
    Request<Put<'a, u8>>, Request<Take<'a, u8>>, Takes<'a, u8>, Request<Claim<'a, Rules<()>>>,
    Request<AcquireClosable<'a>>, Request<Notified<'a>>, Request<WaitGroupWait<'a>>,
    Request<LockWhen<'a, u8, &'a ()>>, Request<ConditionWaitWhile<'a, OwnedMutexGuard<u8>, &'a ()>>,
    Request<Map<Interruptible<Timed<Lock<'a, u8>>, &'a ()>, &'a ()>>,
);
