use std::future::{pending, ready};
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use waitline::{Latch, OnceCell, WaitError};

use crate::cast::*;
use crate::support::{Task, hang_guard, wait_until};

#[test]
fn the_first_value_stays() {
    static CELL: OnceCell<u8> = OnceCell::new();
    let _hang = hang_guard();
    assert_eq!(CELL.get(), None);
    assert_eq!(
        (CELL.set(1), CELL.set(2), CELL.get()),
        (Ok(()), Err(2), Some(&1))
    );
    for way in ways() {
        assert_eq!(way.wait(CELL.wait()), &1);
        assert_eq!(way.wait(CELL.get_or_init(|| unreachable!())), &1);
        assert_eq!(way.wait(CELL.get_or_try_init(|| Err(()))), Ok(&1));
        assert_eq!(way.wait(CELL.get_or_init_async(pending())), &1);
        assert_eq!(way.wait(CELL.get_or_try_init_async(ready(Err(())))), Ok(&1));
    }
}

#[test]
fn converts_to_and_from_its_value() {
    let _hang = hang_guard();
    let (mut empty, mut full) = (OnceCell::<u8>::default(), OnceCell::from(1));
    assert_eq!(empty.get_mut(), None);
    *full.get_mut().unwrap() += 1;
    assert_eq!(full.set(3), Err(3));
    assert_eq!((empty.into_inner(), full.into_inner()), (None, Some(2)));
}

#[test]
fn every_way_of_filling_it_releases_all_who_wait() {
    let _hang = hang_guard();
    let fillers: [fn(&OnceCell<u8>); 5] = [
        |cell| cell.set(7).unwrap(),
        |cell| _ = cell.get_or_init(|| 7).block(),
        |cell| _ = cell.get_or_try_init(|| Ok::<_, ()>(7)).block(),
        |cell| _ = cell.get_or_init_async(ready(7)).block(),
        |cell| _ = cell.get_or_try_init_async(ready(Ok::<_, ()>(7))).block(),
    ];
    for (crew, fill) in crews().flat_map(|crew| fillers.map(|fill| (crew, fill))) {
        let cell = OnceCell::new();
        let wait = |_, way: Way| assert_eq!(way.wait(cell.wait()), &7);
        crew.line_up(&|| cell.queue_len(), &wait, || fill(&cell));
    }
}

#[test]
fn of_racing_initialisers_one_runs() {
    let _hang = hang_guard();
    for crew in crews() {
        let (cells, runs) = ([const { OnceCell::new() }; ROUNDS], AtomicUsize::new(0));
        crew.run(&|_, way| {
            for (index, cell) in cells.iter().enumerate() {
                assert_eq!(
                    way.wait(cell.get_or_init(|| runs.fetch_add(1, SeqCst))),
                    &index
                );
            }
        });
        assert_eq!(runs.into_inner(), ROUNDS);
    }
}

#[test]
fn a_running_initialiser_keeps_the_others_waiting_and_set_out() {
    let _hang = hang_guard();
    for crew in crews() {
        let (cell, may_end) = (OnceCell::new(), Latch::new(1));
        let mut running = Task::queued(cell.get_or_init_async(may_end.wait().map(|()| 1)));
        let follow = |_, way: Way| assert_eq!(way.wait(cell.get_or_init(|| 2)), &1);
        crew.line_up(&|| cell.queue_len(), &follow, || {
            assert_eq!((cell.set(3), cell.get()), (Err(3), None));
            may_end.count_down();
            assert_eq!(running.finish(), &1);
        });
    }
}

#[test]
fn the_next_waiter_takes_over_from_an_initialiser_that_fails_panics_or_is_dropped() {
    let _hang = hang_guard();
    for way in ways() {
        for ending in ["fails", "panics", "is dropped"] {
            let (cell, may_end) = (OnceCell::new(), Latch::new(1));
            let mut first = Task::queued(cell.get_or_try_init_async(async {
                may_end.wait().await;
                assert!(ending != "panics", "initialiser");
                Err("failure")
            }));
            let mut watcher = Task::queued(cell.wait());
            let take_over = || *way.wait(cell.get_or_init(|| 2));
            let value = contend(&|| cell.queue_len(), take_over, || {
                may_end.count_down();
                match ending {
                    "fails" => assert_eq!(first.ready(), Err("failure")),
                    "panics" => assert_panics("initialiser", || first.poll()),
                    _ => drop(first),
                }
            });
            assert_eq!((value, watcher.finish()), (2, &2));
        }
    }
}

#[test]
fn a_closure_that_fails_or_panics_and_a_future_that_times_out_leave_it_empty() {
    let _hang = hang_guard();
    for way in ways() {
        let cell = OnceCell::new();
        assert_eq!(
            way.wait(cell.get_or_try_init(|| Err("failure"))),
            Err("failure")
        );
        assert_panics("closure", || {
            way.wait(cell.get_or_init(|| panic!("closure")))
        });
        let endless = cell.get_or_init_async(pending()).timeout(BRIEF);
        assert_eq!(way.wait(endless), Err(WaitError::TimedOut));
        assert_eq!(cell.set(7), Ok(()));
    }
}

#[test]
fn a_blocked_thread_drives_an_initialiser_that_has_to_wait() {
    let _hang = hang_guard();
    let (cell, may_end) = (OnceCell::new(), Latch::new(1));
    let init = || *cell.get_or_init_async(may_end.wait().map(|()| 7)).block();
    assert_eq!(
        contend(&|| may_end.queue_len(), init, || may_end.count_down()),
        7
    );
}

#[test]
fn clones_and_compares_by_its_value_without_waiting() {
    let _hang = hang_guard();
    let (full, busy) = (OnceCell::from(1), OnceCell::new());
    let _running = Task::queued(busy.get_or_init_async(pending()));
    assert_eq!(full.clone().get(), Some(&1));
    assert!(full == OnceCell::from(1) && full != OnceCell::from(2) && full != busy);
    assert_eq!(busy, OnceCell::new());
    assert_eq!(busy.clone().set(3), Ok(()));
}

#[test]
fn is_unwind_safe() {
    let _hang = hang_guard();
    let cell = OnceCell::new();
    assert!(catch_unwind(|| cell.get_or_init(|| panic!("closure")).block()).is_err());
    assert_eq!(catch_unwind(move || cell.set(1)).unwrap(), Ok(()));
}

#[test]
fn blocking_on_it_from_inside_its_initialiser_panics() {
    const CAUSE: &str = "inside that cell's initialiser";
    let _hang = hang_guard();
    let reentries: [fn(&OnceCell<u8>) -> u8; 5] = [
        |cell| *cell.wait().block(),
        |cell| cell.wait().map(u8::clone).block(),
        |cell| *cell.get_or_init(|| 1).block(),
        |cell| *cell.get_or_init_async(ready(1)).block(),
        |cell| *cell.get_or_try_init(|| Err(())).block().unwrap(),
    ];
    for (way, reenter) in ways().flat_map(|way| reentries.map(|reenter| (way, reenter))) {
        let cell = OnceCell::new();
        assert_panics(CAUSE, || way.wait(cell.get_or_init(|| reenter(&cell))));
        let init = async { Ok::<_, ()>(reenter(&cell)) };
        assert_panics(CAUSE, || way.wait(cell.get_or_try_init_async(init)));
        assert_eq!((cell.queue_len(), cell.set(7)), (0, Ok(())));
    }
}

#[test]
fn a_request_from_inside_its_initialiser_that_can_end_does_not_panic() {
    let _hang = hang_guard();
    let (cell, other, stop) = (OnceCell::new(), OnceCell::new(), Latch::new(0));
    let mut awaited = Task::new(cell.get_or_init(|| 1));
    let init = || {
        let timed = cell.get_or_init(|| 2).timeout(BRIEF).block();
        assert_eq!(timed, Err(WaitError::TimedOut));
        let interrupted = cell.wait().interrupt_on(stop.wait()).block();
        assert_eq!(interrupted, Err(WaitError::Interrupted));
        assert!(awaited.poll().is_pending());
        *other.get_or_init(|| 7).block()
    };
    assert_eq!(cell.get_or_init(init).block(), &7);
    assert_eq!(awaited.finish(), &7);
}

#[test]
fn a_thread_may_block_on_it_between_the_polls_of_an_initialiser_that_it_began() {
    let _hang = hang_guard();
    let (cell, may_end) = (OnceCell::new(), Latch::new(1));
    let mut running = Task::queued(cell.get_or_init_async(may_end.wait().map(|()| 7)));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            wait_until(|| cell.has_waiters());
            may_end.count_down();
            running.finish();
        });
        assert_eq!(cell.wait().block(), &7);
    });
}

/// A rayon thread that waits for another pool runs its own pool's jobs meanwhile.
#[test]
fn a_job_that_rayon_runs_inside_the_initialiser_panics() {
    let _hang = hang_guard();
    let pool = || rayon::ThreadPoolBuilder::new().num_threads(1).build();
    let (pool, other_pool) = (pool().unwrap(), pool().unwrap());
    let (cell, stolen) = (OnceCell::new(), Latch::new(1));
    let first = || {
        let init = || other_pool.install(|| stolen.wait().map(|()| 7).block());
        cell.get_or_init(init).block()
    };
    let second = || {
        stolen.count_down();
        cell.get_or_init(|| 1).block()
    };
    assert_panics("inside that cell's initialiser", || {
        pool.join(first, second)
    });
    assert_eq!(cell.get(), Some(&7));
}
