//! What the tests of this suite share.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use waitline::wait::Lock;
use waitline::{Mutex, Request, Semaphore, WaitError};

use crate::support::process::helper;
use crate::support::{HANG, Task, wait_until};

pub const SOON: Duration = Duration::from_millis(10);
pub const HOUR: Duration = Duration::from_secs(3600);

pub(crate) use crate::support::process::isolated;

/// Runs `child` as the only thread of a forked process, and waits until that has ended well.
pub fn in_fork(child: impl FnOnce()) {
    // SAFETY: the child touches nothing that the test's other threads use, and leaves by `_exit`.
    unsafe {
        let id = libc::fork();
        if id == 0 {
            libc::alarm(HANG.as_secs() as u32);
            libc::_exit(catch_unwind(AssertUnwindSafe(child)).is_err().into());
        }
        let mut status = 0;
        assert_eq!(libc::waitpid(id, &mut status, 0), id);
        assert_eq!(status, 0, "the child's wait status");
    }
}

/// A task's timeout ends its wait, with the wake of a helper and not by polling over and over.
pub fn assert_a_timeout_fires() {
    let empty = Semaphore::new(0);
    let mut task = Task::new(empty.acquire().timeout(SOON));
    assert!(task.poll().is_pending());
    assert_eq!(task.finish().err(), Some(WaitError::TimedOut));
    assert_eq!(task.wakes(), 1);
}

/// A task that keeps the helper thread there, and has seen it go to sleep.
pub fn keep_helper() -> impl Sized {
    static EMPTY: Semaphore = Semaphore::new(0);
    let task = Task::queued(EMPTY.acquire().timeout(HOUR));
    wait_until(|| helper().is_some_and(|helper| helper.asleep));
    task
}

pub type Locker<'a> = Task<Request<Lock<'a, ()>>>;

/// Leaves `mutex` free, with a woken request that is never polled, and a live one behind it.
pub fn idle_and_live(mutex: &Mutex<()>) -> [Locker<'_>; 2] {
    let _held = mutex.lock().block();
    [(); 2].map(|()| Task::queued(mutex.lock()))
}
