//! Running a test in a process of its own, and looking at that process's threads on Linux.

use std::process::Command;
use std::{env, fs, thread};

use super::{HANG, hang_guard, hang_guard_for};

const CHILD: &str = "WAITLINE_TEST_CHILD";
const ENDED: &str = "the child reached its end";

/// Runs the calling test again, alone in a process with `environment`, and there runs `test`.
pub fn in_own_process(environment: &[(&str, &str)], test: impl FnOnce()) {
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
    let status = child.status;
    assert!(status.success() && said.contains(ENDED), "{status}\n{said}");
}

/// Declares tests that each run in a process of their own.
#[allow(unused_macros, reason = "each suite uses a part")]
macro_rules! isolated {
    ($($(#[$meta:meta])* fn $name:ident() $body:block)+) => {$(
        $(#[$meta])*
        #[test]
        fn $name() {
            crate::support::process::in_own_process(&[], || $body);
        }
    )+};
}
#[allow(unused_imports, reason = "each suite uses a part")]
pub(crate) use isolated;

/// A thread of this process, as the kernel tells of it.
#[derive(Debug, PartialEq)]
pub struct OsThread {
    pub id: String,
    pub name: String,
    pub asleep: bool,
    /// How often it has gone to sleep.
    pub sleeps: String,
}

pub fn os_threads() -> Vec<OsThread> {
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

pub fn helper() -> Option<OsThread> {
    os_threads()
        .into_iter()
        .find(|thread| thread.name == "waitline-clock")
}
