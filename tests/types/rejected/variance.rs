// Whatever can store a `T` must not let the lifetimes in `T` be shortened, or it could be given a
// value that dies before the lock's own type says. What yields a `T` must not let them grow.

use waitline::wait::*;
use waitline::*;

// The coercion is the caller's `|x| x`, so that each error falls on the line of its type.
macro_rules! shorten {
    ($type:ty, $coerce:expr) => {
        const _: () = {
            type Subject<'a, T> = (&'a (), $type);
            fn shorten<'s>() -> fn(Subject<'s, &'static str>) -> Subject<'s, &'s str> {
                $coerce
            }
        };
    };
}

shorten!(Mutex<T>, |x| x); //~ invariant
shorten!(RwLock<T>, |x| x); //~ invariant
shorten!(ReentrantLock<T>, |x| x); //~ invariant
shorten!(ReentrantRwLock<T>, |x| x); //~ invariant
shorten!(OnceCell<T>, |x| x); //~ invariant
shorten!(FutureTask<T>, |x| x); //~ invariant
shorten!(SynchronousQueue<T>, |x| x); //~ invariant

shorten!(MutexGuard<'a, T>, |x| x); //~ invariant
shorten!(OwnedMutexGuard<T>, |x| x); //~ invariant
shorten!(MappedMutexGuard<'a, T>, |x| x); //~ invariant
shorten!(OwnedMappedMutexGuard<u8, T>, |x| x); //~ invariant
shorten!(RwLockWriteGuard<'a, T>, |x| x); //~ invariant
shorten!(OwnedRwLockWriteGuard<T>, |x| x); //~ invariant
shorten!(MappedRwLockWriteGuard<'a, T>, |x| x); //~ invariant
shorten!(OwnedMappedRwLockWriteGuard<u8, T>, |x| x); //~ invariant
shorten!(RwLockUpgradableReadGuard<'a, T>, |x| x); //~ invariant
shorten!(OwnedRwLockUpgradableReadGuard<T>, |x| x); //~ invariant
shorten!(ReentrantLockGuard<'a, T>, |x| x); //~ invariant
shorten!(ReentrantRwLockWriteGuard<'a, T>, |x| x); //~ invariant

shorten!(Lock<'a, T>, |x| x); //~ invariant
shorten!(LockOwned<T>, |x| x); //~ invariant
shorten!(LockWhen<'a, T, ()>, |x| x); //~ invariant
shorten!(Read<'a, T>, |x| x); //~ invariant
shorten!(ReadOwned<T>, |x| x); //~ invariant
shorten!(Write<'a, T>, |x| x); //~ invariant
shorten!(WriteOwned<T>, |x| x); //~ invariant
shorten!(UpgradableRead<'a, T>, |x| x); //~ invariant
shorten!(UpgradableReadOwned<T>, |x| x); //~ invariant
shorten!(Upgrade<'a, T>, |x| x); //~ invariant
shorten!(UpgradeOwned<T>, |x| x); //~ invariant
shorten!(LockReentrant<'a, T>, |x| x); //~ invariant
shorten!(ReadReentrant<'a, T>, |x| x); //~ invariant
shorten!(WriteReentrant<'a, T>, |x| x); //~ invariant
shorten!(ConditionWait<'a, MutexGuard<'a, T>>, |x| x); //~ invariant
shorten!(OnceCellWait<'a, T>, |x| x); //~ invariant
shorten!(GetOrInit<'a, T, ()>, |x| x); //~ invariant
shorten!(GetOrInitAsync<'a, T, ()>, |x| x); //~ invariant
shorten!(Get<'a, T>, |x| x); //~ invariant
shorten!(Put<'a, T>, |x| x); //~ invariant
shorten!(Take<'a, T>, |x| x); //~ invariant
shorten!(Takes<'a, T>, |x| x); //~ invariant
shorten!(Request<Timed<Lock<'a, T>>>, |x| x); //~ invariant
shorten!(ThreadRequest<LockReentrant<'a, T>>, |x| x); //~ invariant

fn lengthen<'s>(guard: RwLockReadGuard<'s, &'s str>) -> RwLockReadGuard<'s, &'static str> {
    guard //~ lifetime may not live long enough
}
