//! What both semaphores have in common: all but how a request ends.

/// Gives `$semaphore`, which has the fields `synchronizer` and `total`, its constructors and the
/// methods that count permits.
///
/// `total` is the permits available and lent out, plus `MAX_PERMITS`. It rises before the state does
/// and falls after, so bounding it means that neither returning nor merging permits can overflow.
macro_rules! pool {
    ($semaphore:ident, $policy:ty) => {
        impl $semaphore {
            /// The most permits that it can have, counting those that are lent out.
            pub const MAX_PERMITS: usize = <$policy>::MAX;

            $crate::sys::const_fn! {
                /// A semaphore whose waiters take turns, except that newcomers may overtake them
                /// while holds are shorter than a wake-up.
                ///
                /// # Panics
                ///
                /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
                pub const fn new(permits: usize) -> Self {
                    Self {
                        // Permits come and go, so the first state says nothing of an idle one.
                        synchronizer: Synchronizer::with_order(
                            Self::state_with(permits),
                            $crate::synchronizer::Order::Barging,
                        ),
                        total: AtomicUsize::new(Self::MAX_PERMITS + permits),
                    }
                }
            }

            $crate::sys::const_fn! {
                /// A semaphore that serves strictly first come, first served, its `try_` forms
                /// included. It waits even for a request that is no longer polled.
                ///
                /// # Panics
                ///
                /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
                pub const fn fair(permits: usize) -> Self {
                    Self {
                        synchronizer: Synchronizer::fair(Self::state_with(permits)),
                        total: AtomicUsize::new(Self::MAX_PERMITS + permits),
                    }
                }
            }

            /// Adds permits, and wakes all who can proceed.
            ///
            /// # Panics
            ///
            /// If the permits available and lent out would exceed
            /// [`MAX_PERMITS`](Self::MAX_PERMITS). None is added then.
            #[doc(alias = "release")]
            #[track_caller]
            pub fn add_permits(&self, permits: usize) {
                use std::sync::atomic::Ordering::Relaxed;
                let limit = 2 * Self::MAX_PERMITS;
                let raise = |total: usize| total.checked_add(permits).filter(|&sum| sum <= limit);
                // A release adds without a check, so only this one keeps the count from overflowing.
                // Relaxed: the total guards no data.
                let raised = self.total.fetch_update(Relaxed, Relaxed, raise);
                assert!(
                    raised.is_ok(),
                    concat!(
                        "a semaphore cannot have more than ",
                        stringify!($semaphore),
                        "::MAX_PERMITS permits"
                    )
                );
                self.synchronizer.release(permits);
            }

            /// Removes permits without waiting. If too few are available, those that are returned
            /// or added go to pay off the debt first.
            ///
            /// # Panics
            ///
            /// If the debt would exceed [`MAX_PERMITS`](Self::MAX_PERMITS). None is removed then.
            ///
            /// # Examples
            ///
            /// ```
            #[doc = concat!("let semaphore = waitline::", stringify!($semaphore), "::new(2);")]
            /// let both = semaphore.acquire_many(2).block();
            /// semaphore.reduce_permits(1);
            /// drop(both);
            /// assert_eq!(semaphore.available_permits(), 1);
            /// semaphore.add_permits(2);
            /// assert_eq!(semaphore.drain_permits(), 3);
            /// ```
            #[doc(alias = "forget_permits")]
            #[track_caller]
            pub fn reduce_permits(&self, permits: usize) {
                let reduce = |state: usize| state.checked_sub(permits.checked_mul(<$policy>::ONE)?);
                assert!(
                    self.synchronizer.try_update(reduce).is_ok(),
                    concat!(
                        "a semaphore cannot owe more than ",
                        stringify!($semaphore),
                        "::MAX_PERMITS permits"
                    )
                );
                self.write_off(permits);
            }

            /// Removes all the available permits, and returns how many there were.
            pub fn drain_permits(&self) -> usize {
                let drain = |state| match <$policy>::available(state) {
                    0 => None,
                    available => Some(state - available * <$policy>::ONE),
                };
                let drained = self
                    .synchronizer
                    .try_update(drain)
                    .map_or(0, <$policy>::available);
                self.write_off(drained);
                drained
            }

            /// How many permits are available: zero while it is in debt. It may be out of date at
            /// once.
            #[inline]
            pub fn available_permits(&self) -> usize {
                <$policy>::available(self.synchronizer.state())
            }

            $crate::synchronizer::inspection!(synchronizer);

            fn write_off(&self, permits: usize) {
                // Relaxed: the total guards no data.
                self.total
                    .fetch_sub(permits, std::sync::atomic::Ordering::Relaxed);
            }

            const fn state_with(permits: usize) -> usize {
                <$policy>::ZERO + Self::within_limit(permits) * <$policy>::ONE
            }

            #[track_caller]
            #[inline]
            const fn within_limit(permits: usize) -> usize {
                assert!(
                    permits <= Self::MAX_PERMITS,
                    concat!(
                        "a count of permits cannot exceed ",
                        stringify!($semaphore),
                        "::MAX_PERMITS"
                    )
                );
                permits
            }
        }

        impl $crate::synchronizer::Built<$policy> for $semaphore {
            #[inline]
            fn synchronizer(&self) -> &Synchronizer<$policy> {
                &self.synchronizer
            }
        }
    };
}
pub(super) use pool;
