//! Waiting under a seccomp filter, which kills the process at any call that it does not allow.

use std::future::pending;
use std::sync::Arc;
use std::thread;

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W};
use waitline::{Latch, Mutex, helper};

use crate::support::wait_until;
use crate::tools::*;

const ALLOWED: &[libc::c_long] = &[
    libc::SYS_futex,
    libc::SYS_sched_yield,
    libc::SYS_brk,
    libc::SYS_madvise,
    libc::SYS_mmap,
    libc::SYS_mprotect,
    libc::SYS_mremap,
    libc::SYS_munmap,
    // On most machines these never reach the kernel.
    libc::SYS_clock_gettime,
    #[cfg(not(target_arch = "x86_64"))]
    libc::SYS_getcpu,
];

/// Confines the calling thread.
fn enter_sandbox() {
    let step = |code: u32, k, jf| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let mut filter = vec![step(BPF_LD | BPF_W | BPF_ABS, 0, 0)];
    for &call in ALLOWED {
        filter.push(step(BPF_JMP | BPF_JEQ | BPF_K, call as u32, 1));
        filter.push(step(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0));
    }
    filter.push(step(BPF_RET | BPF_K, libc::SECCOMP_RET_KILL_PROCESS, 0));
    let program = libc::sock_fprog {
        len: filter.len() as u16,
        filter: filter.as_mut_ptr(),
    };
    // SAFETY: the program points to as many steps as it says, and the kernel copies them.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
        assert_eq!(
            libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program),
            0
        );
    }
}

/// Starts `work` on a confined thread, and gives a latch that opens once it is done.
fn confined(work: impl FnOnce() + Send + 'static) -> Arc<Latch> {
    let done = Arc::new(Latch::new(1));
    let report = Arc::clone(&done);
    thread::spawn(move || {
        enter_sandbox();
        work();
        report.count_down();
        // Ending would take calls that are not allowed.
        loop {
            thread::park();
        }
    });
    done
}

isolated! {
    fn a_blocked_wait_needs_only_futex_yield_and_memory_calls() {
        static MUTEXES: [Mutex<()>; 2] = [Mutex::new(()), Mutex::fair(())];
        let forms: [fn(&Mutex<()>); 3] = [
            |mutex| drop(mutex.lock().block()),
            |mutex| drop(mutex.lock().timeout(HOUR).block().unwrap()),
            |mutex| drop(mutex.lock().interrupt_on(pending::<()>()).block().unwrap()),
        ];
        for mutex in &MUTEXES {
            let held = mutex.lock().block();
            let waiters = forms.map(|form| confined(move || form(mutex)));
            wait_until(|| mutex.queue_len() == waiters.len());
            drop(held);
            waiters.iter().for_each(|done| done.wait().block());
        }
    }

    fn a_confined_task_has_timeouts_if_the_helper_was_started_first() {
        helper::start().unwrap();
        let wait = || {
            let never = Latch::new(1);
            assert!(futures::executor::block_on(never.wait().timeout(SOON)).is_err());
        };
        confined(wait).wait().block();
    }
}
