//! The least executor that can hold a million requests, so that little but they is measured.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake, Waker};
use std::time::Instant;

use crate::harness::PATIENCE;

/// The indices of the woken requests.
type Woken = Arc<Mutex<Vec<usize>>>;

struct Bell {
    index: usize,
    woken: Woken,
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.woken.lock().unwrap().push(self.index);
    }
}

/// Allocates all that it needs when it is made.
pub struct Crowd<F> {
    requests: Vec<Pin<Box<Option<F>>>>,
    wakers: Vec<Waker>,
    woken: Woken,
}

impl<F: Future> Crowd<F> {
    pub fn new(count: usize) -> Self {
        let woken = Woken::new(Mutex::new(Vec::with_capacity(count)));
        let waker = |index| {
            let woken = woken.clone();
            Waker::from(Arc::new(Bell { index, woken }))
        };
        Self {
            requests: (0..count).map(|_| Box::pin(None)).collect(),
            wakers: (0..count).map(waker).collect(),
            woken,
        }
    }

    /// Polls a request, unless it has gone, and says whether that finished it.
    fn poll(&mut self, index: usize) -> bool {
        let mut context = Context::from_waker(&self.wakers[index]);
        let request = self.requests[index].as_mut().as_pin_mut();
        let finished = request.is_some_and(|request| request.poll(&mut context).is_ready());
        if finished {
            self.requests[index].set(None);
        }
        finished
    }

    pub fn queue(&mut self, request: impl Fn(usize) -> F) {
        for index in 0..self.requests.len() {
            self.requests[index].set(Some(request(index)));
            assert!(!self.poll(index), "a request passed a closed synchronizer");
        }
    }

    pub fn cancel(&mut self, order: &[usize]) {
        for &index in order {
            self.requests[index].set(None);
        }
    }

    /// Polls only what was woken, until every request has finished.
    pub fn finish(&mut self) -> Result<(), String> {
        let mut left = self.requests.len();
        let mut batch = Vec::with_capacity(left);
        let mut idle_since = None;
        while left > 0 {
            std::mem::swap(&mut batch, &mut self.woken.lock().unwrap());
            if !batch.is_empty() {
                idle_since = None;
            } else if idle_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE {
                std::thread::yield_now();
            } else {
                return Err(format!("{left} waiters were never woken"));
            }
            left -= batch.drain(..).filter(|&index| self.poll(index)).count();
        }
        Ok(())
    }
}
