// Each of these would let two threads at a `Cell` or an `Rc`.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use waitline::*;

fn send(_: impl Send) {}

fn locks(cells: &RwLock<Cell<u8>>, counted: &Mutex<Rc<u8>>, queue: &SynchronousQueue<Rc<u8>>) {
    send(cells); //~ E0277 | Cell<u8>` cannot be shared
    send(counted); //~ E0277 | Rc<u8>` cannot be sent
    send(queue); //~ E0277 | Rc<u8>` cannot be sent
}

fn shared_guards(mutex: &Mutex<Cell<u8>>, reentrant: &ReentrantLock<Cell<u8>>) {
    send(&mutex.lock().block()); //~ E0277 | Cell<u8>` cannot be shared
    send(&reentrant.lock().block()); //~ E0277 | Cell<u8>` cannot be shared
}

fn sent_read_guard(lock: &RwLock<Cell<u8>>) {
    send(lock.read().block()); //~ E0277 | Cell<u8>` cannot be shared
}

fn guards_mapped_to_an_rc(lock: &Arc<Mutex<u8>>, part: fn(&mut u8) -> &mut Rc<u8>) {
    send(MutexGuard::map(lock.lock().block(), part)); //~ E0277 | Rc<u8>` cannot be sent
    send(OwnedMutexGuard::map(lock.lock_owned().block(), part)); //~ E0277 | Rc<u8>` cannot be sent
}

// The guard could be the lock's last owner, and drop the `Rc` over there.
fn owned_guard_mapped_away_from_an_rc(lock: &Arc<Mutex<(Rc<u8>, u8)>>) {
    let guard = OwnedMutexGuard::map(lock.lock_owned().block(), |pair| &mut pair.1);
    send(guard); //~ E0277 | Rc<u8>` cannot be sent
}

fn requests_that_carry_an_rc(rc: Rc<bool>, lock: &Mutex<bool>) {
    send(SynchronousQueue::new().put(rc.clone())); //~ E0277 | Rc<bool>` cannot be sent
    send(lock.lock().interrupt_on(std::future::ready(rc))); //~ E0277 | Rc<bool>` cannot be sent
}

// The compiler reports only one closure in a function.
fn predicate_with_an_rc(rc: Rc<bool>, lock: &Mutex<bool>) {
    send(lock.lock_when(move |_| *rc)); //~ E0277 | Rc<bool>` cannot be sent
}

fn mapping_with_an_rc(rc: Rc<bool>, latch: &Latch) {
    send(latch.wait().map(move |()| *rc)); //~ E0277 | Rc<bool>` cannot be sent
}

fn condition_with_an_rc(rc: Rc<bool>, condition: &Condition, guard: MutexGuard<'_, bool>) {
    send(condition.wait_while(guard, move |_| *rc)); //~ E0277 | Rc<bool>` cannot be sent
}

fn initialiser_with_an_rc(rc: Rc<bool>, cell: &OnceCell<bool>) {
    send(cell.get_or_init(move || *rc)); //~ E0277 | Rc<bool>` cannot be sent
}

fn closures_that_any_thread_may_run(job: Rc<u8>, action: Cell<u8>) {
    FutureTask::new(move || *job); //~ E0277 | Rc<u8>` cannot be sent
    Barrier::with_action(2, move || action.set(1)); //~ E0277 | Cell<u8>` cannot be shared
}

// The thread that sent one would still count as the holder.
fn what_a_thread_owns(lock: &ReentrantLock<u8>, condition: &Condition) {
    send(lock.lock()); //~ E0277 | ThreadOwner
    send(lock.lock().block()); //~ E0277 | ThreadOwner
    send(ReentrantLockGuard::map(lock.lock().block(), |all| all)); //~ E0277 | ThreadOwner
    send(condition.wait(lock.lock().block())); //~ E0277 | ThreadOwner
}

// Two threads can present one owner.
fn an_owner_over_a_cell(lock: &ReentrantLock<Cell<u8>>, owner: &Owner) {
    let _ = lock.lock_as(owner); //~ E0599 | Cell<u8>: Sync
    let _ = lock.try_lock_as(owner); //~ E0599 | Cell<u8>: Sync
}

fn an_owner_reading_a_cell(lock: &ReentrantRwLock<Cell<u8>>, owner: &Owner) {
    send(lock.read_as(owner)); //~ E0277 | Cell<u8>` cannot be shared
    send(lock.read_as(owner).block()); //~ E0277 | Cell<u8>` cannot be shared
}

// The outer guard would point at the cell while another thread has the lock.
fn a_wait_under_an_outer_guard(lock: &ReentrantLock<Cell<u8>>, condition: &Condition) {
    let (_outer, inner) = (lock.lock().block(), lock.lock().block());
    let _ = condition.wait(inner); //~ E0277 | Cell<u8> | `Sync`
}

// The helper thread and every releaser look at the claims in a queue.
struct Pointing;

impl Policy for Pointing {
    type Claim = &'static Cell<u8>; //~ E0277 | Cell<u8>` cannot be shared
    fn mode(_: Self::Claim) -> Mode { Mode::Shared }
    fn acquire(_: usize, _: Self::Claim) -> Option<usize> { None }
    fn release(_: usize, _: Self::Claim) -> usize { 0 }
}
