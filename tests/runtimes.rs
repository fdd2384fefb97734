//! The library needs no runtime, and works inside each: executors, their interrupts, and parkers.

mod support;

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar};
use std::task::{Wake, Waker};
use std::thread;
use std::time::Duration;

use futures::FutureExt;
use futures::executor::{LocalPool, block_on};
use futures::future::{BoxFuture, join_all};
use futures::task::SpawnExt;
use support::{HANG, hang_guard, scaled, wait_until};
use tokio::runtime::Builder;
use tokio_util::sync::CancellationToken;
use waitline::{Barrier, Latch, Mutex, Parker, Request, Semaphore, Wait, WaitError};

const WORKERS: usize = 4;
const THREADS: usize = 2;
const VISITS: usize = scaled(100, 3);
const PERMITS: usize = 3;
const BRIEF: Duration = Duration::from_millis(2);

/// The mixed scenario: everybody times out on a held lock, queues for it, and then contends.
struct Scene {
    total: Mutex<usize>,
    seats: Semaphore,
    seated: AtomicUsize,
    timed_out: Latch,
    finish: Barrier,
    leaders: AtomicUsize,
}

async fn wait<W: Wait>(request: Request<W>, blocks: bool) -> W::Output {
    match blocks {
        true => request.block(),
        false => request.await,
    }
}

impl Scene {
    /// With `blocks`, it never returns `Pending`, so any thread can run it with one poll.
    fn part(self: Arc<Self>, blocks: bool) -> BoxFuture<'static, ()> {
        Box::pin(async move {
            let refusal = wait(self.total.lock().timeout(BRIEF), blocks).await.err();
            assert_eq!(refusal, Some(WaitError::TimedOut));
            self.timed_out.count_down();
            drop(wait(self.total.lock(), blocks).await);

            for visit in 0..VISITS {
                let _seat = wait(self.seats.acquire(), blocks).await;
                assert!(self.seated.fetch_add(1, SeqCst) < PERMITS);
                // A timeout may strike at any point of the handover, and must lose nothing.
                let hurry = Duration::from_micros(visit as u64);
                let mut total = match wait(self.total.lock().timeout(hurry), blocks).await {
                    Ok(total) => total,
                    Err(_) => wait(self.total.lock(), blocks).await,
                };
                let before = *total;
                if !blocks {
                    smol::future::yield_now().await;
                }
                *total = before + 1;
                self.seated.fetch_sub(1, SeqCst);
            }

            let passed = wait(self.finish.wait().timeout(HANG), blocks).await;
            let leads = passed.unwrap().is_leader();
            self.leaders.fetch_add(usize::from(leads), SeqCst);
        })
    }

    fn tasks(self: &Arc<Self>) -> impl Iterator<Item = BoxFuture<'static, ()>> {
        (0..WORKERS).map(|_| Arc::clone(self).part(false))
    }

    fn block(self: &Arc<Self>) {
        Arc::clone(self).part(true).now_or_never().unwrap();
    }
}

/// Runs `WORKERS` parts of the scene to their end.
type Host = fn(&Arc<Scene>);

fn on_tokio(builder: &mut Builder, scene: &Arc<Scene>) {
    // No time driver is enabled, so the timeouts are the library's own.
    let runtime = builder.build().unwrap();
    let tasks = join_all(scene.tasks().map(|task| runtime.spawn(task)));
    (runtime.block_on(tasks).into_iter()).for_each(Result::unwrap);
}

fn on_tokio_workers(scene: &Arc<Scene>) {
    on_tokio(Builder::new_multi_thread().worker_threads(2), scene);
}

fn on_tokio_current_thread(scene: &Arc<Scene>) {
    on_tokio(&mut Builder::new_current_thread(), scene);
}

fn on_smol(scene: &Arc<Scene>) {
    let executor = smol::Executor::new();
    let tasks = join_all(scene.tasks().map(|task| executor.spawn(task))).shared();
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| smol::future::block_on(executor.run(tasks.clone())));
        }
    });
}

fn on_futures(scene: &Arc<Scene>) {
    let mut pool = LocalPool::new();
    (scene.tasks()).for_each(|task| pool.spawner().spawn(task).unwrap());
    pool.run();
}

fn on_rayon(scene: &Arc<Scene>) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(WORKERS);
    pool.build().unwrap().broadcast(|_| scene.block());
}

/// Plays the scene on `hosts` and on some plain threads, barging and fair.
fn play(hosts: &[Host]) {
    let parts = hosts.len() * WORKERS + THREADS;
    let barging = (Mutex::new(0), Semaphore::new(PERMITS));
    for (total, seats) in [barging, (Mutex::fair(0), Semaphore::fair(PERMITS))] {
        let scene = &Arc::new(Scene {
            total,
            seats,
            seated: AtomicUsize::new(0),
            timed_out: Latch::new(parts),
            finish: Barrier::new(parts),
            leaders: AtomicUsize::new(0),
        });
        thread::scope(|scope| {
            let _held = scene.total.lock().block();
            for host in hosts {
                scope.spawn(move || host(scene));
            }
            for _ in 0..THREADS {
                scope.spawn(|| scene.block());
            }
            scene.timed_out.wait().block();
            wait_until(|| scene.total.queue_len() == parts);
        });
        assert_eq!(scene.total.try_lock().as_deref(), Some(&(parts * VISITS)));
        assert_eq!(scene.seats.available_permits(), PERMITS);
        assert_eq!(scene.total.queue_len() + scene.seats.queue_len(), 0);
        assert_eq!(scene.leaders.load(SeqCst), 1);
    }
}

macro_rules! plays {
    ($($name:ident: $($host:ident),+;)+) => {$(
        #[test]
        fn $name() {
            let _hang = hang_guard();
            play(&[$($host),+]);
        }
    )+};
}

plays! {
    threads_share_with_multi_thread_tokio: on_tokio_workers;
    threads_share_with_current_thread_tokio: on_tokio_current_thread;
    threads_share_with_smol: on_smol;
    threads_share_with_the_futures_executor: on_futures;
    threads_share_with_a_rayon_pool: on_rayon;
    all_runtimes_share_one_lock_at_once:
        on_tokio_workers, on_tokio_current_thread, on_smol, on_futures, on_rayon;
}

/// A thread, a task and a parker wait for a held lock, until `fire` interrupts them all.
fn interrupts_every_kind_of_waiter(
    interrupt: &dyn Fn() -> BoxFuture<'static, ()>,
    fire: &dyn Fn(),
) {
    let mutex = Mutex::new(());
    let held = mutex.lock().block();
    let [thread, task, parked] = [(); 3].map(|()| mutex.lock().interrupt_on(interrupt()));
    thread::scope(|scope| {
        let waiters = [
            scope.spawn(|| thread.block().err()),
            scope.spawn(|| block_on(task).err()),
            scope.spawn(|| parked.block_with(&CondvarParker::default()).err()),
        ];
        wait_until(|| mutex.queue_len() == waiters.len());
        fire();
        for waiter in waiters {
            assert_eq!(waiter.join().unwrap(), Some(WaitError::Interrupted));
        }
    });
    assert_eq!(mutex.queue_len(), 0);
    drop(held);
    assert!(mutex.try_lock().is_some());
}

#[test]
fn a_cancellation_token_interrupts() {
    let _hang = hang_guard();
    let token = CancellationToken::new();
    let interrupt = || token.child_token().cancelled_owned().boxed();
    interrupts_every_kind_of_waiter(&interrupt, &|| token.cancel());

    let free = Mutex::new(());
    let late = free.lock().interrupt_on(token.cancelled()).block();
    assert_eq!(late.err(), Some(WaitError::Interrupted));
}

#[test]
fn an_event_listener_interrupts() {
    let _hang = hang_guard();
    let event = event_listener::Event::new();
    let notify = || assert_eq!(event.notify(usize::MAX), 3);
    interrupts_every_kind_of_waiter(&|| event.listen().boxed(), &notify);
}

#[tokio::test(start_paused = true)]
async fn tokios_paused_clock_interrupts_in_virtual_time() {
    use tokio::time::{Instant, sleep};
    const HOUR: Duration = Duration::from_secs(3600);

    let _hang = hang_guard();
    let mutex = Mutex::new(());
    let held = mutex.lock().await;
    let start = Instant::now();

    // The library's own timeout keeps to the real clock.
    let request = mutex.lock().timeout(HOUR).interrupt_on(sleep(2 * HOUR));
    assert_eq!(request.await.err(), Some(WaitError::Interrupted));
    assert_eq!(start.elapsed(), 2 * HOUR);
    assert_eq!(mutex.queue_len(), 0);

    let release = sleep(HOUR).map(|()| drop(held));
    let (outcome, ()) = tokio::join!(mutex.lock().interrupt_on(sleep(2 * HOUR)), release);
    assert!(outcome.is_ok());
    assert_eq!(start.elapsed(), 3 * HOUR);
}

/// A parker that owes nothing to `thread::park`.
#[derive(Default)]
struct CondvarParker {
    bell: Arc<Bell>,
    /// The timeout of each `park`.
    naps: RefCell<Vec<Option<Duration>>>,
}

#[derive(Default)]
struct Bell {
    rung: std::sync::Mutex<bool>,
    ring: Condvar,
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        *self.rung.lock().unwrap() = true;
        self.ring.notify_one();
    }
}

impl Parker for CondvarParker {
    fn waker(&self) -> Waker {
        Arc::clone(&self.bell).into()
    }

    fn park(&self, timeout: Option<Duration>) {
        self.naps.borrow_mut().push(timeout);
        let Bell { rung, ring } = &*self.bell;
        let (rung, limit) = (rung.lock().unwrap(), timeout.unwrap_or(Duration::MAX));
        *ring
            .wait_timeout_while(rung, limit, |rung| !*rung)
            .unwrap()
            .0 = false;
    }

    fn runs_other_work(&self) -> bool {
        false
    }
}

#[test]
fn parkers_contend_with_each_other_and_with_a_thread() {
    let _hang = hang_guard();
    for mutex in [Mutex::new(0), Mutex::fair(0)] {
        thread::scope(|scope| {
            let held = mutex.lock().block();
            for _ in 0..WORKERS {
                scope.spawn(|| {
                    let parker: &dyn Parker = &CondvarParker::default();
                    (0..VISITS).for_each(|_| *mutex.lock().block_with(parker) += 1);
                });
            }
            wait_until(|| mutex.queue_len() == WORKERS);
            drop(held);
            (0..VISITS).for_each(|_| *mutex.lock().block() += 1);
        });
        assert_eq!(mutex.into_inner(), (WORKERS + 1) * VISITS);
    }
}

#[test]
fn a_parker_is_told_the_time_that_is_left() {
    let _hang = hang_guard();
    let (mutex, parker) = (Mutex::new(()), CondvarParker::default());
    let _held = mutex.lock().block_with(&parker);
    assert_eq!(*parker.naps.borrow(), [], "it parked for a free lock");

    // On a busy machine, a short timeout can be over before the first `park`.
    let mut limit = BRIEF;
    while parker.naps.borrow().is_empty() {
        limit *= 2;
        let outcome = mutex.lock().timeout(limit).block_with(&parker);
        assert_eq!(outcome.err(), Some(WaitError::TimedOut));
    }
    let within = |nap: &Option<_>| nap.is_some_and(|nap| nap <= limit);
    assert!(parker.naps.borrow().iter().all(within));
    assert_eq!(mutex.queue_len(), 0);
}

type Job<'a> = Box<dyn FnOnce(&JobPool<'a>) + 'a>;

/// A pool's worker, which runs the next job, on top of the waiting one, in place of sleeping.
#[derive(Default)]
struct JobPool<'a> {
    jobs: RefCell<VecDeque<Job<'a>>>,
    sleeper: CondvarParker,
}

impl Parker for JobPool<'_> {
    fn waker(&self) -> Waker {
        self.sleeper.waker()
    }

    fn park(&self, timeout: Option<Duration>) {
        let job = self.jobs.borrow_mut().pop_front();
        match job {
            Some(job) => job(self),
            None => self.sleeper.park(timeout),
        }
    }

    fn runs_other_work(&self) -> bool {
        true
    }
}

/// The outer jobs are ahead in the queue, and cannot answer until the inner ones have returned.
#[test]
fn nested_jobs_get_the_lock_that_their_outer_jobs_wait_for() {
    const DEPTH: usize = 4;
    let _hang = hang_guard();
    for innermost_blocks in [false, true] {
        let order = &Mutex::new(Vec::new());
        thread::scope(|scope| {
            let _held = order.lock().block();
            scope.spawn(|| {
                let pool = JobPool::default();
                for depth in 1..=DEPTH {
                    let job = move |pool: &JobPool| match innermost_blocks && depth == DEPTH {
                        true => order.lock().block().push(depth),
                        false => order.lock().block_with(pool).push(depth),
                    };
                    pool.jobs.borrow_mut().push_back(Box::new(job));
                }
                pool.park(None);
            });
            wait_until(|| order.queue_len() == DEPTH);
        });
        assert_eq!(order.try_lock().as_deref(), Some(&vec![4, 3, 2, 1]));
        assert_eq!(order.queue_len(), 0);
    }
}

/// A fair lock keeps its order even for a waiter that cannot answer, so only a limit helps.
#[test]
fn a_nested_job_times_out_on_a_fair_lock_that_went_to_its_outer_job() {
    let _hang = hang_guard();
    let (mutex, nested) = (Mutex::fair(()), Cell::new(None));
    let held = mutex.lock().block();
    let pool = JobPool::default();
    pool.jobs.borrow_mut().push_back(Box::new(|pool| {
        drop(held);
        nested.set(mutex.lock().timeout(BRIEF).block_with(pool).err());
    }));
    drop(mutex.lock().block_with(&pool));
    assert_eq!(nested.get(), Some(WaitError::TimedOut));
    assert!(mutex.try_lock().is_some());
}
