//! Runs a model, and gives it threads, tasks and the helper to play with.

use std::cell::Cell;
use std::io::Write;
use std::ops::RangeInclusive;
use std::pin::Pin;
use std::sync::{Arc, Once};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;
use std::{panic, process};

use super::platform::thread::{Bell, SPINS, until_idle};
use crate::clock::helper;
use crate::{Latch, Mutex, Request, Wait};

/// How often a thread may be stopped for another in one execution, unless `LOOM_MAX_PREEMPTIONS`
/// says. Every model is checked with the first bound, and with the next as long as it is [`SMALL`].
const PREEMPTIONS: RangeInclusive<usize> = 2..=4;

/// A number of executions. One more preemption makes about ten times as many.
const SMALL: usize = 400;

/// A timeout that is later than the ticks by which a task is passed over.
pub(super) const LIMIT: Duration = Duration::from_secs(1);

thread_local! {
    /// The case under way, and how many executions of it have begun.
    static CURRENT: Cell<Option<(Case, usize)>> = const { Cell::new(None) };
}

/// Evaluates each expression on a thread of its own, and waits for them all.
macro_rules! race {
    ($first:expr, $($other:expr),+ $(,)?) => {
        $crate::models::platform::thread::run_together(
            Box::new(|| $first),
            vec![$(Box::new(|| $other)),+],
        )
    };
}

/// Calls the constructor that a case asks for.
macro_rules! build {
    ($case:expr, $primitive:ident($value:expr)) => {
        if $case.fair {
            $crate::$primitive::fair($value)
        } else {
            $crate::$primitive::new($value)
        }
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Way {
    Thread,
    /// A thread that looks once more wherever it may spin.
    Spinner,
    Task,
}

/// One variant of a model.
#[derive(Clone, Copy, Debug)]
pub(super) struct Case {
    pub(super) fair: bool,
    pub(super) way: Way,
}

const fn case(fair: bool, way: Way) -> Case {
    Case { fair, way }
}

/// For a model in which nothing varies.
pub(super) const ONCE: &[Case] = &[case(false, Way::Task)];
/// For a model whose waiters are all [`Task`]s.
pub(super) const ORDERS: &[Case] = &[case(false, Way::Task), case(true, Way::Task)];
/// For a model of the default mode, or of a type that has no other.
pub(super) const WAYS: &[Case] = &[case(false, Way::Thread), case(false, Way::Task)];
pub(super) const WAYS_AND_SPINNING: &[Case] = &[WAYS[0], WAYS[1], case(false, Way::Spinner)];
pub(super) const ALL: &[Case] = &[WAYS[0], WAYS[1], case(true, Way::Thread), ORDERS[1]];
pub(super) const SPINNING: &[Case] = &[case(false, Way::Spinner), case(true, Way::Spinner)];

impl Case {
    pub(super) fn wait<W: Wait>(self, request: Request<W>) -> W::Output {
        match self.way {
            Way::Thread | Way::Spinner => request.block(),
            Way::Task => Task::new(request).complete(),
        }
    }
}

/// A waker that blocks until its latch is open.
pub(super) struct WaitingWaker(pub(super) Latch);

impl Wake for WaitingWaker {
    fn wake(self: Arc<Self>) {
        self.0.wait().block();
    }
}

/// Checks every execution of `model` within the bound, for each of `cases`.
pub(super) fn check(cases: &[Case], model: fn(Case)) {
    static HOOK: Once = Once::new();
    HOOK.call_once(exit_on_panic);
    let mut loom = loom::model::Builder::new();
    let bounds = loom.preemption_bound.map_or(PREEMPTIONS, |set| set..=set);
    loom.max_branches = loom.max_branches.max(10_000);
    for &case in cases {
        SPINS.set(case.way == Way::Spinner);
        for bound in bounds.clone() {
            loom.preemption_bound = Some(bound);
            loom.check(move || execute(case, model));
            let (_, executions) = CURRENT.take().expect("the model ran");
            println!("{case:?}, {bound} preemptions: {executions} executions");
            if executions > SMALL {
                break;
            }
        }
    }
}

fn execute(case: Case, model: fn(Case)) {
    CURRENT.set(Some((case, CURRENT.get().map_or(1, |(_, n)| n + 1))));
    helper::reset();
    model(case);
    // An armed tick owns its queue. This also shows that the ticks come to an end.
    keep_time();
}

/// The library contains the panics of wakers and of a node's drop, and would contain loom's
/// reports with them. Nor can a model unwind, since its destructors call into loom.
fn exit_on_panic() {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let Some((case, execution)) = CURRENT.get() else {
            return usual(panic);
        };
        let thread = std::thread::current();
        let model = thread.name().unwrap_or_default();
        // Unlike `eprintln`, this is not captured, and so not lost by the exit.
        _ = writeln!(
            std::io::stderr(),
            "\nmodel {model} failed: {case:?}, execution {execution}\n{panic}"
        );
        process::exit(101);
    }));
}

/// Plays a helper that is slower than everybody else: it fires a timer whenever all are asleep.
pub(super) fn keep_time() {
    until_idle();
    while helper::fire_next() {
        until_idle();
    }
}

/// Plays one round of the helper, at any moment. It does nothing if no timer is armed by then.
pub(super) fn tick() {
    helper::fire_next();
}

/// Plays a helper whose first `rounds` come at any moment, and the rest whenever all are asleep.
pub(super) fn hurry(rounds: usize) {
    (0..rounds).for_each(|_| tick());
    keep_time();
}

/// A future that is polled by hand. Each poll has a new waker, and only the latest counts.
pub(super) struct Task<'a, T> {
    future: Pin<Box<dyn Future<Output = T> + 'a>>,
    bell: Arc<Bell>,
}

impl<'a, T> Task<'a, T> {
    pub(super) fn new(future: impl Future<Output = T> + 'a) -> Self {
        let (future, bell) = (Box::pin(future), Arc::default());
        Self { future, bell }
    }

    /// A task that has been polled once, and had to wait.
    #[track_caller]
    pub(super) fn queued(future: impl Future<Output = T> + 'a) -> Self {
        let mut task = Self::new(future);
        assert!(task.poll().is_pending());
        task
    }

    pub(super) fn poll(&mut self) -> Poll<T> {
        self.bell = Arc::default();
        let waker = Waker::from(Arc::clone(&self.bell));
        self.future.as_mut().poll(&mut Context::from_waker(&waker))
    }

    pub(super) fn was_woken(&self) -> bool {
        self.bell.take()
    }

    /// Polls now, woken or not, and then at each wake.
    pub(super) fn complete(mut self) -> T {
        loop {
            match self.poll() {
                Poll::Ready(output) => return output,
                Poll::Pending => self.bell.wait(),
            }
        }
    }

    /// Polls at each wake.
    pub(super) fn finish(self) -> T {
        self.bell.wait();
        self.complete()
    }
}

/// More waiters than one hold of an internal lock wakes.
pub(super) fn crowd<'a, F: Future + 'a>(wait: impl Fn() -> F) -> Vec<Task<'a, F::Output>> {
    (0..34).map(|_| Task::queued(wait())).collect()
}

/// A number that nothing protects but the ordering under test.
pub(super) struct Data(loom::cell::Cell<u32>);

// SAFETY: a model has one real thread, and loom reports accesses that would race.
unsafe impl Sync for Data {}

impl Data {
    pub(super) fn new() -> Self {
        Self(loom::cell::Cell::new(0))
    }

    #[track_caller]
    pub(super) fn get(&self) -> u32 {
        self.0.get()
    }

    #[track_caller]
    pub(super) fn bump(&self) {
        self.0.set(self.get() + 1);
    }

    /// Writes while `hold` is held.
    #[track_caller]
    pub(super) fn bump_under<H>(&self, hold: H) {
        self.bump();
        drop(hold);
    }
}

/// Checks that the mutex is free to a newcomer, with nobody queued and `value` in it.
#[track_caller]
pub(super) fn assert_free(mutex: &Mutex<u32>, value: u32) {
    assert_eq!(mutex.try_lock().as_deref(), Some(&value));
    assert_eq!(mutex.queue_len(), 0);
}
