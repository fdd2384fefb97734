//! What a synchronizer's state means.

use crate::trace::Role;

/// The largest state of a [`Synchronizer`](crate::Synchronizer): all of a `usize` but two bits.
pub const MAX_STATE: usize = usize::MAX >> 2;

/// The rules of a [`Synchronizer`](crate::Synchronizer), as pure functions of its state.
///
/// A policy says what the next state is. The synchronizer does the atomic operations, with
/// orderings that make whatever was written before a release visible after the next acquire.
///
/// # Rules
///
/// - Each function depends on its arguments alone, and is quick. It may be called many times for
///   one operation, on any thread, with an internal lock held, and on states that might come about.
/// - [`acquire`](Self::acquire) only takes: it never makes a refused claim admissible. Use
///   [`Synchronizer::update`](crate::Synchronizer::update) for a change that lets others in.
/// - [`release`](Self::release) undoes `acquire`. That is also how a cancelled request gives back
///   what had been acquired for it.
///
/// A policy that breaks them may hang its own synchronizer, but cannot cause undefined behaviour.
/// One that panics for a claim makes that claim's request panic, and the other waiters go on. The
/// panic hook may then run under the internal lock, so it must not use this synchronizer.
///
/// # Examples
///
/// ```
/// use waitline::{Mode, Policy, Synchronizer};
///
/// /// A room with seats for three.
/// struct Seats;
///
/// impl Policy for Seats {
///     type Claim = ();
///
///     fn mode((): ()) -> Mode {
///         Mode::Shared
///     }
///
///     fn acquire(taken: usize, (): ()) -> Option<usize> {
///         (taken < 3).then_some(taken + 1)
///     }
///
///     fn release(taken: usize, (): ()) -> usize {
///         taken - 1
///     }
/// }
///
/// let room = Synchronizer::<Seats>::new(0);
/// let seat = room.acquire(()).block();
/// assert_eq!(room.state(), 1);
/// drop(seat);
/// assert_eq!(room.state(), 0);
/// ```
#[doc(alias = "tryAcquire", alias = "tryRelease", alias = "RawMutex")]
pub trait Policy: 'static {
    /// What a request asks for: `()` if all ask the same, a count, or an enum of kinds of access.
    type Claim: Copy + Send + Sync + 'static;

    /// The state that an uncontended acquire finds, if it is nearly always the same one.
    ///
    /// This is only a hint. It saves a load before the compare-and-swap, each way.
    const USUAL_STATE: Option<usize> = None;

    /// How `claim` relates to other claims.
    fn mode(claim: Self::Claim) -> Mode;

    /// The state after admitting `claim`, or `None` if it has to wait.
    ///
    /// A state above [`MAX_STATE`] makes the request panic, with the state unchanged.
    fn acquire(state: usize, claim: Self::Claim) -> Option<usize>;

    /// The state after giving `claim` back. It is not called for a [`Mode::Watch`] claim.
    fn release(state: usize, claim: Self::Claim) -> usize;

    /// Whether `claim` goes ahead of the queue, even in fair mode.
    ///
    /// This is for a claim whose maker already holds something that the queue is waiting for, such
    /// as the upgrade of a read lock. The default is `false`.
    fn goes_first(claim: Self::Claim) -> bool {
        let _ = claim;
        false
    }

    /// [`USUAL_STATE`](Self::USUAL_STATE), for a policy in which it depends on the claim.
    #[doc(hidden)]
    #[inline]
    fn usual_state(_claim: Self::Claim, _: Sealed) -> Option<usize> {
        Self::USUAL_STATE
    }

    /// What `release` adds to the state, wrapping, if that is the same in every state in which
    /// `claim` is held. Such a release is one addition, which cannot fail or lose a race.
    #[doc(hidden)]
    #[inline]
    fn release_step(_claim: Self::Claim, _: Sealed) -> Option<usize> {
        None
    }

    /// For a policy that only counts: how to acquire, in one step, claims whose `release_step`s add
    /// up to some sum.
    #[doc(hidden)]
    #[inline]
    fn acquire_sum(_: Sealed) -> Option<fn(usize, usize) -> Option<usize>> {
        None
    }

    /// What a report of who waits for whom may assume of `claim`.
    #[doc(hidden)]
    #[inline]
    fn role(claim: Self::Claim, _: Sealed) -> Role {
        match Self::mode(claim) {
            Mode::Exclusive => Role::Exclusive,
            Mode::Shared => Role::Shared,
            Mode::Watch => Role::Watch,
        }
    }
}

/// Users cannot name it, which keeps the methods of `Policy` that take it out of the public API.
pub struct Sealed;

/// How a claim relates to the others on its [`Synchronizer`](crate::Synchronizer).
///
/// See [`Policy`] for an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// It is held alone, like a mutex. It waits its turn.
    Exclusive,
    /// It is held beside others, like a permit. It waits its turn, and holds up those behind it.
    Shared,
    /// It takes nothing and only waits for a state that admits it, like a latch's waiter.
    ///
    /// It has no turn: it neither waits for others nor holds them up. The state that `acquire`
    /// returns is ignored. Each release or update looks at every such waiter, and a state that is
    /// gone again by then may be missed.
    Watch,
}
