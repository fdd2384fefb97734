use super::{example, hang_guard, lines_of};

#[track_caller]
fn prints(name: &str, expected: &[&str]) {
    assert_eq!(lines_of(&mut example(name)), expected);
}

#[test]
fn thread_pool_adds_up_all_its_jobs() {
    let _guard = hang_guard();
    prints("thread_pool", &["9592 primes below 100000"]);
}

#[test]
fn async_tasks_fetches_each_page_once() {
    let _guard = hang_guard();
    prints("async_tasks", &["100 pages served by 4 fetches"]);
}

#[test]
fn connection_pool_times_out_serves_both_sides_and_shuts_down() {
    let _guard = hang_guard();
    let mut lines = lines_of(&mut example("connection_pool"));
    // Whether any worker times out depends on the machine's load.
    lines.retain(|line| !line.ends_with("found the pool busy"));
    let [exhausted, closed, sent, returned] = &lines[..] else {
        panic!("{lines:?}");
    };
    assert_eq!(exhausted, "with all lent out: Some(TimedOut)");
    assert_eq!(closed, "after closing: Some(Interrupted)");
    let sent = Vec::from_iter(sent.split(' ').flat_map(str::parse::<usize>));
    assert!(matches!(sent[..], [(50..), (50..)]), "{sent:?}");
    assert_eq!(returned, "3 connections came back");
}

#[test]
fn closable_limiter_admits_one_call_and_fails_waits_once_closed() {
    let _guard = hang_guard();
    let expected = [
        "while a call runs: None",
        "the call: answered",
        "after it: Ok(())",
        "closed while waiting: Err(Closed)",
        "the call under way: answered",
        "closed with a slot free: Err(Closed)",
    ];
    prints("closable_limiter", &expected);
}

#[test]
fn futurelock_finishes_with_the_live_request_first() {
    let _guard = hang_guard();
    prints(
        "futurelock",
        &[r#"finished in the order ["second", "first"]"#],
    );
}

#[cfg(feature = "tracing")]
#[test]
fn hot_lock_puts_the_journal_at_the_top() {
    let _guard = hang_guard();
    let mut source = include_str!("../../../examples/hot_lock.rs").lines();
    let line = 1 + source
        .position(|line| line.contains("journal.lock()"))
        .unwrap();
    let report = lines_of(&mut example("hot_lock"));
    assert!(
        report[0].contains(&format!("hot_lock.rs:{line}:")),
        "{report:?}"
    );
}

#[test]
fn minimal_mutex_signals_its_task() {
    let _guard = hang_guard();
    let last = "the task has the lock again: MinimalMutex(Synchronizer { state: 1, queue_len: 0 })";
    prints(
        "minimal_mutex",
        &["the task waits", "the thread signals", last],
    );
}

#[test]
fn binary_latch_lets_its_waiters_pass() {
    let _guard = hang_guard();
    let shut = "while it is shut: Err(TimedOut)";
    prints("binary_latch", &[shut, "a thread and a task have passed"]);
}

#[test]
fn tree_barrier_keeps_its_threads_in_step() {
    let _guard = hang_guard();
    let rounds = [
        "round 1: 10 steps",
        "round 2: 20 steps",
        "round 3: 30 steps",
    ];
    prints("tree_barrier", &rounds);
}

#[test]
fn lock_table_ends_empty() {
    let _guard = hang_guard();
    let expected = [
        "alice: the wait timed out",
        "bob: read",
        "carol: read",
        "2 keys in use",
        "0 keys in use",
    ];
    prints("lock_table", &expected);
}

#[cfg(feature = "diagnostics")]
#[test]
fn deadlock_prints_the_report_that_the_manual_shows() {
    let _guard = hang_guard();
    /// Its lines, in no order and without what differs from run to run: all numbers but the sites'.
    fn gist(text: &str) -> Vec<String> {
        let gist = |line: &str| {
            let is_steady = |word: &&str| word.contains(".rs:") || !word.contains(char::is_numeric);
            let words = Vec::from_iter(line.split_whitespace().filter(is_steady));
            words.join(" ").replace('\\', "/")
        };
        let mut lines = Vec::from_iter(text.lines().map(gist));
        lines.sort();
        lines
    }

    let manual = include_str!("../../../docs/monitoring.md");
    let shown = &manual[manual.find("waitline: 1 deadlock").unwrap()..];
    let printed = lines_of(&mut example("deadlock")).join("\n");
    assert_eq!(gist(&printed), gist(shown.split_once("```").unwrap().0));
    let graph = lines_of(example("deadlock").arg("--graphviz"));
    assert_eq!(graph.iter().filter(|line| line.contains("=red")).count(), 4);
}
