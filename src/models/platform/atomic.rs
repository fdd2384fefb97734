//! Loom's atomics, made to try a write before every load that it races with.
//!
//! Loom compares a write only with the last access to its atomic. In a compare-and-swap loop that
//! is the writer's own load, which hides other threads' loads, and those orders are never tried.

use std::sync::Mutex;
use std::sync::atomic::Ordering;

use loom::sync::Notify;

/// An object for each load since the last write, so that loom sees the next write meet them all.
#[derive(Default)]
struct Loads(Mutex<Vec<Notify>>);

impl Loads {
    fn after_load<T>(&self, result: T) -> T {
        let load = Notify::new();
        touch(&load);
        self.0.lock().unwrap().push(load);
        result
    }

    fn after_write<T>(&self, result: T) -> T {
        self.0.lock().unwrap().drain(..).for_each(|it| touch(&it));
        result
    }
}

/// An access that orders no memory, and at which no other thread can run.
fn touch(object: &Notify) {
    loom::stop_exploring();
    object.notify();
    loom::explore();
}

macro_rules! atomic {
    ($name:ident: $loom:ident $(<$t:ident>)?, $value:ty, $($update:ident),*) => {
        pub(crate) struct $name $(<$t>)? (loom::sync::atomic::$loom $(<$t>)?, Loads);

        #[allow(dead_code, reason = "the library needs only some methods of each type")]
        impl $(<$t>)? $name $(<$t>)? {
            pub(crate) fn new(value: $value) -> Self {
                Self(loom::sync::atomic::$loom::new(value), Loads::default())
            }

            pub(crate) fn load(&self, order: Ordering) -> $value {
                self.1.after_load(self.0.load(order))
            }

            pub(crate) fn store(&self, value: $value, order: Ordering) {
                self.0.store(value, order);
                self.1.after_write(());
            }

            pub(crate) fn compare_exchange(
                &self,
                old: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                self.1.after_write(self.0.compare_exchange(old, new, success, failure))
            }

            pub(crate) fn fetch_update(
                &self,
                success: Ordering,
                failure: Ordering,
                mut update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut old = self.load(failure);
                loop {
                    match self.compare_exchange(old, update(old).ok_or(old)?, success, failure) {
                        Ok(_) => return Ok(old),
                        Err(changed) => old = changed,
                    }
                }
            }

            $(pub(crate) fn $update(&self, value: $value, order: Ordering) -> $value {
                self.1.after_write(self.0.$update(value, order))
            })*
        }
    };
}

atomic! { AtomicBool: AtomicBool, bool, swap }
atomic! { AtomicPtr: AtomicPtr<T>, *mut T, swap }
atomic! { AtomicU8: AtomicU8, u8, swap }
atomic! { AtomicUsize: AtomicUsize, usize, swap, fetch_add, fetch_sub, fetch_and, fetch_or, fetch_xor }

#[test]
fn a_load_is_tried_after_another_threads_compare_and_swap_loop() {
    use std::sync::atomic::Ordering::Relaxed;

    static SEEN: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);
    loom::model(|| {
        let flag = AtomicBool::new(false);
        race!(
            _ = SEEN.fetch_or(flag.load(Relaxed), Relaxed),
            _ = flag.fetch_update(Relaxed, Relaxed, |_| Some(true)),
        );
    });
    assert!(SEEN.load(Relaxed));
}
