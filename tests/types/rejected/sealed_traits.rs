// Public bounds lead to the steps that guards and requests are made of. None can be taken from here.

use std::pin::Pin;
use waitline::guard::{ConditionGuard, ExclusiveGuard, Holding, SharedGuard};
use waitline::*;

fn taking_a_guard_apart<G: ConditionGuard>(guard: G, hold: Holding<G::Policy, G::Source>) {
    guard.lock(); //~ E0624
    guard.value(); //~ E0624
    guard.suspend(); //~ E0624
    G::resume(hold, todo!()); //~ E0624
}

// With a lock's synchronizer, anybody could release it.
fn reaching_the_synchronizer<G: ConditionGuard>(source: G::Source) {
    source.synchronizer(); //~ synchronizer
}

fn reaching_the_hold(write: MutexGuard<'_, u8>, read: RwLockReadGuard<'_, u8>) {
    ExclusiveGuard::into_hold(write); //~ E0624
    SharedGuard::hold(&read); //~ E0624
}

fn forging_a_hold<P: Policy>(core: &Synchronizer<P>, claim: P::Claim) {
    Hold::adopt(core, claim); //~ E0624
}

// The hidden methods of `Wait` need the wait, which never leaves its request.
fn reaching_the_wait<W: Wait>(request: Request<W>, pinned: Pin<&mut Request<W>>) {
    request.wait; //~ E0616
    pinned.project(); //~ E0624
}

// That would make it a future.
fn unwrapping_a_thread_request<W>(request: ThreadRequest<W>) {
    request.0; //~ E0616
}

struct Impostor;

impl ConditionGuard for Impostor {} //~ E0277 | Relock

impl Wait for Impostor { //~ E0046 | `poll`
    type Output = ();
    type Outcome = Result<(), WaitError>;
}
