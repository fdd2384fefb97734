//! Unrelated busy threads, one on each core, as on a machine that has other work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};

use super::Aligned;
use crate::random;

/// They compute until this is dropped.
pub struct Neighbours {
    stop: Arc<Aligned<AtomicBool>>,
    threads: Vec<JoinHandle<()>>,
}

impl Neighbours {
    pub fn start() -> Self {
        let stop = Arc::new(Aligned(AtomicBool::new(false)));
        let spawn = |index| {
            let stop = stop.clone();
            thread::spawn(move || {
                pin_to_core(index);
                while !stop.load(Relaxed) {
                    std::hint::black_box(random::advance(std::hint::black_box(1), 1_000));
                }
            })
        };
        let threads = (0..super::cores()).map(spawn).collect();
        Self { stop, threads }
    }
}

impl Drop for Neighbours {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        for thread in self.threads.drain(..) {
            thread.join().expect("a busy thread could not be pinned");
        }
    }
}

/// `index` counts the cores that this thread may use.
#[cfg(target_os = "linux")]
fn pin_to_core(index: usize) {
    let size = size_of::<libc::cpu_set_t>();
    // SAFETY: all zeros is the empty set, each call gets a set of `size` bytes, and every core
    // number is below `CPU_SETSIZE`.
    unsafe {
        let [mut allowed, mut one]: [libc::cpu_set_t; 2] = std::mem::zeroed();
        assert_eq!(libc::sched_getaffinity(0, size, &mut allowed), 0);
        let mut cores = (0..libc::CPU_SETSIZE as usize).filter(|&n| libc::CPU_ISSET(n, &allowed));
        libc::CPU_SET(cores.nth(index).expect("a core for each"), &mut one);
        assert_eq!(libc::sched_setaffinity(0, size, &one), 0);
    }
}

/// Elsewhere, the scheduler is trusted to spread them.
#[cfg(not(target_os = "linux"))]
fn pin_to_core(_index: usize) {}
