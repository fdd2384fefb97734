// Each of these would reach a value without its lock, or after its end.

use std::pin::Pin;
use waitline::*;

fn reference_outlives_its_guard(lock: &Mutex<u8>) -> &u8 {
    &*lock.lock().block() //~ E0515
}

fn guard_outlives_its_lock() -> MappedMutexGuard<'static, u8> {
    let lock = Mutex::new(0);
    MutexGuard::map(lock.lock().block(), |all| all) //~ E0515
}

fn guard_outlives_its_owner(lock: &ReentrantLock<u8>) -> ReentrantLockGuard<'_, u8, Owner> {
    lock.lock_as(&Owner::new()).block() //~ E0515
}

fn exclusive_borrow_beside_a_guard(mut lock: RwLock<u8>) {
    let _guard = lock.read().block();
    *lock.get_mut() = 1; //~ E0502
}

fn move_beside_a_request(lock: Mutex<u8>) {
    let _request = lock.lock();
    drop(lock); //~ E0505
}

fn reference_kept_over_a_wait(guard: MutexGuard<'_, u8>, condition: &Condition) -> u8 {
    let kept = &*guard;
    let _guard = condition.wait(guard).block(); //~ E0505
    *kept
}

fn closures_keep_what_they_are_shown<'a>(lock: &'a Mutex<u8>, kept: &mut Vec<&'a u8>) {
    let (condition, guard) = (Condition::new(), || lock.lock().block());
    let _ = lock.lock_when(|value| { kept.push(value); true }); //~ E0521
    let _ = condition.wait_while(guard(), |value| { kept.push(value); true }); //~ E0521
    let _ = MutexGuard::try_map::<u8>(guard(), |value| { kept.push(value); None }); //~ E0521
}

struct Reads<'a>(&'a String);

impl Drop for Reads<'_> {
    fn drop(&mut self) {}
}

fn containers_drop_a_value_after_what_it_borrows() {
    let (lock, cell, queue) = (Mutex::new(None), OnceCell::new(), SynchronousQueue::new());
    let (first, second, third) = (String::new(), String::new(), String::new());
    *lock.lock().block() = Some(Reads(&first)); //~ E0597 | `first`
    let _ = cell.set(Reads(&second)); //~ E0597 | `second`
    let _ = queue.try_put(Reads(&third)); //~ E0597 | `third`
}

fn moving_a_request_that_may_be_queued(request: Pin<&mut Request<wait::LatchWait<'_>>>) {
    let _ = request.get_mut(); //~ E0277 | cannot be unpinned
}

// Others may change the value, or free a part of it, while the lock is let go.

fn borrowed_across_unlocked(mut guard: MutexGuard<'_, Vec<u8>>) -> u8 {
    let first = &guard[0];
    MutexGuard::unlocked(&mut guard, || ()); //~ E0502
    *first
}

fn used_while_unlocked(mut guard: RwLockWriteGuard<'_, u8>) {
    RwLockWriteGuard::unlocked(&mut guard, || *guard); //~ E0502
}

fn lock_outlives_its_owned_guard(guard: OwnedMutexGuard<u8>) -> &'static Mutex<u8> {
    OwnedMutexGuard::mutex(&guard) //~ E0515
}
