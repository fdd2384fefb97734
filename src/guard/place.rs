//! What the two kinds of guard have in common.

use std::ptr::NonNull;

use super::Mappable;

/// A pointer to a value, and the hold that keeps it valid. `A` is loom's token for the access.
pub(super) struct Place<T: ?Sized, A, H> {
    pub(super) value: NonNull<T>,
    /// Before `hold`, so that loom sees the access end before the release.
    access: A,
    pub(super) hold: H,
}

impl<T: ?Sized, A, H> Place<T, A, H> {
    #[inline]
    pub(super) fn new((value, access): (NonNull<T>, A), hold: H) -> Self {
        Self {
            value,
            access,
            hold,
        }
    }

    /// `part` was borrowed from the value, so the same hold keeps it valid.
    #[inline]
    pub(super) fn point_at<U: ?Sized>(self, part: NonNull<U>) -> Place<U, A, H> {
        Place::new((part, self.access), self.hold)
    }

    /// [Points at](Self::point_at) `part`, and cuts the hold off from the whole value.
    #[inline]
    pub(super) fn narrow<U: ?Sized>(self, part: NonNull<U>) -> Place<U, A, H::Mapped>
    where
        H: Mappable,
    {
        Place::new((part, self.access), self.hold.into_mapped())
    }
}

/// Gives a guard, whose first field is a [`Place`], all that needs no more than a `&T`.
macro_rules! reads_its_place {
    ($guard:ident) => {
        impl<T: ?Sized, H> $guard<T, H> {
            #[inline]
            pub(crate) fn hold(guard: &Self) -> &H {
                &guard.0.hold
            }

            #[inline]
            pub(crate) fn into_hold(guard: Self) -> H {
                guard.0.hold
            }
        }

        impl<T: ?Sized, H> std::ops::Deref for $guard<T, H> {
            type Target = T;

            #[inline]
            fn deref(&self) -> &T {
                // SAFETY: the hold keeps the value alive, and other writers away from it.
                unsafe { self.0.value.as_ref() }
            }
        }

        reads_its_place!($guard, Debug);
        reads_its_place!($guard, Display);
    };
    ($guard:ident, $format:ident) => {
        impl<T: ?Sized + std::fmt::$format, H> std::fmt::$format for $guard<T, H> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                T::fmt(self, f)
            }
        }
    };
}
pub(super) use reads_its_place;
