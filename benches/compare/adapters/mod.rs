//! One face for each kind of synchronizer, over each library's own best calls.
//!
//! Every method is `#[inline(always)]`, and hands on the library's own future where it can, so
//! that an adapter adds nothing to what is measured.

/// Implements [`Adapter`]. The closure gets a count of permits or parties, where one applies.
macro_rules! adapter {
    ($type:ty, $label:expr, |$count:pat_param| $new:expr) => {
        impl $crate::adapters::Adapter for $type {
            const LABEL: $crate::adapters::Label = $label;

            fn create($count: usize) -> Self {
                $new
            }
        }
    };
}

pub mod barrier;
pub mod condition;
pub mod handoff;
pub mod latch;
pub mod mutex;
pub mod notify;
pub mod rwlock;
pub mod semaphore;

use std::time::Duration;

// asyncband brings its own `block_on`. futures-intrusive gets one that also reuses its parker.
use asyncband::blocking::FutureExt as _;
use futures_lite::future::block_on;

pub const WAITLINE: Label = Label::of("waitline");
pub const WAITLINE_FAIR: Label = WAITLINE.variant("fair");
pub const STD: Label = Label::of("std");
pub const PARKING_LOT: Label = Label::of("parking_lot");
pub const TOKIO: Label = Label::of("tokio");
pub const ASYNC_LOCK: Label = Label::of("async-lock");
pub const SAA: Label = Label::of("saa");
pub const ASYNCBAND: Label = Label::of("asyncband").by_block_on();
pub const INTRUSIVE: Label = Label::of("futures-intrusive").by_block_on();
pub const CROSSBEAM: Label = Label::of("crossbeam-channel");
pub const FLUME: Label = Label::of("flume");

pub const LIBRARIES: [Label; 10] = [
    WAITLINE,
    STD,
    PARKING_LOT,
    TOKIO,
    ASYNC_LOCK,
    SAA,
    ASYNCBAND,
    INTRUSIVE,
    CROSSBEAM,
    FLUME,
];

pub trait Adapter: Send + Sync + 'static {
    const LABEL: Label;

    fn create(count: usize) -> Self;
}

/// The FIFO mode of a type that has two.
pub struct Fair<T>(T);

/// A type whose every wait has the time limit [`LIMIT`].
pub struct Limited<T>(T);

/// A time limit that is never reached.
pub const LIMIT: Duration = Duration::from_secs(30);

/// How a contender is named in the tables.
#[derive(Clone, Copy, PartialEq)]
pub struct Label {
    pub library: &'static str,
    variant: Option<&'static str>,
    /// The type has no blocking form, so threads drive its future.
    block_on: bool,
}

impl Label {
    const fn of(library: &'static str) -> Self {
        Self {
            library,
            variant: None,
            block_on: false,
        }
    }

    pub const fn variant(mut self, variant: &'static str) -> Self {
        self.variant = Some(variant);
        self
    }

    const fn by_block_on(mut self) -> Self {
        self.block_on = true;
        self
    }

    pub fn is_ours(self) -> bool {
        self.library == WAITLINE.library
    }

    /// Whether `other` is of this library, and of this variant if one is named.
    pub fn includes(self, other: Self) -> bool {
        self.library == other.library && (self.variant.is_none() || self.variant == other.variant)
    }

    pub fn name(self, with_threads: bool) -> String {
        let driver = (self.block_on && with_threads).then_some("(block_on)");
        let words = [Some(self.library), self.variant, driver];
        words.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

#[inline(always)]
fn asyncband_block_on<F: Future>(future: F) -> F::Output {
    future.block_on()
}
