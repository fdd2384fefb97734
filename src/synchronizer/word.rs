//! The state word: a policy's state, and two flags by which the queue gets attention.
//!
//! | Bits  | Name     | Meaning                                                    |
//! |-------|----------|------------------------------------------------------------|
//! | 0     | `SIGNAL` | whoever releases must look at the queue                    |
//! | 1     | `GATE`   | what is free is kept for the queue; newcomers may not barge |
//! | 2 up  | state    | the policy's                                               |
//!
//! Only the holder of the queue's lock changes the flags. Every write is a read-modify-write, so
//! a release stays visible to each later acquire, whatever happens to the word in between.

use std::hint;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::{MAX_STATE, Mode, Policy, Sealed};
use crate::sys::{AtomicUsize, const_fn};

const SIGNAL: usize = 0b01;
const GATE: usize = 0b10;
const FLAGS: usize = SIGNAL | GATE;
const SHIFT: u32 = 2;

pub(super) struct Word(AtomicUsize);

/// What a queue asks of those who use the state word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Flags(u8);

impl Flags {
    pub(super) const NONE: Self = Self(0);
    pub(super) const SIGNAL: Self = Self(SIGNAL as u8);
    /// The gate is never closed without the signal.
    pub(super) const CLOSED: Self = Self(FLAGS as u8);
    /// Releases count overtakes. This one is kept in the queue's pointer, not in the word.
    pub(super) const COUNTING: Self = Self(0b100);

    #[inline]
    pub(super) fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline]
    pub(super) fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

/// A value that the word had.
#[derive(Clone, Copy)]
pub(super) struct Value(usize);

/// The result of one try to acquire.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Attempt {
    Acquired,
    /// The policy says no.
    Refused,
    /// The policy says yes, but the gate is closed.
    Reserved,
}

/// Whether an attempt has to stop at a closed gate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Gate {
    Obey,
    Pass,
}

impl Value {
    #[inline]
    const fn of(state: usize) -> Self {
        assert!(
            state <= MAX_STATE,
            "a synchronizer's state cannot exceed waitline::MAX_STATE"
        );
        Self(state << SHIFT)
    }

    #[inline]
    pub(super) fn state(self) -> usize {
        self.0 >> SHIFT
    }

    #[inline]
    pub(super) fn wants_signal(self) -> bool {
        self.0 & SIGNAL != 0
    }

    #[inline]
    fn is_gated(self) -> bool {
        self.0 & GATE != 0
    }

    #[inline]
    fn with_state(self, state: usize) -> Self {
        Self(Self::of(state).0 | self.0 & FLAGS)
    }
}

/// Lets whoever won a compare-and-swap keep the cache line for some more operations.
#[cold]
fn back_off() {
    (0..20).for_each(|_| hint::spin_loop());
}

impl Word {
    const_fn! {
        #[inline]
        pub(super) const fn new(state: usize) -> Self {
            Self(AtomicUsize::new(Value::of(state).0))
        }
    }

    #[inline]
    pub(super) fn state(&self) -> usize {
        // Acquire: pairs with the changes below, so that a watcher sees what came before them.
        Value(self.0.load(Acquire)).state()
    }

    /// The uncontended acquire: one atomic operation. It may fail although `claim` is admissible.
    #[inline]
    pub(super) fn acquire_at_once<P: Policy>(&self, claim: P::Claim) -> bool {
        if P::mode(claim) == Mode::Watch {
            return P::acquire(self.state(), claim).is_some();
        }
        let expected = P::usual_state(claim, Sealed).map_or_else(|| self.peek(), Value::of);
        !expected.is_gated()
            && P::acquire(expected.state(), claim).is_some_and(|next| self.take(expected, next))
    }

    /// Tries until the answer is clear. A refusal writes nothing, so this suits spinning.
    #[inline]
    pub(super) fn acquire<P: Policy>(&self, claim: P::Claim, gate: Gate) -> Attempt {
        if P::mode(claim) == Mode::Watch {
            return P::acquire(self.state(), claim).map_or(Attempt::Refused, |_| Attempt::Acquired);
        }
        loop {
            let current = self.peek();
            let Some(next) = P::acquire(current.state(), claim) else {
                return Attempt::Refused;
            };
            if current.is_gated() && gate == Gate::Obey && !P::goes_first(claim) {
                return Attempt::Reserved;
            }
            if self.take(current, next) {
                return Attempt::Acquired;
            }
            // At a closed gate the winner has had its turn, and is not coming straight back.
            if !current.is_gated() {
                back_off();
            }
        }
    }

    /// [`acquire`](Self::acquire), for a caller that does not care why it failed.
    #[inline]
    pub(super) fn acquires<P: Policy>(&self, claim: P::Claim, gate: Gate) -> bool {
        self.acquire::<P>(claim, gate) == Attempt::Acquired
    }

    #[inline]
    fn take(&self, expected: Value, next: usize) -> bool {
        // Acquire: pairs with every release below. Relaxed on failure: nothing is held.
        self.0
            .compare_exchange(expected.0, expected.with_state(next).0, Acquire, Relaxed)
            .is_ok()
    }

    /// The uncontended release: one atomic operation, which fails if a flag is set.
    #[inline]
    pub(super) fn release_at_once<P: Policy>(&self, claim: P::Claim) -> bool {
        let usual = P::usual_state(claim, Sealed).and_then(|usual| P::acquire(usual, claim));
        let held = usual.unwrap_or_else(|| self.peek().state());
        let (expected, next) = (Value::of(held), Value::of(P::release(held, claim)));
        // Release: pairs with `take` and `state`. Relaxed on failure: nothing was released.
        self.0
            .compare_exchange(expected.0, next.0, Release, Relaxed)
            .is_ok()
    }

    /// Adds `step` to the state, wrapping, and gives the new value.
    #[inline]
    pub(super) fn add(&self, step: usize) -> Value {
        let step = step << SHIFT;
        // Release: pairs with `take` and `state`. Acquire: pairs with `change_flags`.
        Value(self.0.fetch_add(step, AcqRel).wrapping_add(step))
    }

    /// Replaces the state by what `change` makes of it. Gives the old state and the new value, or
    /// the state that `change` declined.
    #[inline]
    pub(super) fn change(
        &self,
        mut change: impl FnMut(usize) -> Option<usize>,
    ) -> Result<(usize, Value), usize> {
        loop {
            // Acquire: a declined change is a read of the state, as in `state`.
            let current = Value(self.0.load(Acquire));
            let old = current.state();
            let next = current.with_state(change(old).ok_or(old)?);
            // Release: pairs with `take` and `state`. Acquire: as above, should a write since the
            // load have left the value as it was.
            match self.0.compare_exchange(current.0, next.0, AcqRel, Relaxed) {
                Ok(_) => return Ok((old, next)),
                Err(_) => back_off(),
            }
        }
    }

    /// The caller holds the queue's lock, under which it last wrote `old`.
    ///
    /// This and a release are both writes, so one comes first: the release finds `SIGNAL`, or it
    /// shows in the state from here on. That is why no wake-up is lost.
    #[inline]
    pub(super) fn change_flags(&self, old: Flags, new: Flags) {
        let flips = usize::from(old.0 ^ new.0) & FLAGS;
        if flips != 0 {
            // Release: pairs with `add` and `change`, so whoever finds `SIGNAL` finds the queue.
            self.0.fetch_xor(flips, Release);
        }
    }

    #[inline]
    pub(super) fn is_gated(&self) -> bool {
        self.peek().is_gated()
    }

    #[inline]
    fn peek(&self) -> Value {
        // Relaxed: a guess, which a compare-and-swap or the queue confirms.
        Value(self.0.load(Relaxed))
    }
}
