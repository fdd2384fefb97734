// What a newcomer is told: each phrase is the part of the message that says what to do.

use std::rc::Rc;
use waitline::*;

fn spawn(_: impl Future + Send) {}

fn request_taken_for_a_guard(lock: &Mutex<Vec<u8>>) {
    lock.lock().push(1); //~ E0599 | Request
}

fn thread_owned_guard_in_a_task(lock: &ReentrantLock<u8>) {
    spawn(async { //~ future cannot be sent | ThreadOwner | with `_guard` maybe used later
        let _guard = lock.lock().block();
        std::future::ready(()).await;
    });
}

fn guard_of_an_rc_in_a_task() {
    spawn(async { //~ future cannot be sent | Rc<u8>
        let lock = Mutex::new(Rc::new(0_u8));
        let _guard = lock.lock().await;
    });
}

async fn thread_owned_request_awaited(lock: &ReentrantLock<u8>) {
    lock.lock().await; //~ E0277 | ThreadRequest | is not a future | lock_as(&owner).await
}

fn mapped_guard_given_to_a_condition(guard: MappedMutexGuard<'_, u8>, condition: &Condition) {
    condition.wait(guard); //~ E0277 | an unmapped guard
}

fn guard_lent_to_a_condition(mut guard: MutexGuard<'_, u8>, condition: &Condition) {
    condition.wait(&mut guard); //~ E0277 | pass, by value
}
