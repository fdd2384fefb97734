//! Letting go of a lock while its guard is borrowed.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{mem, process, ptr};

use crate::request::FromHolding;
use crate::synchronizer::{Built, Holding, Policy, Source};

/// Releases the hold of `guard`, runs `work`, and blocks until it has the same claim again, even if
/// `work` panics. `into_hold` takes the guard apart, and `from_holding` must be its inverse.
#[track_caller]
pub(crate) fn unlocked<G, P, S, R>(
    guard: &mut G,
    into_hold: fn(G) -> Holding<P, S>,
    work: impl FnOnce() -> R,
) -> R
where
    G: FromHolding<P, S>,
    P: Policy,
    S: Source<P>,
{
    let no_unwinding = AbortOnUnwind;
    // SAFETY: `guard` is borrowed exclusively, and is written again before this returns or unwinds.
    let hold = into_hold(unsafe { ptr::read(guard) });
    let (claim, source) = (hold.claim(), hold.into_source());
    source.synchronizer().release(claim);
    // The panic goes on below, so nobody sees anything that a plain unwinding would not show.
    let outcome = catch_unwind(AssertUnwindSafe(work));
    let (_, _, note) = source.synchronizer().acquire(claim).block().into_parts();
    let relocked = G::from_holding(Holding::adopt(source, claim, note));
    // SAFETY: it is valid for writes, and the old guard has been moved out.
    unsafe { ptr::write(guard, relocked) };
    no_unwinding.disarm();
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

/// Covers code in which a guard exists without its lock. Unwinding from there would let that guard be
/// used, or release what somebody else holds.
pub(crate) struct AbortOnUnwind;

impl AbortOnUnwind {
    #[inline]
    pub(crate) fn disarm(self) {
        mem::forget(self);
    }
}

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        // The panic hook has reported the cause.
        process::abort();
    }
}
