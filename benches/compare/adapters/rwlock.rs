//! Reader-writer locks around a number that starts at zero.

use std::ops::{Deref, DerefMut};

use super::*;

pub trait BlockingRwLock: Adapter {
    fn shared_blocking(&self) -> impl Deref<Target = u64>;
    fn exclusive_blocking(&self) -> impl DerefMut<Target = u64>;
}

pub trait AsyncRwLock: BlockingRwLock {
    fn shared(&self) -> impl Future<Output: Deref<Target = u64>> + Send;
    fn exclusive(&self) -> impl Future<Output: DerefMut<Target = u64>> + Send;
}

macro_rules! rwlock {
    (
        $type:ty, $label:expr, |$lock:ident| $block_read:expr, $block_write:expr
        $(, $read:expr, $write:expr)?
    ) => {
        adapter!($type, $label, |_| Self::new(0));

        impl BlockingRwLock for $type {
            #[inline(always)]
            fn shared_blocking(&self) -> impl Deref<Target = u64> {
                let $lock = self;
                $block_read
            }

            #[inline(always)]
            fn exclusive_blocking(&self) -> impl DerefMut<Target = u64> {
                let $lock = self;
                $block_write
            }
        }

        $(impl AsyncRwLock for $type {
            #[inline(always)]
            fn shared(&self) -> impl Future<Output: Deref<Target = u64>> + Send {
                let $lock = self;
                $read
            }

            #[inline(always)]
            fn exclusive(&self) -> impl Future<Output: DerefMut<Target = u64>> + Send {
                let $lock = self;
                $write
            }
        })?
    };
}

pub type Waitline = waitline::RwLock<u64>;
pub type Std = std::sync::RwLock<u64>;
pub type ParkingLot = parking_lot::RwLock<u64>;
pub type Tokio = tokio::sync::RwLock<u64>;
pub type AsyncLock = async_lock::RwLock<u64>;
pub type Saa = saa::RwLock<u64>;
pub type Asyncband = asyncband::rwlock::RwLock<u64>;

rwlock! { Waitline, WAITLINE, |l| l.read().block(), l.write().block(), l.read(), l.write() }
rwlock! { Std, STD, |l| l.read().unwrap(), l.write().unwrap() }
rwlock! { ParkingLot, PARKING_LOT, |l| l.read(), l.write() }
rwlock! { Tokio, TOKIO, |l| l.blocking_read(), l.blocking_write(), l.read(), l.write() }
rwlock! { AsyncLock, ASYNC_LOCK, |l| l.read_blocking(), l.write_blocking(), l.read(), l.write() }
rwlock! { Saa, SAA, |l| l.read(), l.write(), saa::read_async(l), saa::write_async(l) }
rwlock! {
    Asyncband, ASYNCBAND,
    |l| asyncband_block_on(l.read()), asyncband_block_on(l.write()), l.read(), l.write()
}
rwlock! { Fair<Waitline>, WAITLINE_FAIR, |l| l.0.read().block(), l.0.write().block() }

impl Fair<Waitline> {
    fn new(value: u64) -> Self {
        Self(Waitline::fair(value))
    }
}
