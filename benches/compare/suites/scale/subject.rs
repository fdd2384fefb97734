//! The synchronizers that very long queues are tried on.

use std::hint::black_box;
use std::time::Duration;

use waitline::{Condition, Latch, Mutex, MutexGuard, Semaphore};

/// Keeps all comers waiting until it is opened.
pub trait Subject: Sized + Sync + 'static {
    /// Whether `open` reaches every waiter in one call.
    const BROADCASTS: bool = true;

    fn closed() -> Self;
    fn request(&self) -> impl Future;
    fn timed_request(&self, limit: Duration) -> impl Future;
    fn waiters(&self) -> usize;
    fn open(&self, count: usize);

    /// For a subject that is closed only while this value lives.
    fn hold(&self) -> impl Sized {}

    /// Something brief that needs the internal locks.
    fn knock(&self) {
        black_box(self.waiters());
    }

    fn pair() -> [Self; 2] {
        [Self::closed(), Self::closed()]
    }
}

macro_rules! requests {
    (|$subject:ident| $request:expr) => {
        fn request(&self) -> impl Future {
            let $subject = self;
            $request
        }

        fn timed_request(&self, limit: Duration) -> impl Future {
            let $subject = self;
            $request.timeout(limit)
        }
    };
}

fn take(mutex: &Mutex<()>) -> MutexGuard<'_, ()> {
    mutex.try_lock().expect("nobody holds the lock")
}

impl Subject for Mutex<()> {
    const BROADCASTS: bool = false;

    requests!(|mutex| mutex.lock());

    fn closed() -> Self {
        Self::new(())
    }

    fn waiters(&self) -> usize {
        self.queue_len()
    }

    fn open(&self, _count: usize) {}

    fn hold(&self) -> impl Sized {
        take(self)
    }
}

impl Subject for Semaphore {
    requests!(|semaphore| semaphore.acquire());

    fn closed() -> Self {
        Self::new(0)
    }

    fn waiters(&self) -> usize {
        self.queue_len()
    }

    fn open(&self, count: usize) {
        self.add_permits(count);
    }
}

impl Subject for Latch {
    requests!(|latch| latch.wait());

    fn closed() -> Self {
        Self::new(1)
    }

    fn waiters(&self) -> usize {
        self.queue_len()
    }

    fn open(&self, _count: usize) {
        self.count_down();
    }
}

impl Subject for (Mutex<()>, Condition) {
    requests!(|pair| pair.1.wait(take(&pair.0)));

    fn closed() -> Self {
        Self::default()
    }

    /// Asks both queues, since a signal moves waiters from one to the other.
    fn waiters(&self) -> usize {
        self.0.queue_len() + self.1.queue_len()
    }

    /// A condition's `queue_len` takes no lock, so it would prove nothing.
    fn knock(&self) {
        self.1.notify_one();
        black_box(self.0.queue_len());
    }

    fn open(&self, _count: usize) {
        self.1.signal_all(&take(&self.0));
    }
}
