//! Every operation of every type, where it need not wait. An op includes dropping what it gives.

/// Makes a list of [`Operation`]s. Each is a name, optionally `like` an earlier one whose peers it
/// shares, optionally targets for some of its forms, and then a line for each contender:
///
/// ```text
/// KIND LABEL, make the subject, |subject| the operation [, after kept = what to do first];
/// ```
///
/// A kind is a [`Form`], or one of these for several: `Request` and `ThreadRequest` for every form
/// of one of ours, and `Future` for a peer's future, bare and in tokio's `timeout`.
macro_rules! operations {
    ($(
        $name:literal $(like $like:literal)? $([$($form:ident $target:expr),*])? {$(
            $kind:ident $label:expr, $new:expr, |$subject:pat_param| $op:expr
            $(, after $kept:pat_param = $first:expr)?;
        )*}
    )*) => {
        vec![$(Operation {
            name: $name,
            like: None $(.or(Some($like)))?,
            targets: vec![$($((Form::$form, $target)),*)?],
            loops: [$(
                &loops!($kind, $op, ($label, $new, $subject $(, $kept = $first)?))[..]
            ),*].concat(),
        }),*]
    };
}

macro_rules! loops {
    (Request, $op:expr, $setting:tt) => {
        [
            one_loop!(Block, $op.block(), $setting),
            one_loop!(Await, $op, $setting),
            one_loop!(TimedBlock, $op.timeout(LIMIT).block(), $setting),
            one_loop!(TimedAwait, $op.timeout(LIMIT), $setting),
        ]
    };
    (ThreadRequest, $op:expr, $setting:tt) => {
        [
            one_loop!(Block, $op.block(), $setting),
            one_loop!(TimedBlock, $op.timeout(LIMIT).block(), $setting),
        ]
    };
    (Future, $op:expr, $setting:tt) => {
        [
            one_loop!(Await, $op, $setting),
            one_loop!(TimedAwait, tokio::time::timeout(LIMIT, $op), $setting),
        ]
    };
    ($form:ident, $op:expr, $setting:tt) => {
        [one_loop!($form, $op, $setting)]
    };
}

macro_rules! one_loop {
    (
        $form:ident, $op:expr,
        ($label:expr, $new:expr, $subject:pat_param $(, $kept:pat_param = $first:expr)?)
    ) => {{
        let run: fn(u64) -> Duration = |count| {
            let made = $new;
            $(let $kept = { let $subject = &made; $first };)?
            measured(&mut || repeat!($form, count, let $subject = black_box(&made), $op))
        };
        (Form::$form, ($label, run))
    }};
}

macro_rules! repeat {
    (Await, $count:ident, $bind:stmt, $op:expr) => {
        // Through `black_box`, so that the future's state is in memory, as a task's is.
        at_once(black_box(pin!(async {
            repeat!(Call, $count, $bind, $op.await)
        })))
    };
    (TimedAwait, $count:ident, $bind:stmt, $op:expr) => {
        repeat!(Await, $count, $bind, $op)
    };
    ($form:ident, $count:ident, $bind:stmt, $op:expr) => {
        for _ in 0..$count {
            $bind
            discard($op);
        }
    };
}

mod locks;
mod signals;

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Duration;

use super::{Loop, at_once, measured, row};
use crate::adapters::{ASYNC_LOCK, ASYNCBAND, LIMIT, PARKING_LOT, STD, TOKIO, WAITLINE};
use crate::suites::Scenario;
use crate::suites::target::Target;

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// Of an operation that never waits.
    Call,
    Block,
    Await,
    TimedBlock,
    TimedAwait,
}

const FORMS: [(Form, &str); 5] = [
    (Form::Call, "call"),
    (Form::Block, "block"),
    (Form::Await, "await"),
    (Form::TimedBlock, "timeout-block"),
    (Form::TimedAwait, "timeout-await"),
];

const USUAL_TARGET: Target = Target::best(1.05);

struct Operation {
    name: &'static str,
    like: Option<&'static str>,
    targets: Vec<(Form, Target)>,
    loops: Vec<(Form, Loop)>,
}

impl Operation {
    /// The contenders in one form, if ours is among them.
    fn contenders(&self, form: Form, all: &[Self]) -> Option<Vec<Loop>> {
        let model = self
            .like
            .map(|like| all.iter().find(|other| other.name == like).expect(like));
        let shared = model.into_iter().flat_map(|model| &model.loops);
        let loops = self
            .loops
            .iter()
            .chain(shared.filter(|(_, (label, _))| !label.is_ours()));
        let loops: Vec<Loop> = loops.filter(|one| one.0 == form).map(|one| one.1).collect();
        loops
            .iter()
            .any(|(label, _)| label.is_ours())
            .then_some(loops)
    }

    fn target(&self, form: Form) -> Target {
        let own = self.targets.iter().find(|target| target.0 == form);
        own.map_or(USUAL_TARGET, |target| target.1)
    }
}

pub fn scenarios() -> Vec<Scenario> {
    let tables = [locks::operations(), signals::operations()];
    let operations: Vec<Operation> = tables.into_iter().flatten().collect();
    let mut scenarios = Vec::new();
    for operation in &operations {
        for (form, word) in FORMS {
            if let Some(loops) = operation.contenders(form, &operations) {
                let name = format!("no-wait/{}/{word}", operation.name);
                scenarios.push(row(name, None, 25, operation.target(form), loops));
            }
        }
    }
    scenarios
}

#[inline(always)]
fn discard<T>(_output: T) {}

/// Has `waiter` wait until `other`, which need not wait, has served it.
#[inline(always)]
async fn serve(waiter: impl Future, other: impl Future) {
    let mut waiter = pin!(waiter);
    let polled = waiter
        .as_mut()
        .poll(&mut Context::from_waker(Waker::noop()));
    assert!(polled.is_pending(), "a request that should wait did not");
    drop(polled);
    other.await;
    waiter.await;
}
