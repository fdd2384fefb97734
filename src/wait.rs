//! The names of the operations that a [`Request`](crate::Request) waits for.
//!
//! You need them only to write down a request's type, as for a field:
//!
//! ```
//! use std::time::Duration;
//! use waitline::wait::{Lock, Timed};
//! use waitline::{Mutex, Request};
//!
//! let mutex = Mutex::new(0);
//! let request: Request<Timed<Lock<'_, u8>>> = mutex.lock().timeout(Duration::ZERO);
//! assert!(request.block().is_ok());
//! ```
//!
//! What an alias here stands for is not part of the API.

pub use crate::primitives::barrier::{BarrierWait, BarrierWaitOwned};
pub use crate::primitives::condition::{ConditionWait, ConditionWaitWhile};
pub use crate::primitives::event::{EventWait, EventWaitOwned};
pub use crate::primitives::future_task::Get;
pub use crate::primitives::latch::{LatchWait, LatchWaitOwned};
pub use crate::primitives::mutex::{Lock, LockOwned, LockWhen};
pub use crate::primitives::notify::{Notified, NotifiedOwned};
pub use crate::primitives::once_cell::wait::{
    GetOrInit, GetOrInitAsync, GetOrTryInit, GetOrTryInitAsync, OnceCellWait,
};
pub use crate::primitives::reentrant::lock::LockReentrant;
pub use crate::primitives::reentrant::rwlock::{ReadReentrant, WriteReentrant};
pub use crate::primitives::rwlock::upgrade::{Upgrade, UpgradeOwned};
pub use crate::primitives::rwlock::{
    Read, ReadOwned, UpgradableRead, UpgradableReadOwned, Write, WriteOwned,
};
pub use crate::primitives::semaphore::closable::{AcquireClosable, AcquireClosableOwned};
pub use crate::primitives::semaphore::{Acquire, AcquireOwned};
pub use crate::primitives::synchronous_queue::put::Put;
pub use crate::primitives::synchronous_queue::take::Take;
pub use crate::primitives::wait_group::{WaitGroupWait, WaitGroupWaitOwned};
pub use crate::request::{Claim, ClaimOwned, Interruptible, Map, Timed};
