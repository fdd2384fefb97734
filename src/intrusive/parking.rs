//! All that a queue knows of a waiter: how to wake it.

use std::task::Waker;

use crate::sys::thread::Thread;

/// A blocked thread or a waker. Dropping or waking one may run foreign code, so neither happens
/// under an internal lock.
pub(crate) enum Parking {
    Thread(Thread),
    Waker {
        /// Taken by the wake, since cloning it under the lock would run foreign code.
        waker: Option<Waker>,
        /// Whether its owner does nothing else until woken.
        prompt: bool,
    },
}

impl Parking {
    pub(crate) const NOBODY: Self = Self::Waker {
        waker: None,
        prompt: false,
    };

    #[inline]
    pub(crate) fn task(waker: Waker) -> Self {
        Self::Waker {
            waker: Some(waker),
            prompt: false,
        }
    }

    /// Whether a wake is a promise that the waiter will run. For a task it is only a hint.
    #[inline]
    pub(crate) fn is_prompt(&self) -> bool {
        matches!(self, Self::Thread(_) | Self::Waker { prompt: true, .. })
    }

    #[inline]
    pub(crate) fn thread(&self) -> Option<&Thread> {
        match self {
            Self::Thread(thread) => Some(thread),
            Self::Waker { .. } => None,
        }
    }
}
