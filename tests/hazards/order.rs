//! In the default order, waiters take turns wherever overtaking would buy nothing.
//!
//! Waits are counted in turns, so that no result depends on the speed of the machine. The tests of
//! tasks alone also move the clock themselves, since a busy machine could stop them at any point.

use std::cell::RefCell;
use std::future::poll_fn;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::task::Poll;
use std::thread;
use std::time::Duration;

use futures::executor::LocalPool;
use futures::task::LocalSpawnExt;
use waitline::{Mode, Mutex, Policy, RwLock, Semaphore, Synchronizer, helper};

use crate::erased::{Ask, WAYS, Way};
use crate::subject::{Kind, passes};
use crate::subjects::Units;
use crate::support::process::in_own_process;
use crate::support::{HANG, Task, hang_guard, wait_until};
use crate::tools::{keep, spawn};

const TURNS: usize = 1200;

stamp!(barging [locks]: tasks_that_hold_across_an_await_take_turns);
stamp!(barging [mutex semaphore many_permits write upgradable_read reentrant custom_lock custom_pool]:
    threads_that_hold_for_long_take_turns,
);
stamp!(barging [mutex many_permits write custom_pool]: the_clock_does_not_choose_who_is_served);
stamp!(barging [sized]: a_small_request_waits_behind_a_large_one_that_sleeps);

/// In a fair queue each of `parties` would be served at every `parties`th turn.
#[track_caller]
fn assert_near_fair(served: &[usize], parties: usize) {
    let (mut last, mut waits) = (vec![0; parties], Vec::new());
    for (turn, &party) in served.iter().enumerate() {
        waits.push(turn - std::mem::replace(&mut last[party], turn));
    }
    waits.extend(last.iter().map(|turn| served.len() - turn));
    waits.sort_unstable();
    let (p99, longest) = (waits[waits.len() * 99 / 100], waits[waits.len() - 1]);
    assert!(p99 * 4 <= parties * 5, "1% waited {p99} turns or more");
    assert!(longest <= parties * 2, "one waited {longest} turns");
}

/// Runs `test` in a process whose clock stands still, but for the calls of the function it is given.
fn on_manual_clock(test: impl FnOnce(&'static dyn Fn(Duration))) {
    static MICROS: AtomicU64 = AtomicU64::new(0);
    let now = || Duration::from_micros(MICROS.load(SeqCst));
    let sleep = move |length| {
        let end = now() + length;
        poll_fn(move |_| {
            if now() < end {
                Poll::Pending
            } else {
                Poll::Ready(())
            }
        })
    };
    in_own_process(&[], || {
        let helper = RefCell::new(Task::new(helper::run(now, sleep)));
        test(keep(move |time: Duration| {
            for _ in 0..time.as_micros() / 100 {
                MICROS.fetch_add(100, SeqCst);
                let mut helper = helper.borrow_mut();
                while helper.poll().is_pending() && helper.is_woken() {}
            }
        }));
    });
}

async fn yield_now() {
    let mut yielded = false;
    poll_fn(|cx| {
        if std::mem::replace(&mut yielded, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    })
    .await
}

/// Who is served, of tasks on one thread that hold across an await and ask again with no
/// await in between. `pause` runs before and after each release.
fn serve_tasks(
    parties: usize,
    turns: usize,
    pause: impl Fn(usize) + Copy + 'static,
    ask: impl Fn() -> Ask<'static> + Copy + 'static,
) -> Vec<usize> {
    let (mut executor, served) = (LocalPool::new(), std::rc::Rc::new(RefCell::new(vec![])));
    for party in 0..parties {
        let served = served.clone();
        let work = async move {
            while served.borrow().len() < turns {
                let held = ask().task().await.unwrap();
                served.borrow_mut().push(party);
                yield_now().await;
                let turn = served.borrow().len();
                pause(2 * turn);
                drop(held);
                pause(2 * turn + 1);
            }
        };
        executor.spawner().spawn_local(work).unwrap();
    }
    executor.run();
    served.take()
}

fn tasks_that_hold_across_an_await_take_turns(kind: Kind) {
    on_manual_clock(|_| {
        let subject = kind.with_room(16);
        drop(subject.shut());
        let served = serve_tasks(16, TURNS, drop, || subject.ask());
        assert_near_fair(&served[..TURNS], 16);
        subject.assert_whole();
    });
}

#[test]
fn tasks_take_turns_in_a_pool() {
    on_manual_clock(|_| {
        let pool = keep(Semaphore::new(10));
        let served = serve_tasks(100, TURNS, drop, || Ask::new(pool.acquire()));
        assert_near_fair(&served[..TURNS], 100);
    });
}

#[test]
fn tasks_take_turns_in_a_users_pool() {
    on_manual_clock(|_| {
        for (units, sizes) in [(10, &[1][..]), (10, &[1, 2, 3]), (100, &[1])] {
            let pool = keep(Synchronizer::<Units<false>>::new(units));
            let (parties, asked) = (units * 5, keep(AtomicUsize::new(0)));
            let ask =
                move || Ask::new(pool.acquire(sizes[asked.fetch_add(1, SeqCst) % sizes.len()]));
            let turns = parties * 10;
            assert_near_fair(&serve_tasks(parties, turns, drop, ask)[..turns], parties);
        }
    });
}

fn the_clock_does_not_choose_who_is_served(kind: Kind) {
    on_manual_clock(|advance| {
        let serve = |every: usize, micros: u64| {
            let subject = kind.make();
            drop(subject.shut());
            let pause =
                move |step| advance(Duration::from_micros(micros) * u32::from(step % every == 0));
            serve_tasks(5, 80, pause, || subject.ask())
        };
        let quick = serve(1, 0);
        // The last two are long enough for all the waiters to be passed over.
        for (every, micros) in [(1, 100), (1, 1500), (1, 4000), (7, 20_000), (1, 20_000)] {
            assert_eq!(quick, serve(every, micros), "{micros} µs every {every}");
        }
    });
}

/// Whether a new task gets in with no help from the clock or from a release.
fn gets_in_unaided(request: impl Future) -> bool {
    let mut task = Task::new(request);
    task.poll().is_ready() || (task.is_woken() && task.poll().is_ready())
}

#[test]
fn a_free_lock_admits_every_caller_after_all_its_waiters_were_passed_over() {
    on_manual_clock(|advance| {
        let callers: [fn(&Mutex<()>) -> bool; 3] = [
            |mutex| mutex.try_lock().is_some(),
            |mutex| mutex.lock().timeout(HANG / 2).block().is_ok(),
            |mutex| gets_in_unaided(mutex.lock()),
        ];
        for gets_in in callers {
            let mutex = Mutex::new(());
            let held = mutex.lock().block();
            let _idle = [(); 3].map(|()| Task::queued(mutex.lock()));
            drop(held);
            // A trial that is too long leaves the gate closed, so the next call is turned away.
            let trial = mutex.try_lock();
            advance(Duration::from_micros(100));
            drop(trial);
            assert!(mutex.try_lock().is_none());
            advance(Duration::from_millis(20));
            assert!((0..5).all(|_| gets_in(&mutex)));
        }
    });
}

#[test]
fn plain_reads_pass_a_crowd_of_upgradable_ones_after_a_writer_was_passed_over() {
    on_manual_clock(|advance| {
        for crowd in [1, 32, 33, 100] {
            let lock = RwLock::new(());
            let _held = lock.upgradable_read().block();
            let idle = Task::queued(lock.write());
            let _crowd = Vec::from_iter((0..crowd).map(|_| Task::queued(lock.upgradable_read())));
            assert!(lock.try_read().is_none());
            advance(Duration::from_millis(20));
            assert!(idle.is_woken());
            assert!((0..5).all(|_| gets_in_unaided(lock.read())), "{crowd}");
        }
    });
}

/// Who is served, of threads that hold for 100 µs, and then until `all_wait`.
fn serve_threads(
    ways: Vec<Way>,
    ask: impl Fn() -> Ask<'static> + Sync,
    all_wait: impl Fn() -> bool + Sync,
) -> Vec<usize> {
    let (served, turns) = (std::sync::Mutex::new(Vec::new()), TURNS / 4);
    let is_over = || served.lock().unwrap().len() >= turns;
    let work = |party, way| {
        while !is_over() {
            let _held = ask().wait(way).unwrap();
            served.lock().unwrap().push(party);
            thread::sleep(Duration::from_micros(100));
            wait_until(|| is_over() || all_wait());
        }
    };
    thread::scope(|scope| {
        for (party, way) in ways.into_iter().enumerate() {
            scope.spawn(move || work(party, way));
        }
    });
    served.into_inner().unwrap()[..turns].to_vec()
}

fn threads_that_hold_for_long_take_turns(kind: Kind) {
    let subject = kind.make();
    drop(subject.shut());
    let all_wait = || subject.queue_len() == 7;
    let served = serve_threads(vec![Way::Thread; 8], || subject.ask(), all_wait);
    assert_near_fair(&served, 8);
    subject.assert_whole();
}

#[test]
fn threads_and_tasks_that_hold_for_long_take_turns() {
    let _guard = hang_guard();
    let mutex = keep(Mutex::new(()));
    let asleep = || mutex.waiters().iter().filter(|it| !it.is_woken()).count();
    let served = serve_threads(
        WAYS.repeat(12),
        || Ask::new(mutex.lock()),
        || asleep() == 23,
    );
    assert_near_fair(&served, 24);
}

fn a_small_request_waits_behind_a_large_one_that_sleeps(kind: Kind) {
    let subject = kind.make();
    let shut = subject.shut();
    let large = subject.start_with(|| subject.ask().wait(Way::Thread).unwrap());
    assert!(subject.ask_small().try_once().is_err());
    let mut small = Task::queued(subject.ask_small().task());
    drop(shut);
    let held = large.join().unwrap();
    assert!(small.poll().is_pending());
    drop(held);
    drop(small.finish().unwrap());
    subject.assert_whole();
}

#[test]
fn plain_reads_do_not_wait_behind_an_upgradable_one() {
    let _guard = hang_guard();
    for way in WAYS {
        let lock = keep(RwLock::new(()));
        let first = lock.upgradable_read().block();
        let second = spawn(move || Ask::new(lock.upgradable_read()).pass(way));
        wait_until(|| lock.has_waiters());
        let mut kept = Vec::new();
        for _ in 0..10 {
            thread::sleep(Duration::from_millis(1));
            drop((lock.try_read().unwrap(), lock.read().block()));
            kept.push(Task::new(lock.read()).ready());
        }
        (0..10_000).for_each(|_| drop(lock.read().block()));
        drop(first);
        passes(second);
    }
}

#[test]
fn a_plain_read_waits_if_a_writer_is_behind_the_upgradable_one() {
    let _guard = hang_guard();
    let lock = keep(RwLock::new(()));
    let first = lock.upgradable_read().block();
    let second = spawn(|| Ask::new(lock.upgradable_read()).pass(Way::Thread));
    wait_until(|| lock.queue_len() == 1);
    let writer = spawn(|| Ask::new(lock.write()).pass(Way::Thread));
    wait_until(|| lock.queue_len() == 2);
    assert!(lock.try_read().is_none());
    drop(first);
    [second, writer].into_iter().for_each(passes);
}

/// Each bit of the state is a resource, and a claim is a set of them.
pub struct Resources;

impl Policy for Resources {
    type Claim = usize;

    fn mode(_: usize) -> Mode {
        Mode::Shared
    }

    fn acquire(taken: usize, wanted: usize) -> Option<usize> {
        (taken & wanted == 0).then_some(taken | wanted)
    }

    fn release(taken: usize, held: usize) -> usize {
        taken & !held
    }
}

#[test]
fn a_users_claim_waits_only_behind_those_that_it_would_keep_out() {
    let _guard = hang_guard();
    let resources = keep(Synchronizer::<Resources>::new(0));
    let held = resources.acquire(0b001).block();
    let waiter = spawn(|| Ask::new(resources.acquire(0b011)).pass(Way::Thread));
    wait_until(|| resources.has_waiters());
    assert!(resources.try_acquire(0b010).is_none());
    (0..100).for_each(|_| drop(resources.acquire(0b100).block()));
    drop(held);
    passes(waiter);
}
