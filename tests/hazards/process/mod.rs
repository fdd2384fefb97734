//! The helper thread belongs to the whole process, so each of these tests runs in one of its own.

/// The kinds of some groups of subjects.
macro_rules! kinds {
    ($($order:ident $groups:tt)+) => {{
        let mut kinds = Vec::new();
        $(members!($groups => push_kind [kinds $order]);)+
        kinds
    }};
}

macro_rules! push_kind {
    ([$kinds:ident $order:ident] $subject:ident) => {
        $kinds.extend([(concat!(stringify!($order), " ", stringify!($subject)), kind!($order $subject))])
    };
}

mod helper_thread;
mod no_helper;

use std::process::Command;
use std::{env, fs, thread};

use crate::erased::Waiting;
use crate::subject::Subject;
use crate::support::{HANG, Task, hang_guard, hang_guard_for};

const CHILD: &str = "WAITLINE_TEST_CHILD";
const ENDED: &str = "the child reached its end";

/// Runs the calling test again, alone in a process with `environment`, and there runs `test`.
fn in_own_process(environment: &[(&str, &str)], test: impl FnOnce()) {
    if env::var_os(CHILD).is_some() {
        let _guard = hang_guard();
        test();
        return println!("{ENDED}");
    }
    // Longer than the child's own, which ends it.
    let _guard = hang_guard_for(2 * HANG);
    let child = Command::new(env::current_exe().unwrap())
        .args([thread::current().name().unwrap(), "--exact", "--nocapture"])
        .env(CHILD, "1")
        .envs(environment.iter().copied())
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&[child.stdout, child.stderr].concat()).into_owned();
    assert!(child.status.success() && said.contains(ENDED), "{said}");
}

/// A thread of this process, as the kernel tells of it.
#[derive(Debug, PartialEq)]
struct OsThread {
    id: String,
    name: String,
    asleep: bool,
    /// How often it has gone to sleep.
    sleeps: String,
}

fn os_threads() -> Vec<OsThread> {
    let describe = |entry: std::io::Result<fs::DirEntry>| {
        // A thread may end while it is being read.
        let status = fs::read_to_string(entry.ok()?.path().join("status")).ok()?;
        let field = |name: &str| {
            let value = status.lines().find_map(|line| line.strip_prefix(name));
            value.unwrap_or_default().trim().to_owned()
        };
        Some(OsThread {
            id: field("Pid:"),
            name: field("Name:"),
            asleep: field("State:").starts_with('S'),
            sleeps: field("voluntary_ctxt_switches:"),
        })
    };
    let threads = fs::read_dir("/proc/self/task").unwrap();
    threads.filter_map(describe).collect()
}

fn helper() -> Option<OsThread> {
    os_threads()
        .into_iter()
        .find(|thread| thread.name == "waitline-clock")
}

/// Queues tasks, large and small in turn if the subject is `sized`, where none of them can go in.
fn crowd(subject: &'static dyn Subject, sized: bool) -> Vec<Task<Waiting<'static>>> {
    let ask = |index| match sized && index % 2 == 1 {
        true => subject.ask_small(),
        false => subject.ask(),
    };
    Vec::from_iter((0..CROWD).map(|index| Task::queued(ask(index).task())))
}

const CROWD: usize = 100;
