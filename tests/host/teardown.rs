//! Waiting and waking in a pthread key's destructor, after std has cleaned up the thread.

use std::ffi::c_void;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{panic, thread};

use waitline::{Latch, Mutex, WaitError};

use crate::support::{Task, wait_until};
use crate::tools::*;

/// Runs `first` on a new thread, and `last` as the very last thing there.
fn at_the_end(first: fn(), last: fn()) -> thread::JoinHandle<()> {
    unsafe extern "C" fn destructor(last: *mut c_void) {
        // SAFETY: it is the box that was stored below.
        unsafe { Box::from_raw(last.cast::<fn()>())() }
    }

    thread::spawn(move || {
        first();
        let mut key = 0;
        // SAFETY: the destructor frees the box.
        unsafe {
            // Keys go in order, and std leaves key 0 free, so only the second is sure to follow its.
            for _ in 0..2 {
                assert_eq!(libc::pthread_key_create(&mut key, Some(destructor)), 0);
            }
            assert_eq!(
                libc::pthread_setspecific(key, Box::into_raw(Box::new(last)).cast()),
                0
            );
        }
    })
}

static COUNT: Mutex<usize> = Mutex::new(0);
static STOP: Latch = Latch::new(1);

fn block_in_every_form(first: fn()) {
    let forms: [fn(); 4] = [
        || *COUNT.lock().block() += 1,
        || *COUNT.lock().timeout(HOUR).block().unwrap() += 1,
        || {
            assert_eq!(
                COUNT.lock().timeout(SOON).block().err(),
                Some(WaitError::TimedOut)
            )
        },
        || assert!(COUNT.lock().interrupt_on(STOP.wait()).block().is_err()),
    ];
    let held = COUNT.lock().block();
    let [plain, timed, expiring, interrupted] = forms.map(|last| at_the_end(first, last));
    expiring.join().unwrap();
    wait_until(|| COUNT.queue_len() == 3);
    assert!(
        COUNT
            .waiters()
            .iter()
            .all(|waiter| waiter.thread().is_none()),
        "they came too early"
    );
    STOP.count_down();
    interrupted.join().unwrap();
    drop(held);
    [plain, timed]
        .into_iter()
        .for_each(|waiter| waiter.join().unwrap());
    assert_eq!(*COUNT.lock().block(), 2);
}

isolated! {
    fn a_thread_can_block_for_the_first_time() {
        block_in_every_form(|| ());
    }

    fn a_thread_that_has_waited_before_blocks_with_no_panic_at_all() {
        static PANICS: AtomicUsize = AtomicUsize::new(0);
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            PANICS.fetch_add(1, SeqCst);
            report(panic);
        }));
        block_in_every_form(|| assert!(STOP.wait().interrupt_on(async {}).block().is_err()));
        assert_eq!(PANICS.load(SeqCst), 0);
    }

    /// With Rust 1.85, which `.ci/targets` runs this on, spawning the helper panics there.
    fn a_release_that_needs_the_helper_delivers_its_wakes() {
        static MUTEX: Mutex<()> = Mutex::new(());
        static QUEUED: Latch = Latch::new(1);
        let releaser = at_the_end(|| (), || {
            let _held = MUTEX.lock().block();
            wait_until(|| QUEUED.count() == 0);
        });
        wait_until(|| MUTEX.is_locked());
        let [idle, mut live] = [(); 2].map(|()| Task::queued(MUTEX.lock()));
        QUEUED.count_down();
        releaser.join().unwrap();
        assert!(idle.is_woken());
        drop(live.finish());
        assert_a_timeout_fires();
    }
}
