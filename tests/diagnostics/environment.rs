//! `WAITLINE_REPORT_AFTER`, on a program that does not call the `diagnostics` module.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{env, io, thread};

use waitline::Mutex;

use crate::support::{HANG, hang_guard, wait_until};
use crate::tools::spawn;

const VARIABLE: &str = "WAITLINE_REPORT_AFTER";
const HEADING: &str = "WAITLINE_REPORT_AFTER: a wait has lasted 40ms";

/// The program. It takes orders, one a line, and answers each on standard error.
#[test]
#[ignore = "the other tests here run it"]
fn program() {
    static MUTEX: Mutex<()> = Mutex::new(());
    if env::var_os("WAITLINE_TEST_PROGRAM").is_none() {
        return;
    }
    let _guard = hang_guard();
    let (mut held, mut waiters) = (None, Vec::new());
    for order in io::stdin().lines() {
        match &*order.unwrap() {
            "wait" => {
                held.get_or_insert_with(|| MUTEX.lock().block());
                waiters.push(spawn("patient", || drop(MUTEX.lock().block())));
                wait_until(|| MUTEX.queue_len() == waiters.len());
            }
            "release" => {
                held = None;
                waiters.drain(..).for_each(|it| it.join().unwrap());
            }
            // Many times the limit, for a report that must not come.
            "linger" => thread::sleep(Duration::from_millis(400)),
            #[cfg(target_os = "linux")]
            "threads" => {
                let threads = crate::support::process::os_threads().into_iter();
                let ours = threads.filter(|thread| thread.name.starts_with("waitline"));
                ours.for_each(|thread| eprintln!("{}", thread.name));
            }
            _ => {}
        }
        eprintln!("done");
    }
}

struct Program {
    child: Child,
    said: mpsc::Receiver<String>,
    heard: Vec<String>,
}

impl Program {
    fn start(value: Option<&OsStr>) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args([
            "environment::program",
            "--exact",
            "--ignored",
            "--nocapture",
        ]);
        command
            .env("WAITLINE_TEST_PROGRAM", "1")
            .env_remove(VARIABLE);
        command.envs(value.map(|value| (VARIABLE, value)));
        command.stdin(Stdio::piped()).stdout(Stdio::null());
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stderr.take().unwrap()).lines();
        let (say, said) = mpsc::channel();
        thread::spawn(move || lines.map_while(Result::ok).try_for_each(|it| say.send(it)));
        let heard = Vec::new();
        Self { child, said, heard }
    }

    fn count(&self, text: &str) -> usize {
        self.heard.iter().filter(|line| line.contains(text)).count()
    }

    fn listen_for(&mut self, text: &str, times: usize) {
        while self.count(text) < times {
            self.heard.push(self.said.recv_timeout(HANG).unwrap());
        }
    }

    fn order(&mut self, orders: &[&str]) {
        let answers = self.count("done") + orders.len();
        writeln!(self.child.stdin.as_ref().unwrap(), "{}", orders.join("\n")).unwrap();
        self.listen_for("done", answers);
    }

    /// All that it has said besides its answers. It must end well.
    fn finish(mut self) -> Vec<String> {
        self.order(&["release"]);
        drop(self.child.stdin.take());
        assert!(self.child.wait().unwrap().success());
        let all = self.heard.into_iter().chain(self.said);
        all.filter(|line| line != "done").collect()
    }
}

#[test]
fn each_stall_is_reported_once() {
    let _guard = hang_guard();
    let mut program = Program::start(Some("40ms".as_ref()));
    for stalls in 1..=2 {
        program.order(&["wait"]);
        program.listen_for(HEADING, stalls);
        // A second waiter joins the same stall.
        program.order(&["wait", "linger", "release"]);
        assert_eq!(program.count(HEADING), stalls, "{:#?}", program.heard);
    }
    assert_eq!(program.count("Mutex<()> #1: 1 holder, 1 waiter"), 2);
    assert_eq!(program.count(file!()), 4, "{:#?}", program.heard);
    program.finish();
}

#[test]
fn a_shorter_wait_is_not_reported() {
    let _guard = hang_guard();
    let mut program = Program::start(Some("1h".as_ref()));
    program.order(&["wait", "linger", "linger", "linger", "threads"]);
    let threads = Vec::from_iter(cfg!(target_os = "linux").then_some("waitline-report"));
    assert_eq!(program.finish(), threads);
}

#[test]
fn without_a_value_nothing_is_said_and_no_thread_starts() {
    let _guard = hang_guard();
    for value in [None, Some("".as_ref())] {
        let mut program = Program::start(value);
        program.order(&["wait", "threads"]);
        assert_eq!(program.finish(), [""; 0]);
    }
}

#[test]
fn a_value_that_cannot_be_read_gets_one_message_and_the_program_goes_on() {
    let _guard = hang_guard();
    let mut values = Vec::from(["soon", "2", "-1s", "0s", "1e99h", "2s\nx"].map(OsStr::new));
    #[cfg(unix)]
    values.push(std::os::unix::ffi::OsStrExt::from_bytes(b"\xff"));
    for value in values.drain(..) {
        let mut program = Program::start(Some(value));
        program.order(&["wait", "wait", "release", "wait", "threads"]);
        let said = program.finish();
        let [message] = &said[..] else {
            panic!("{said:#?}");
        };
        assert!(message.contains(&format!("cannot read {VARIABLE}={value:?}")));
        assert!(message.contains("such as 500ms, 2s"));
    }
}
