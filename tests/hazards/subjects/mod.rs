//! Each primitive as a [`Subject`].

/// A subject made of `$it`, where the expression `$primitive` is what requests queue on.
macro_rules! subject {
    ($it:expr, |$this:pat_param| $primitive:expr, $($field:ident: $value:expr,)+) => {{
        let it = $it;
        let mut parts = crate::subjects::Parts::of(&it, |$this| $primitive.queue_len(), |$this| {
            drop($primitive.waiters())
        });
        $(parts.$field = $value;)+
        Box::new((parts, it))
    }};
}

mod conditions;
mod custom;
mod locks;
mod signals;

pub use conditions::*;
pub use custom::*;
pub use locks::*;
pub use signals::*;

use crate::erased::{Ask, Held};
use crate::subject::Subject;

/// The methods of a [`Subject`] that is made of a `T`.
struct Parts<T> {
    shut: fn(&T) -> Held<'_>,
    ask: fn(&T) -> Ask<'_>,
    ask_small: fn(&T) -> Ask<'_>,
    queue_len: fn(&T) -> usize,
    inspect: fn(&T),
    is_whole: fn(&T) -> bool,
}

impl<T> Parts<T> {
    fn of(_: &T, queue_len: fn(&T) -> usize, inspect: fn(&T)) -> Self {
        Self {
            shut: |_| unimplemented!(),
            ask: |_| unimplemented!(),
            ask_small: |_| panic!("this subject's requests have one size"),
            queue_len,
            inspect,
            is_whole: |_| unimplemented!(),
        }
    }
}

impl<T: Send + Sync + 'static> Subject for (Parts<T>, T) {
    fn shut(&self) -> Held<'_> {
        (self.0.shut)(&self.1)
    }

    fn ask(&self) -> Ask<'_> {
        (self.0.ask)(&self.1)
    }

    fn ask_small(&self) -> Ask<'_> {
        (self.0.ask_small)(&self.1)
    }

    fn queue_len(&self) -> usize {
        (self.0.queue_len)(&self.1)
    }

    fn inspect(&self) {
        (self.0.inspect)(&self.1);
    }

    fn is_whole(&self) -> bool {
        (self.0.is_whole)(&self.1)
    }

    fn moved(self: Box<Self>) -> Box<dyn Subject> {
        Box::new(*self)
    }
}

/// Leaves out a waiter that has queued but has yet to let go of the lock that it checked under.
fn settled(queue_len: usize, is_locked: bool) -> usize {
    queue_len.saturating_sub(usize::from(is_locked))
}
