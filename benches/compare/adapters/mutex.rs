//! Exclusive locks around a number that starts at [`INITIAL`].

use std::cell::Cell;
use std::ops::DerefMut;

use super::*;

/// Not zero, so that it can seed the generator.
pub const INITIAL: u64 = 1;

pub trait BlockingMutex: Adapter {
    fn with_lock<R>(&self, section: impl FnOnce(&mut u64) -> R) -> R;
}

pub trait AsyncMutex: BlockingMutex {
    fn locked(&self) -> impl Future<Output: DerefMut<Target = u64> + Send> + Send;
}

macro_rules! mutex {
    ($type:ty, $label:expr, $new:expr, |$mutex:ident| $block:expr $(, $wait:expr)?) => {
        adapter!($type, $label, |_| $new);

        impl BlockingMutex for $type {
            #[inline(always)]
            fn with_lock<R>(&self, section: impl FnOnce(&mut u64) -> R) -> R {
                let $mutex = self;
                section(&mut $block)
            }
        }

        $(impl AsyncMutex for $type {
            #[inline(always)]
            fn locked(&self) -> impl Future<Output: DerefMut<Target = u64> + Send> + Send {
                let $mutex = self;
                $wait
            }
        })?
    };
}

/// A reentrant lock lends only `&T`, so its number lives in a `Cell`.
macro_rules! reentrant {
    ($type:ty, $label:expr, |$lock:ident| $block:expr) => {
        adapter!($type, $label.variant("reentrant"), |_| Self::new(
            Cell::new(INITIAL)
        ));

        impl BlockingMutex for $type {
            #[inline(always)]
            fn with_lock<R>(&self, section: impl FnOnce(&mut u64) -> R) -> R {
                let $lock = self;
                let guard = $block;
                let mut value = guard.get();
                let result = section(&mut value);
                guard.set(value);
                result
            }
        }
    };
}

pub type Waitline = waitline::Mutex<u64>;
pub type WaitlineReentrant = waitline::ReentrantLock<Cell<u64>>;
pub type Std = std::sync::Mutex<u64>;
pub type ParkingLot = parking_lot::Mutex<u64>;
pub type ParkingLotFair = parking_lot::FairMutex<u64>;
pub type ParkingLotReentrant = parking_lot::ReentrantMutex<Cell<u64>>;
pub type Tokio = tokio::sync::Mutex<u64>;
pub type AsyncLock = async_lock::Mutex<u64>;
pub type Saa = saa::Mutex<u64>;
pub type Asyncband = asyncband::mutex::Mutex<u64>;
pub type Intrusive = futures_intrusive::sync::Mutex<u64>;

mutex! { Waitline, WAITLINE, Self::new(INITIAL), |m| m.lock().block(), m.lock() }
mutex! { Std, STD, Self::new(INITIAL), |m| m.lock().unwrap() }
mutex! { ParkingLot, PARKING_LOT, Self::new(INITIAL), |m| m.lock() }
mutex! { Tokio, TOKIO, Self::new(INITIAL), |m| m.blocking_lock(), m.lock() }
mutex! { AsyncLock, ASYNC_LOCK, Self::new(INITIAL), |m| m.lock_blocking(), m.lock() }
mutex! { Saa, SAA, Self::new(INITIAL), |m| m.lock(), saa::lock_async(m) }
mutex! { Asyncband, ASYNCBAND, Self::new(INITIAL), |m| asyncband_block_on(m.lock()), m.lock() }
mutex! { Intrusive, INTRUSIVE, Self::new(INITIAL, false), |m| block_on(m.lock()), m.lock() }

mutex! {
    Fair<Waitline>, WAITLINE_FAIR, Fair(Waitline::fair(INITIAL)),
    |m| m.0.lock().block(), m.0.lock()
}
mutex! { ParkingLotFair, PARKING_LOT.variant("fair"), Self::new(INITIAL), |m| m.lock() }
mutex! {
    Fair<Intrusive>, INTRUSIVE.variant("fair"), Fair(Intrusive::new(INITIAL, true)),
    |m| block_on(m.0.lock())
}

mutex! {
    Limited<Waitline>, WAITLINE, Limited(Waitline::new(INITIAL)),
    |m| m.0.lock().timeout(LIMIT).block().unwrap(),
    async { m.0.lock().timeout(LIMIT).await.unwrap() }
}
// tokio's threads have no time limit. Only the final check locks from one.
mutex! {
    Limited<Tokio>, TOKIO, Limited(Tokio::new(INITIAL)),
    |m| m.0.blocking_lock(), async { tokio::time::timeout(LIMIT, m.0.lock()).await.unwrap() }
}

reentrant! { WaitlineReentrant, WAITLINE, |m| m.lock().block() }
reentrant! { ParkingLotReentrant, PARKING_LOT, |m| m.lock() }
