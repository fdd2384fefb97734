//! Threads, leaks and wakers that run the test's own code.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::hint::spin_loop;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, RawWaker, RawWakerVTable, Wake, Waker};
use std::thread::{self, JoinHandle};

use futures::future::BoxFuture;

use crate::erased::Held;
use crate::support::{Task, wait_until};

/// Threads are not scoped, so that a failed assertion is reported without waiting for them. The
/// stack size is given so that they start even where the helper thread cannot.
pub fn spawn<T: Send + 'static>(run: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    let run: Box<dyn FnOnce() -> T + Send> = Box::new(run);
    let builder = thread::Builder::new().name("waiter".into());
    builder.stack_size(1 << 20).spawn(run).unwrap()
}

/// Runs two things at as near the same moment as can be. `round` shifts one against the other.
pub fn race(round: usize, there: impl FnOnce() + Send + 'static, here: impl FnOnce()) {
    let arrived = keep(AtomicUsize::new(0));
    let start = move |delay: usize| {
        arrived.fetch_add(1, SeqCst);
        wait_until(|| (0..100).any(|_| arrived.load(SeqCst) == 2));
        (0..delay).for_each(|_| spin_loop());
    };
    let other = spawn(move || {
        start(round % 2 * round * 4);
        there();
    });
    start((round + 1) % 2 * round * 4);
    here();
    other.join().unwrap();
}

/// Leaks `value` where a leak checker can still reach it.
fn leak<T>(value: T) -> *mut T {
    static LEAKED: Mutex<Vec<AtomicPtr<()>>> = Mutex::new(Vec::new());
    let leaked = Box::into_raw(Box::new(value));
    LEAKED.lock().unwrap().push(AtomicPtr::new(leaked.cast()));
    leaked
}

/// `Box::leak`, with no complaint from a leak checker.
pub fn keep<T>(value: T) -> &'static T {
    // SAFETY: it came from a box, and is never freed or written through.
    unsafe { &*leak(value) }
}

/// `mem::forget`, with no complaint from a leak checker.
pub fn forget<T>(value: T) {
    leak(value);
}

pub fn on_drop<'a>(run: impl FnOnce() + Send + 'a) -> Held<'a> {
    struct OnDrop<F: FnOnce()>(Option<F>);

    impl<F: FnOnce()> Drop for OnDrop<F> {
        fn drop(&mut self) {
            self.0.take().unwrap()();
        }
    }

    Box::new(OnDrop(Some(run)))
}

/// Panics without the hook's message, which other threads would print past the harness.
pub fn panic_quietly() -> ! {
    std::panic::resume_unwind(Box::new("on purpose"))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Call {
    Clone,
    Wake,
    Drop,
}

type Hook = Box<dyn Fn(Call) + Send + Sync>;

/// A waker that runs `hook` in each of its methods. It owns nothing, so the hook may panic.
pub fn hooked(hook: impl Fn(Call) + Send + Sync + 'static) -> &'static Waker {
    fn run(hook: *const (), call: Call) {
        // SAFETY: every waker with this table points at a hook that is kept for good.
        unsafe { (*hook.cast::<Hook>())(call) }
    }

    static TABLE: RawWakerVTable = RawWakerVTable::new(
        |hook| {
            run(hook, Call::Clone);
            RawWaker::new(hook, &TABLE)
        },
        |hook| run(hook, Call::Wake),
        |hook| run(hook, Call::Wake),
        |hook| run(hook, Call::Drop),
    );

    let hook: *const Hook = keep::<Hook>(Box::new(hook));
    // SAFETY: the hook is `Send + Sync` and is never freed, so any call on any thread is fine.
    keep(unsafe { Waker::new(hook.cast(), &TABLE) })
}

/// A waker that runs `run` in its first wake.
pub fn on_wake(run: impl FnOnce() + Send + 'static) -> &'static Waker {
    let run = Mutex::new(Some(run));
    hooked(move |call| {
        let run = run.lock().unwrap().take_if(|_| call == Call::Wake);
        run.into_iter().for_each(|run| run());
    })
}

/// Polls `future`, which has to wait, with a waker that hands it to `run`.
pub fn give_on_wake<F: Future + Send + 'static>(
    future: F,
    run: impl FnOnce(Task<F>) + Send + 'static,
) {
    let slot = keep(Mutex::new(None));
    let waker = on_wake(move || {
        let task = slot.lock().unwrap().take();
        run(task.unwrap());
    });
    let mut slot = slot.lock().unwrap();
    assert!(slot.insert(Task::new(future)).poll_with(waker).is_pending());
}

/// A task that is polled from inside its waker.
pub struct Eager(Mutex<Option<BoxFuture<'static, ()>>>);

impl Eager {
    pub fn start(future: impl Future<Output = ()> + Send + 'static) -> Arc<Self> {
        let task = Arc::new(Self(Mutex::new(Some(Box::pin(future)))));
        task.wake_by_ref();
        task
    }

    pub fn is_finished(&self) -> bool {
        self.0.lock().unwrap().is_none()
    }

    fn poll(self: Arc<Self>) {
        let waker = Waker::from(self.clone());
        let mut cx = Context::from_waker(&waker);
        let mut future = self.0.lock().unwrap();
        future.take_if(|future| future.as_mut().poll(&mut cx).is_ready());
    }
}

impl Wake for Eager {
    fn wake(self: Arc<Self>) {
        // A task that another one's poll wakes runs after it, or a long queue would use up the stack.
        thread_local!(static DUE: RefCell<VecDeque<Arc<Eager>>> = RefCell::default());
        DUE.with_borrow_mut(|due| due.push_back(self));
        if DUE.with_borrow(VecDeque::len) == 1 {
            while let Some(task) = DUE.with_borrow(|due| due.front().cloned()) {
                task.poll();
                DUE.with_borrow_mut(VecDeque::pop_front);
            }
        }
    }
}
