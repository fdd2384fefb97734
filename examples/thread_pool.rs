//! Blocking code only: a pool of threads that takes jobs, reports results, and stops when told.

use std::ops::Range;
use std::sync::Arc;
use std::thread;

use waitline::{Event, FutureTask, SynchronousQueue, TaskError};

type Job = Arc<FutureTask<usize>>;

fn main() -> Result<(), TaskError> {
    // It has no buffer, so jobs are never submitted faster than the workers take them.
    let queue: SynchronousQueue<Job> = SynchronousQueue::new();
    let stop = Event::manual_reset();

    let jobs: Vec<Job> = (0..10)
        .map(|part| part * 10_000..(part + 1) * 10_000)
        .map(|numbers| Arc::new(FutureTask::new(|| count_primes(numbers))))
        .collect();

    let primes: Result<usize, TaskError> = thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                while let Ok(job) = queue.take().interrupt_on(stop.wait()).block() {
                    job.run();
                }
            });
        }
        for job in &jobs {
            queue.put(Arc::clone(job)).block();
        }
        // A job that panicked gives an error here, and its worker lives on.
        let primes = jobs.iter().map(|job| job.get().block().copied()).sum();
        stop.set();
        primes
    });

    println!("{} primes below 100000", primes?);
    Ok(())
}

fn count_primes(numbers: Range<u32>) -> usize {
    let is_prime = |&n: &u32| n > 1 && (2..=n.isqrt()).all(|divisor| n % divisor != 0);
    numbers.filter(is_prime).count()
}
