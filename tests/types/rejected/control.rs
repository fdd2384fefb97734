// This one must compile. It shows that the others do not fail for want of the library.

pub fn read(lock: &waitline::Mutex<u8>) -> u8 {
    *lock.lock().block()
}
