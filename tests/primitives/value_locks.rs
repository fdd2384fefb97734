//! What the four locks with a value in them have in common.

macro_rules! value_lock_tests {
    ($module:ident, $lock:ident, $acquire:ident, $attempt:ident) => {
        mod $module {
            use std::cell::Cell;
            use std::fmt::Display;
            use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
            use std::thread;

            use waitline::$lock;

            use crate::cast::*;
            use crate::support::hang_guard;

            #[test]
            fn converts_to_and_from_its_value() {
                let _hang = hang_guard();
                assert_eq!($lock::<u8>::default().into_inner(), 0);
                let mut lock = $lock::from(vec![1]);
                lock.get_mut().push(2);
                assert_eq!(lock.into_inner(), [1, 2]);
            }

            #[test]
            fn holds_unsized_values() {
                let _hang = hang_guard();
                let slice: &mut $lock<[Cell<u8>]> = &mut $lock::new([Cell::new(1), Cell::new(2)]);
                slice.get_mut().swap(0, 1);
                slice.$acquire().block()[1].set(3);
                assert_eq!(*slice.$attempt().unwrap(), [Cell::new(2), Cell::new(3)]);

                let object: Box<$lock<dyn Display>> = Box::new($lock::fair(7));
                assert_eq!(format!("{:>3}", object.$acquire().block()), "  7");
            }

            #[test]
            fn statics_of_both_orders_exclude() {
                static LOCKS: [$lock<AtomicUsize>; 2] = [
                    $lock::new(AtomicUsize::new(0)),
                    $lock::fair(AtomicUsize::new(0)),
                ];
                let _hang = hang_guard();
                for lock in &LOCKS {
                    let guard = lock.$acquire().block();
                    assert!(elsewhere(&|| lock.$attempt().is_none()));
                    let read = || lock.$acquire().block().load(Relaxed);
                    let write = move || guard.store(1, Relaxed);
                    assert_eq!(contend(&|| lock.queue_len(), read, write), 1);
                }
            }

            #[test]
            fn a_panic_unlocks_without_poisoning() {
                let _hang = hang_guard();
                for order in orders() {
                    let lock = order.build($lock::new, $lock::fair, 7);
                    let fail = || {
                        let _guard = lock.$acquire().block();
                        panic!("while holding");
                    };
                    assert!(thread::scope(|scope| scope.spawn(fail).join()).is_err());
                    assert_eq!(*lock.$attempt().unwrap(), 7);
                }
            }

            #[test]
            fn debug_shows_the_value_only_if_that_takes_no_waiting() {
                let _hang = hang_guard();
                let (lock, name) = ($lock::new(7), stringify!($lock));
                let shows = |fields| format!("{lock:?}") == format!("{name} {{ {fields} }}");
                assert!(shows("value: 7, queue_len: 0"));
                let guard = lock.$acquire().block();
                assert_eq!(format!("{guard:?}"), "7");
                let look = move || {
                    assert!(elsewhere(&|| shows("value: <locked>, queue_len: 1")));
                    drop(guard);
                };
                contend(&|| lock.queue_len(), || drop(lock.$acquire().block()), look);
            }
        }
    };
}

value_lock_tests!(mutex, Mutex, lock, try_lock);
value_lock_tests!(rwlock, RwLock, write, try_write);
value_lock_tests!(reentrant_lock, ReentrantLock, lock, try_lock);
value_lock_tests!(reentrant_rwlock, ReentrantRwLock, write, try_write);
