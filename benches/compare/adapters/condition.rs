//! A lock around a number that starts at zero, with a condition variable.
//!
//! Libraries that move waiters to the lock's queue signal with the lock held. The others signal
//! after unlocking, so that a woken waiter does not run into the lock. waitline has both ways, and
//! follows its own advice: its threads do the first, and its tasks the second.

use super::*;

/// Whom to signal.
pub enum Wake {
    Nobody,
    One,
    All,
}

pub trait BlockingMonitor: Adapter {
    /// Waits until the number is at least `turn`, then runs `update` under the lock.
    fn at_turn_blocking(&self, turn: u64, update: impl FnOnce(&mut u64) -> Wake);
}

pub trait AsyncMonitor: BlockingMonitor {
    fn at_turn(
        &self,
        turn: u64,
        update: impl FnOnce(&mut u64) -> Wake + Send,
    ) -> impl Future<Output = ()> + Send;
}

impl Wake {
    #[inline(always)]
    fn send<A, B>(self, one: impl FnOnce() -> A, all: impl FnOnce() -> B) {
        match self {
            Self::Nobody => {}
            Self::One => drop(one()),
            Self::All => drop(all()),
        }
    }
}

macro_rules! monitor {
    (
        $type:ty, $label:expr, |$mutex:ident, $condition:ident, $turn:ident| $block:expr
        $(, $wait:expr)?; |$guard:ident, $wake:ident| $signal:expr
    ) => {
        adapter!($type, $label, |_| Default::default());

        impl BlockingMonitor for $type {
            #[inline(always)]
            fn at_turn_blocking(&self, turn: u64, update: impl FnOnce(&mut u64) -> Wake) {
                let (($mutex, $condition), $turn) = (self, turn);
                let mut $guard = $block;
                let $wake = update(&mut $guard);
                $signal
            }
        }

        $(impl AsyncMonitor for $type {
            #[inline(always)]
            async fn at_turn(&self, turn: u64, update: impl FnOnce(&mut u64) -> Wake + Send) {
                let (($mutex, $condition), $turn) = (self, turn);
                let mut guard = $wait;
                let wake = update(&mut guard);
                drop(guard);
                wake.send(|| $condition.notify_one(), || $condition.notify_all());
            }
        })?
    };
}

pub type Waitline = (waitline::Mutex<u64>, waitline::Condition);
pub type Std = (std::sync::Mutex<u64>, std::sync::Condvar);
pub type ParkingLot = (parking_lot::Mutex<u64>, parking_lot::Condvar);
pub type Asyncband = (asyncband::mutex::Mutex<u64>, asyncband::condvar::Condvar);

monitor! {
    Waitline, WAITLINE,
    |m, c, turn| c.wait_while(m.lock().block(), move |n| *n < turn).block(),
    c.wait_while(m.lock().await, move |n| *n < turn).await;
    |guard, wake| wake.send(|| c.signal(&guard), || c.signal_all(&guard))
}
monitor! {
    Std, STD,
    |m, c, turn| c.wait_while(m.lock().unwrap(), move |n| *n < turn).unwrap();
    |guard, wake| { drop(guard); wake.send(|| c.notify_one(), || c.notify_all()) }
}
monitor! {
    ParkingLot, PARKING_LOT,
    |m, c, turn| {
        let mut guard = m.lock();
        c.wait_while(&mut guard, move |n| *n < turn);
        guard
    };
    |guard, wake| wake.send(|| c.notify_one(), || c.notify_all())
}
monitor! {
    Asyncband, ASYNCBAND,
    |m, c, turn| asyncband_block_on(async {
        c.wait_while(m.lock().await, move |n| *n < turn).await
    }),
    c.wait_while(m.lock().await, move |n| *n < turn).await;
    |guard, wake| { drop(guard); wake.send(|| c.notify_one(), || c.notify_all()) }
}
