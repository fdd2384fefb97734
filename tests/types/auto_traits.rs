//! Exactly when each public type is `Send`, `Sync` and `Unpin`.

use std::cell::Cell;
use std::future::Ready;
use std::marker::{PhantomData, PhantomPinned};
use std::rc::Rc;

use waitline::wait::*;
use waitline::*;

/// Tells which traits `T` has: an inherent constant, where its bound holds, hides that of `Lacks`.
struct Has<T: ?Sized>(PhantomData<T>);

trait Lacks {
    const SEND: bool = false;
    const SYNC: bool = false;
    const UNPIN: bool = false;
}

impl<T: ?Sized> Lacks for Has<T> {}

impl<T: ?Sized + Send> Has<T> {
    const SEND: bool = true;
}

impl<T: ?Sized + Sync> Has<T> {
    const SYNC: bool = true;
}

impl<T: ?Sized + Unpin> Has<T> {
    const UNPIN: bool = true;
}

/// Each row says when its types have each trait, in terms of those that `T` has, and is checked for
/// a `T` of every kind.
macro_rules! table {
    ($([$send:expr, $sync:expr, $unpin:expr]: $($type:ty),+;)+) => {
        $($(table!(@kinds $type, $send, $sync, $unpin);)+)+
    };
    (@kinds $($row:tt)+) => {
        table!(@check u8, $($row)+);
        table!(@check Cell<u8>, $($row)+);
        table!(@check std::sync::MutexGuard<'static, u8>, $($row)+);
        table!(@check Rc<u8>, $($row)+);
        table!(@check PhantomPinned, $($row)+);
    };
    (@check $value:ty, $type:ty, $send:expr, $sync:expr, $unpin:expr) => {
        #[allow(dead_code, reason = "most rows use only some of these")]
        const _: () = {
            type T = $value;
            const SEND: bool = Has::<T>::SEND;
            const SYNC: bool = Has::<T>::SYNC;
            const BOTH: bool = SEND && SYNC;
            const UNPIN: bool = Has::<T>::UNPIN;
            assert!(Has::<$type>::SEND == $send, stringify!(Send: $type where T = $value));
            assert!(Has::<$type>::SYNC == $sync, stringify!(Sync: $type where T = $value));
            assert!(Has::<$type>::UNPIN == $unpin, stringify!(Unpin: $type where T = $value));
        };
    };
}

const ALWAYS: bool = true;
const NEVER: bool = false;

/// A policy is never a value, so what it is made of must not matter.
pub struct Rules<T>(PhantomData<T>);

impl<T: 'static> Policy for Rules<T> {
    type Claim = ();

    fn mode((): ()) -> Mode {
        Mode::Shared
    }

    fn acquire(state: usize, (): ()) -> Option<usize> {
        Some(state)
    }

    fn release(state: usize, (): ()) -> usize {
        state
    }
}

// The synchronizers, and plain values.
table! {
    [ALWAYS, ALWAYS, ALWAYS]:
        Semaphore, Latch, Condition, Barrier, Event, Owner, Synchronizer<Rules<T>>,
        ClosableSemaphore, Notify, WaitGroup, TryAcquireError,
        WaitError, TaskError, BarrierWaitResult, Waiter, Mode;
    [SEND, SEND, UNPIN]: Mutex<T>, Mutex<[T]>, ReentrantLock<T>, SynchronousQueue<T>;
    [SEND, BOTH, UNPIN]: RwLock<T>, ReentrantRwLock<T>, OnceCell<T>, FutureTask<T>;
    [SEND, SYNC, UNPIN]: Returned<T>;
    [NEVER, ALWAYS, ALWAYS]: ThreadOwner;
}

// Guards. One that can still reach its lock needs what sharing that lock does.
table! {
    [ALWAYS, ALWAYS, ALWAYS]:
        SemaphorePermit<'_>, OwnedSemaphorePermit, Hold<'_, Rules<T>>, OwnedHold<Rules<T>>,
        ClosableSemaphorePermit<'_>, OwnedClosableSemaphorePermit,
        WaitGroupToken<'_>, OwnedWaitGroupToken;
    [SEND, BOTH, ALWAYS]: MutexGuard<'_, T>, OwnedMutexGuard<T>;
    [SEND, SYNC, ALWAYS]:
        MappedMutexGuard<'_, T>, OwnedMappedMutexGuard<u8, T>,
        MappedRwLockWriteGuard<'_, T>, OwnedMappedRwLockWriteGuard<u8, T>;
    [SEND, SEND, ALWAYS]: OwnedMappedMutexGuard<T, u8>;
    [SYNC, SYNC, ALWAYS]:
        RwLockReadGuard<'_, T>, OwnedRwLockReadGuard<u8, T>,
        ReentrantRwLockReadGuard<'_, T, Owner>, MappedReentrantGuard<'_, T, Owner>;
    [BOTH, BOTH, ALWAYS]:
        RwLockWriteGuard<'_, T>, RwLockUpgradableReadGuard<'_, T>,
        OwnedRwLockWriteGuard<T>, OwnedRwLockUpgradableReadGuard<T>,
        OwnedRwLockReadGuard<T, u8>, OwnedMappedRwLockWriteGuard<T, u8>,
        ReentrantLockGuard<'_, T, Owner>, ReentrantRwLockWriteGuard<'_, T, Owner>;
    [NEVER, BOTH, ALWAYS]: ReentrantLockGuard<'_, T>, ReentrantRwLockWriteGuard<'_, T>;
    [NEVER, SYNC, ALWAYS]: ReentrantRwLockReadGuard<'_, T>, MappedReentrantGuard<'_, T>;
}

// Requests. None is `Unpin`, since a queue may point into it.
table! {
    [ALWAYS, ALWAYS, NEVER]:
        Request<Acquire<'_>>, Request<AcquireOwned>, Request<LatchWait<'_>>,
        Request<BarrierWait<'_>>, Request<EventWait<'_>>,
        Request<AcquireClosable<'_>>, Request<AcquireClosableOwned>,
        Request<Notified<'_>>, Request<NotifiedOwned>,
        Request<WaitGroupWait<'_>>, Request<WaitGroupWaitOwned>,
        Request<LatchWaitOwned>, Request<BarrierWaitOwned>, Request<EventWaitOwned>,
        Request<Claim<'_, Rules<T>>>, Request<ClaimOwned<Rules<T>>>;
    [SEND, SEND, NEVER]:
        Request<Lock<'_, T>>, Request<LockOwned<T>>, Request<Timed<Lock<'_, T>>>,
        Request<LockWhen<'_, T, fn(&T) -> bool>>, Request<LockReentrant<'_, T, Owner>>,
        Request<Take<'_, T>>, Takes<'_, T>;
    [SEND, BOTH, NEVER]:
        Request<Put<'_, T>>, Request<ConditionWait<'_, MutexGuard<'_, T>>>;
    [BOTH, BOTH, NEVER]:
        Request<Read<'_, T>>, Request<Write<'_, T>>, Request<UpgradableRead<'_, T>>,
        Request<ReadOwned<T>>, Request<WriteOwned<T>>, Request<UpgradableReadOwned<T>>,
        Request<Upgrade<'_, T>>, Request<UpgradeOwned<T>>,
        Request<ReadReentrant<'_, T, Owner>>, Request<WriteReentrant<'_, T, Owner>>,
        Request<OnceCellWait<'_, T>>, Request<Get<'_, T>>, Request<GetOrInit<'_, T, fn() -> T>>;
    [NEVER, SEND, NEVER]: ThreadRequest<LockReentrant<'_, T>>;
    [NEVER, BOTH, NEVER]:
        ThreadRequest<ReadReentrant<'_, T>>, ThreadRequest<WriteReentrant<'_, T>>;
    [NEVER, ALWAYS, NEVER]: Request<ConditionWait<'_, ReentrantLockGuard<'_, u8>>>;
}

// Requests that carry a closure or a future, for which `T` stands.
table! {
    [SEND, SYNC, NEVER]:
        Request<Interruptible<LatchWait<'_>, Ready<T>>>, Request<Map<LatchWait<'_>, T>>,
        Request<LockWhen<'_, u8, T>>, Request<ConditionWaitWhile<'_, MutexGuard<'_, u8>, T>>,
        Request<GetOrInit<'_, u8, T>>, Request<GetOrTryInit<'_, u8, T>>,
        Request<GetOrInitAsync<'_, u8, T>>, Request<GetOrTryInitAsync<'_, u8, T>>;
}
