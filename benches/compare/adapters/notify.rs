//! Notifications that are kept for the next waiter if nobody waits.

use super::*;

pub trait Notify: Adapter {
    fn ring(&self);
    fn rung_blocking(&self);
    fn rung(&self) -> impl Future + Send;
}

macro_rules! notify {
    ($type:ty, $label:expr, |$notify:ident| $block:expr) => {
        adapter!($type, $label, |_| Self::new());

        impl Notify for $type {
            #[inline(always)]
            fn ring(&self) {
                self.notify_one();
            }

            #[inline(always)]
            fn rung_blocking(&self) {
                let $notify = self;
                $block
            }

            #[inline(always)]
            fn rung(&self) -> impl Future + Send {
                self.notified()
            }
        }
    };
}

pub type Waitline = waitline::Notify;
pub type Tokio = tokio::sync::Notify;

notify! { Waitline, WAITLINE, |n| n.notified().block() }
notify! { Tokio, TOKIO.by_block_on(), |n| block_on(n.notified()) }
