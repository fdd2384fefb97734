//! Stands in for `unix` on the other systems.

pub(super) fn watch_for_forks() {}

pub(super) fn with_signals_blocked<T>(spawn: impl FnOnce() -> T) -> T {
    spawn()
}

pub(super) fn schedule_like_main_thread() {}
