//! Permits that are lent out.

/// Gives `$permit<S>`, whose one field is a hold on a `$semaphore`, its methods.
macro_rules! permit {
    ($permit:ident, $semaphore:ident) => {
        impl<S: Deref<Target = $semaphore> + Clone> $permit<S> {
            /// How many permits this holds.
            pub fn num_permits(&self) -> usize {
                self.0.claim()
            }

            /// Takes these permits out of the semaphore for good.
            pub fn forget(self) {
                let permits = self.num_permits();
                self.0.into_source().write_off(permits);
            }

            /// Moves `permits` of these to a new value, or returns `None` if there are fewer.
            #[must_use = "the permits are returned when they are dropped"]
            pub fn split(&mut self, permits: usize) -> Option<Self> {
                self.0.set_claim(self.num_permits().checked_sub(permits)?);
                Some(Self(self.0.part(permits)))
            }

            /// Adds the permits of `other` to these. The sum is always within the semaphore's limit.
            ///
            /// # Panics
            ///
            /// If `other` is from another semaphore, to which it then goes back.
            #[track_caller]
            pub fn merge(&mut self, other: Self) {
                assert!(
                    std::ptr::eq::<$semaphore>(&**self.0.source(), &**other.0.source()),
                    "cannot merge permits of different semaphores"
                );
                self.0.set_claim(self.num_permits() + other.num_permits());
                other.0.forget();
            }
        }

        impl<'a> $permit<&'a $semaphore> {
            /// The semaphore that these permits are from.
            pub fn semaphore(&self) -> &'a $semaphore {
                self.0.source()
            }
        }

        impl $permit<Arc<$semaphore>> {
            /// The semaphore that these permits are from.
            pub fn semaphore(&self) -> &Arc<$semaphore> {
                self.0.source()
            }
        }

        impl<S: Deref<Target = $semaphore>> fmt::Debug for $permit<S> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($permit))
                    .field(&self.0.claim())
                    .finish()
            }
        }
    };
}
pub(super) use permit;
