//! What ties a hold to a value, and what is left of it in a mapped guard.

use std::sync::Arc;

use crate::synchronizer::{Built, Holding, Policy, Synchronizer};
use crate::sys::TrackedCell;

/// A lock with a value in it.
///
/// # Safety
///
/// Through `&self`, the cell is reached only by guards with a hold on this lock's synchronizer, and
/// the policy admits no other claim beside one whose mode is `Exclusive`.
pub(crate) unsafe trait Protects<P: Policy>: Built<P> {
    type Value: ?Sized;

    fn cell(&self) -> &TrackedCell<Self::Value>;
}

/// A hold that can be cut off from the whole value.
///
/// A mapped guard cannot wait on a condition, upgrade or downgrade: the part that it points at may
/// be gone once others have had the lock.
pub trait Mappable {
    type Mapped;

    fn into_mapped(self) -> Self::Mapped;
}

/// A hold that ends before any lifetime in `T` does.
///
/// Mapping asks for it of both types. A function from `&'b T` to `&'b U` may assume that their
/// lifetimes outlast `'b`, and so may return a reference that lives no longer than they do.
#[diagnostic::on_unimplemented(message = "this guard cannot be mapped from or to `{T}`")]
pub trait OutlivedBy<T: ?Sized> {}

impl<'a, T: ?Sized + 'a, P: Policy, L: Built<P> + ?Sized> OutlivedBy<T> for Holding<P, &'a L> {}
impl<T: ?Sized + 'static, P: Policy, L: Built<P> + ?Sized> OutlivedBy<T> for Holding<P, Arc<L>> {}
impl<T: ?Sized, H: OutlivedBy<T>> OutlivedBy<T> for Mapped<H> {}

/// A hold that can only be released.
pub struct Mapped<H>(H);

/// A borrowed hold forgets the lock's type, so that the guard's type need not mention it.
impl<'a, P: Policy, L: Built<P> + ?Sized> Mappable for Holding<P, &'a L> {
    type Mapped = Holding<P, &'a Synchronizer<P>>;

    #[inline]
    fn into_mapped(self) -> Self::Mapped {
        let claim = self.claim();
        Holding::adopt(self.into_source().synchronizer(), claim)
    }
}

impl<P: Policy, L: Built<P> + ?Sized> Mappable for Holding<P, Arc<L>> {
    type Mapped = Mapped<Self>;

    #[inline]
    fn into_mapped(self) -> Self::Mapped {
        Mapped(self)
    }
}

impl<H> Mappable for Mapped<H> {
    type Mapped = Self;

    #[inline]
    fn into_mapped(self) -> Self {
        self
    }
}
