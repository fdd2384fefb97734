//! What stands in for `records` without the `diagnostics` feature: nothing, under the same names.

#![allow(
    clippy::extra_unused_type_parameters,
    reason = "the signatures are those of `records`"
)]

use std::marker::PhantomData;
use std::task::Waker;

use super::{Escape, Role};
use crate::intrusive::Status;

/// Declares methods that do nothing.
macro_rules! nothing {
    ($(fn $name:ident $(<$type:ident>)? ($($parameters:tt)*);)+) => {$(
        #[inline(always)]
        pub(crate) fn $name $(<$type: ?Sized>)? ($($parameters)*) {}
    )+};
}

pub(crate) struct Trace;

impl Trace {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self
    }

    #[inline(always)]
    pub(super) fn tracer(&mut self, _task: Option<&Waker>) -> Tracer<'_> {
        Tracer(PhantomData)
    }

    nothing! {
        fn may_escape(&mut self, _: impl FnOnce() -> Escape);
        fn tried_by_thread(&mut self);
        fn used(&mut self);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Tracer<'a>(PhantomData<&'a ()>);

impl Tracer<'_> {
    #[inline(always)]
    pub(crate) fn call<A>(&self, _acquisition: &A) -> Call {
        Call
    }

    nothing! {
        fn announce(&self);
        fn name<L>(&mut self);
        fn hide(&mut self);
        fn lift_limits(&mut self);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Call;

impl Call {
    #[inline(always)]
    pub(crate) fn here() -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn announced() -> Self {
        Self
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Keeper;

impl Keeper {
    #[inline(always)]
    pub(crate) fn owner(_id: impl FnOnce() -> u64, _is_thread: bool) -> Self {
        Self
    }

    #[cfg(all(feature = "lock_api", not(waitline_loom)))]
    #[inline(always)]
    pub(crate) fn this_thread() -> Self {
        Self
    }
}

pub(crate) struct Logbook;

impl Logbook {
    pub(crate) const fn new() -> Self {
        Self
    }

    nothing! {
        fn end_kept(&self, _: impl FnOnce() -> Role, _: Keeper);
        fn change_kept(&self, _: impl FnOnce() -> [Role; 2]);
    }
}

pub(crate) struct HoldNote;

impl HoldNote {
    pub(crate) const NONE: Self = Self;

    #[inline(always)]
    pub(crate) fn new<'a, S>(_: impl FnOnce() -> (&'a Logbook, Role), _: Call) -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn take(&mut self) -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn duplicate(&self) -> Self {
        Self
    }

    nothing! {
        fn end(&mut self);
        fn change(&self, _: impl FnOnce() -> Role);
        fn leave_to(self, _: Keeper);
    }
}

pub(crate) struct WaitNote;

impl WaitNote {
    pub(crate) const NONE: Self = Self;

    #[inline(always)]
    pub(crate) fn is_due(&self) -> bool {
        false
    }

    #[inline(always)]
    pub(crate) fn begin<'a, L: ?Sized>(
        &mut self,
        _: impl FnOnce() -> (&'a Logbook, Role),
        _: Option<Call>,
        _: Tracer<'_>,
    ) {
    }

    #[inline(always)]
    pub(crate) fn mark(&self) -> Mark {
        Mark
    }

    nothing! {
        fn begin_on_roster<R>(&mut self, _: &R, _: Tracer<'_>);
        fn polled(&self, _: Tracer<'_>);
        fn end(&mut self);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Mark;

impl Mark {
    nothing! {
        fn becomes(self, _: Status);
    }
}
