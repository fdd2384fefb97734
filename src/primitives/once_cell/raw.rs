//! The state and the value of a cell, and who may write that.

use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::synchronizer::Sealed;
use crate::sys::{TrackedCell, const_fn};
use crate::trace::Role;
use crate::{Hold, Mode, Policy, Synchronizer};

const EMPTY: usize = 0;
const INITIALIZING: usize = 1;
/// A bit of its own, so that a look at a full cell is one instruction after the load.
const READY: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// The value.
    Value,
    /// The value, or else the turn to make it.
    ValueOrTurn,
    /// The same, for `set`, which never waits and so keeps nobody waiting.
    ValueOrTurnNow,
}

pub struct Once;

impl Policy for Once {
    type Claim = Need;

    #[inline]
    fn mode(need: Need) -> Mode {
        match need {
            Need::Value => Mode::Watch,
            Need::ValueOrTurn | Need::ValueOrTurnNow => Mode::Shared,
        }
    }

    #[inline]
    fn acquire(state: usize, need: Need) -> Option<usize> {
        match state {
            READY => Some(READY),
            EMPTY if need != Need::Value => Some(INITIALIZING),
            _ => None,
        }
    }

    #[inline]
    fn release(state: usize, _: Need) -> usize {
        if state == READY { READY } else { EMPTY }
    }

    #[inline]
    fn goes_first(need: Need) -> bool {
        need == Need::ValueOrTurnNow
    }

    #[inline]
    fn role(need: Need, _: Sealed) -> Role {
        match need {
            Need::Value => Role::Value,
            Need::ValueOrTurn | Need::ValueOrTurnNow => Role::Initialize,
        }
    }
}

pub(super) struct RawCell<T> {
    pub(super) synchronizer: Synchronizer<Once>,
    /// The thread that is inside an initialiser at this moment, or `NOBODY`.
    ///
    /// Every access is relaxed: a thread only looks for its own mark, which only it can store.
    running_on: AtomicUsize,
    /// Written only by who has the turn, and read only once the state is `READY`, which is final.
    /// It is `Some` from then on.
    value: TrackedCell<Option<T>>,
}

const NOBODY: usize = 0;

// SAFETY: any thread may put the value in, and then all share it.
unsafe impl<T: Send + Sync> Sync for RawCell<T> {}

impl<T> RawCell<T> {
    const_fn! {
        pub(super) const fn new(value: Option<T>) -> Self {
            Self {
                synchronizer: Synchronizer::new(if value.is_some() { READY } else { EMPTY }),
                running_on: AtomicUsize::new(NOBODY),
                value: TrackedCell::new(value),
            }
        }
    }

    #[inline]
    pub(super) fn get(&self) -> Option<&T> {
        // SAFETY: `Some` was written before the state became `READY`, and nothing is after that.
        let value = || unsafe { self.value.read().0.as_ref().as_ref().unwrap_unchecked() };
        (self.synchronizer.state() & READY != 0).then(value)
    }

    pub(super) fn get_mut(&mut self) -> Option<&mut T> {
        self.value.get_mut().as_mut()
    }

    pub(super) fn into_inner(self) -> Option<T> {
        self.value.into_inner()
    }

    #[inline]
    pub(super) fn set(&self, value: T) -> Result<(), T> {
        if self.get().is_some() {
            return Err(value);
        }
        match self.synchronizer.try_acquire(Need::ValueOrTurnNow) {
            Some(turn) if self.get().is_none() => _ = self.fill(turn, value),
            _ => return Err(value),
        }
        Ok(())
    }

    /// `turn` is a hold on this cell, taken when it was not ready.
    #[inline]
    pub(super) fn fill(&self, turn: Hold<'_, Once>, value: T) -> &T {
        // SAFETY: the turn keeps other writers out, and nobody reads before `READY`.
        unsafe { *self.value.write().0.as_mut() = Some(value) };
        turn.forget();
        self.synchronizer.update(|_| READY);
        self.get().expect("just set")
    }

    /// Runs a step of the initialiser that has the turn.
    #[inline]
    pub(super) fn run<R>(&self, step: impl FnOnce() -> R) -> R {
        struct Unmark<'a>(&'a AtomicUsize);

        impl Drop for Unmark<'_> {
            #[inline]
            fn drop(&mut self) {
                self.0.store(NOBODY, Relaxed);
            }
        }

        self.running_on.store(thread_mark(), Relaxed);
        let _unmark = Unmark(&self.running_on);
        step()
    }

    /// An initialiser further up this thread's stack cannot end before the thread has been woken.
    pub(super) fn assert_not_reentered(&self) {
        assert!(
            self.running_on.load(Relaxed) != thread_mark(),
            "deadlock: a thread blocked on a OnceCell from inside that cell's initialiser"
        );
    }
}

/// A number that no other living thread has.
#[inline]
fn thread_mark() -> usize {
    #[cfg(not(waitline_loom))]
    thread_local!(static MARK: u8 = const { 0 });
    #[cfg(waitline_loom)]
    loom::thread_local!(static MARK: u8 = 0);
    MARK.with(|mark| ptr::from_ref(mark).addr())
}
