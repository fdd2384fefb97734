//! Picking a share of some events, with no write to memory that other threads use.

use std::cell::Cell;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// The golden ratio's part of a turn. Unlike a counter's, such steps fall into no rhythm with a
/// thread that uses a few locks in rotation.
const STEP: u32 = 0x9E37_79B9;

/// True for about one call in `calls`, and always if that is one.
#[inline]
pub(super) fn one_in(calls: u32) -> bool {
    thread_local!(static PHASE: Cell<u32> = const { Cell::new(0) });
    let advance = |phase: &Cell<u32>| {
        phase.set(match phase.get() {
            0 => first_phase(),
            last => last.wrapping_add(STEP),
        });
        phase.get()
    };
    let phase = PHASE.try_with(advance).unwrap_or(0);
    phase.checked_mul(calls).is_some()
}

/// If all threads began alike, those that call only once would never be picked.
#[cold]
fn first_phase() -> u32 {
    static LAST: AtomicU32 = AtomicU32::new(STEP);
    // Relaxed: the numbers only have to differ.
    LAST.fetch_add(STEP, Relaxed)
}

#[cfg(all(test, not(waitline_loom)))]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn each_of_several_callers_in_rotation_gets_its_share() {
        for callers in 1..=8 {
            let picks: Vec<bool> = (0..callers * 800).map(|_| one_in(8)).collect();
            for caller in 0..callers {
                let own = picks[caller..].iter().step_by(callers);
                assert!((85..=115).contains(&own.filter(|&&it| it).count()));
            }
        }
    }

    #[test]
    fn threads_that_call_once_get_their_share() {
        let picked = (0..80).filter(|_| thread::spawn(|| one_in(8)).join().unwrap());
        assert!((5..=15).contains(&picked.count()));
    }
}
