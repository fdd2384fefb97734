//! `WaitGroup`, whose count rises and falls meanwhile.

use waitline::{WaitGroup, WaitGroupToken};

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting, strike, take_any};
use crate::steps::for_all;

#[test]
fn releases_all_who_wait_at_each_zero_and_nobody_before() {
    for_all(|case| {
        let group = &WaitGroup::new();
        case.play(Subject {
            group,
            tokens: vec![group.token()],
            waiting: Vec::new(),
        });
    });
}

struct Subject<'a> {
    group: &'a WaitGroup,
    tokens: Vec<WaitGroupToken<'a>>,
    waiting: Vec<Id>,
}

impl<'a> Model<'a> for Subject<'a> {
    type Output = ();

    fn request(&mut self, _: Id, _: usize, limits: Limits) -> Option<Waiting<'a, ()>> {
        Some(limits.on(self.group.wait(), |()| ()))
    }

    fn arrive(&mut self, id: Id) {
        if !self.tokens.is_empty() {
            self.waiting.push(id);
        }
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        Expect::when(!self.waiting.contains(&id))
    }

    fn succeed(&mut self, _: Id, (): ()) {}

    fn cancel(&mut self, id: Id) {
        strike(&mut self.waiting, id);
    }

    fn try_now(&mut self, _: Id, _: usize) {
        self.tokens.extend(self.tokens.last().cloned());
    }

    fn signal(&mut self, _: usize) {
        self.tokens.push(self.group.token());
    }

    fn release(&mut self, pick: usize) {
        drop(take_any(&mut self.tokens, pick));
        if self.tokens.is_empty() {
            self.waiting.clear();
        }
    }

    fn relieve(&mut self) -> bool {
        let had_tokens = !self.tokens.is_empty();
        self.release(0);
        had_tokens
    }

    fn compare(&self) {
        assert_eq!(self.group.count(), self.tokens.len());
        assert_eq!(self.group.queue_len(), self.waiting.len());
    }
}
