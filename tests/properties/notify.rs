//! `Notify`, against a model under limits, and against tokio's without.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Waker};

use waitline::Notify;

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting, strike, take_any};
use crate::steps::{Step, for_all};
use crate::support::WakeCount;

#[test]
fn no_notification_is_lost_or_made_up() {
    for_all(|case| {
        case.play(Subject {
            notify: &Notify::new(),
            stored: false,
            waiting: Vec::new(),
            picked: Vec::new(),
        });
    });
}

#[derive(Clone, Copy)]
enum End {
    First,
    Last,
}

struct Subject<'a> {
    notify: &'a Notify,
    stored: bool,
    waiting: Vec<Id>,
    /// Those who have a notification to pass on if they are cancelled.
    picked: Vec<(Id, End)>,
}

impl Subject<'_> {
    fn pick(&mut self, end: End) {
        let id = match end {
            End::First => take_any(&mut self.waiting, 0),
            End::Last => self.waiting.pop(),
        };
        self.stored |= id.is_none();
        self.picked.extend(id.map(|id| (id, end)));
    }
}

impl<'a> Model<'a> for Subject<'a> {
    type Output = ();

    fn request(&mut self, _: Id, _: usize, limits: Limits) -> Option<Waiting<'a, ()>> {
        Some(limits.on(self.notify.notified(), |()| ()))
    }

    fn arrive(&mut self, id: Id) {
        if !std::mem::take(&mut self.stored) {
            self.waiting.push(id);
        }
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        Expect::when(!self.waiting.contains(&id))
    }

    fn succeed(&mut self, _: Id, (): ()) {}

    fn cancel(&mut self, id: Id) {
        strike(&mut self.waiting, id);
        if let Some(&(_, end)) = self.picked.iter().find(|&&(picked, _)| picked == id) {
            self.pick(end);
        }
    }

    fn release(&mut self, pick: usize) {
        let end = [End::First, End::Last][pick % 2];
        match end {
            End::First => self.notify.notify_one(),
            End::Last => self.notify.notify_last(),
        }
        self.pick(end);
    }

    fn signal(&mut self, _: usize) {
        self.notify.notify_waiters();
        self.waiting.clear();
    }

    fn relieve(&mut self) -> bool {
        let had_waiters = !self.waiting.is_empty();
        self.release(0);
        had_waiters
    }

    fn compare(&self) {
        let (stored, queue_len) = (self.stored, self.waiting.len());
        let expected = format!("Notify {{ stored: {stored}, queue_len: {queue_len} }}");
        assert_eq!(format!("{:?}", self.notify), expected);
    }
}

/// Plays `$steps` on `$notify`. For each, it lists the answer and how often each request was woken.
macro_rules! history {
    ($notify:expr, $steps:expr) => {{
        let (notify, mut history) = ($notify, Vec::new());
        let mut requests: Vec<(Pin<Box<_>>, Arc<WakeCount>)> = Vec::new();
        for &step in $steps {
            let mut answer = None;
            let index = |pick: usize| pick.checked_rem(requests.len());
            match step {
                Step::Request(..) => requests.push((Box::pin(notify.notified()), Arc::default())),
                Step::Poll(pick) | Step::PollWoken(pick) | Step::NewWaker(pick) => {
                    if let Some(index) = index(pick) {
                        let (request, wakes) = &mut requests[index];
                        let waker = Waker::from(Arc::clone(wakes));
                        let poll = request.as_mut().poll(&mut Context::from_waker(&waker));
                        answer = Some(poll.is_ready());
                        if poll.is_ready() {
                            drop(requests.remove(index));
                        }
                    }
                }
                Step::Try(pick) | Step::TimeOut(pick) | Step::Interrupt(pick) => {
                    answer = index(pick).map(|index| requests[index].0.as_mut().enable());
                }
                Step::Drop(pick) | Step::Discard(pick) => drop(take_any(&mut requests, pick)),
                Step::Release(pick) if pick % 2 == 0 => notify.notify_one(),
                Step::Release(_) => notify.notify_last(),
                Step::Signal(pick) if pick % 2 == 0 => notify.notify_waiters(),
                Step::Signal(_) => {}
            }
            let wakes = Vec::from_iter(requests.iter().map(|(_, wakes)| wakes.get()));
            history.push((answer, wakes));
        }
        history
    }};
}

#[test]
fn every_answer_and_every_wake_is_as_in_tokio() {
    for_all(|case| {
        let ours = history!(Notify::new(), &case.steps);
        assert_eq!(ours, history!(tokio::sync::Notify::new(), &case.steps));
    });
}
