//! How long a thread spins before it parks.

use std::hint;
use std::sync::OnceLock;
use std::thread;

use crate::synchronizer::Pause;

pub(super) fn pause(pause: Pause, round: u32) -> bool {
    if !is_multicore() {
        return false;
    }
    match (pause, round) {
        (Pause::Barge | Pause::Retry, 0..6) => relax(4 << round),
        (Pause::Linger { ahead: 0 }, 0..32) => relax(2),
        (Pause::Linger { ahead: 0..8 }, 0..48) => thread::yield_now(),
        _ => return false,
    }
    true
}

fn relax(times: u32) {
    (0..times).for_each(|_| hint::spin_loop());
}

fn is_multicore() -> bool {
    static MULTICORE: OnceLock<bool> = OnceLock::new();
    *MULTICORE.get_or_init(|| thread::available_parallelism().is_ok_and(|cores| cores.get() > 1))
}
