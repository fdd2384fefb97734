//! How large things are on a 64-bit target.

use waitline::wait::Lock;
use waitline::{Mutex, Request, Synchronizer};

use crate::auto_traits::Rules;

/// A traced request also keeps when it queued, and its call site, of which its node has a copy.
const TRACE: usize = if cfg!(feature = "tracing") { 32 } else { 0 };

const _: () = assert!(size_of::<Mutex<()>>() <= 16);
const _: () = assert!(size_of::<Synchronizer<Rules<()>>>() <= 16);
const _: () = assert!(size_of::<Request<Lock<'_, ()>>>() <= 96 + TRACE);
