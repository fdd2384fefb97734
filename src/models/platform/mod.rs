//! What the library runs on in a model: loom's types, mended where they would miss a fault or
//! report a false one.
//!
//! All the threads of a model take turns on one real thread. So the standard library's locks and
//! thread-locals serve here as bookkeeping that they share, and that loom does not see.

mod atomic;
mod pointer;
pub(crate) mod thread;

/// Stands in for `std::sync`.
pub(crate) mod sync {
    pub(crate) use loom::sync::{Mutex, MutexGuard};

    pub(crate) mod atomic {
        pub(crate) use crate::models::platform::atomic::*;
        pub(crate) use crate::models::platform::pointer::HintedPtr;
    }
}
