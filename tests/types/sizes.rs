//! How large things are on a 64-bit target, without the records of the `diagnostics` feature.

use waitline::wait::Lock;
use waitline::{Mutex, ReentrantLock, Request, Synchronizer};

use crate::auto_traits::Rules;

const _: () = assert!(size_of::<Mutex<()>>() <= 16);
const _: () = assert!(size_of::<Synchronizer<Rules<()>>>() <= 16);
const _: () = assert!(size_of::<Request<Lock<'_, ()>>>() <= 96);
const _: () = assert!(size_of::<ReentrantLock<()>>() <= 40);
