//! What all locks with a value in them have in common.

use std::fmt;

/// Gives `$lock<T>`, which has the fields `$core` and `value`, its constructors and conversions.
macro_rules! value_lock {
    ($lock:ident, $core:ident: $new_core:expr, $fair_core:expr) => {
        impl<T> $lock<T> {
            $crate::sys::const_fn! {
                /// An unlocked lock. Waiters take turns, except that newcomers may overtake them
                /// while holds are shorter than a wake-up.
                pub const fn new(value: T) -> Self {
                    Self { $core: $new_core, value: $crate::sys::TrackedCell::new(value) }
                }
            }

            $crate::sys::const_fn! {
                /// An unlocked lock that serves strictly first come, first served, its `try_` forms
                /// included. It is slower where holds are short, and waits even for a request that
                /// is no longer polled.
                pub const fn fair(value: T) -> Self {
                    Self { $core: $fair_core, value: $crate::sys::TrackedCell::new(value) }
                }
            }

            /// Takes the value out.
            pub fn into_inner(self) -> T {
                self.value.into_inner()
            }
        }

        impl<T: ?Sized> $lock<T> {
            /// The value, with no locking, since the lock is borrowed exclusively.
            pub fn get_mut(&mut self) -> &mut T {
                self.value.get_mut()
            }

            $crate::synchronizer::inspection!($core);
        }

        impl<T: Default> Default for $lock<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T> From<T> for $lock<T> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }
    };
}
pub(super) use value_lock;

/// Formats a lock. `value` is `None` if it could not be had without waiting.
pub(super) fn debug_lock<T: ?Sized + fmt::Debug>(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    queue_len: usize,
    value: Option<&T>,
) -> fmt::Result {
    let mut lock = f.debug_struct(name);
    match value {
        Some(value) => lock.field("value", &value),
        None => lock.field("value", &format_args!("<locked>")),
    };
    lock.field("queue_len", &queue_len).finish()
}
