//! Threads and tasks at once: rayon jobs and tokio tasks share one pool of connections, with a
//! timeout on every checkout and a clean shutdown.

use std::error::Error;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use tokio::task::JoinSet;
use waitline::{Event, Latch, Mutex, Request, Semaphore, SemaphorePermit, Wait, WaitError};

const CONNECTIONS: usize = 3;
const PATIENCE: Duration = Duration::from_millis(50);
const QUERY_TIME: Duration = Duration::from_millis(1);

/// It stands in for a socket.
#[derive(Default)]
struct Connection {
    queries: usize,
}

struct Pool {
    /// Held only to push or pop and never across a wait, so tasks too may block for it.
    idle: Mutex<Vec<Connection>>,
    /// Whoever has a permit finds a connection in `idle`.
    permits: Semaphore,
    closing: Event,
}

/// A connection on loan. It goes back to the pool first, and then its permit does.
struct Lease<'a> {
    pool: &'a Pool,
    connection: Option<Connection>,
    _permit: SemaphorePermit<'a>,
}

impl Pool {
    fn new() -> Self {
        Self {
            idle: Mutex::new((0..CONNECTIONS).map(|_| Connection::default()).collect()),
            permits: Semaphore::new(CONNECTIONS),
            closing: Event::manual_reset(),
        }
    }

    /// One method serves both kinds of caller: they finish it with `.block()` or `.await`.
    fn checkout(&self) -> Request<impl Wait<Output = Result<Lease<'_>, WaitError>>> {
        let lease = self.permits.acquire().map(|_permit| Lease {
            pool: self,
            connection: self.idle.lock().block().pop(),
            _permit,
        });
        lease.timeout(PATIENCE).interrupt_on(self.closing.wait())
    }

    /// Turns away all who wait or come later, and waits for the connections that are out.
    fn close(&self) -> Vec<Connection> {
        self.closing.set();
        self.permits.acquire_many(CONNECTIONS).block().forget();
        std::mem::take(&mut self.idle.lock().block())
    }
}

impl Lease<'_> {
    fn send_query(&mut self) {
        self.connection.as_mut().expect("on loan").queries += 1;
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.pool.idle.lock().block().extend(self.connection.take());
    }
}

/// Sends queries until the pool closes, and tells how many.
fn job(pool: &Pool, progress: &Latch) -> usize {
    let mut sent = 0;
    loop {
        match pool.checkout().block() {
            Ok(mut lease) => {
                lease.send_query();
                thread::sleep(QUERY_TIME);
                sent += 1;
                progress.count_down();
            }
            Err(WaitError::TimedOut) => println!("a job found the pool busy"),
            Err(_) => return sent,
        }
    }
}

async fn task(pool: Arc<Pool>, progress: Arc<Latch>) -> usize {
    let mut sent = 0;
    loop {
        match pool.checkout().await {
            Ok(mut lease) => {
                lease.send_query();
                tokio::time::sleep(QUERY_TIME).await;
                sent += 1;
                progress.count_down();
            }
            Err(WaitError::TimedOut) => println!("a task found the pool busy"),
            Err(_) => return sent,
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let pool = Arc::new(Pool::new());
    let leases: Vec<_> = (0..CONNECTIONS).map(|_| pool.checkout().block()).collect();
    println!("with all lent out: {:?}", pool.checkout().block().err());
    drop(leases);

    let rayon = rayon::ThreadPoolBuilder::new().num_threads(4).build()?;
    let tokio = tokio::runtime::Runtime::new()?;
    let (job_progress, task_progress) = (Latch::new(50), Arc::new(Latch::new(50)));
    let mut tasks = JoinSet::new();
    for _ in 0..8 {
        let task = task(Arc::clone(&pool), Arc::clone(&task_progress));
        tasks.spawn_on(task, tokio.handle());
    }

    let by_jobs = Mutex::new(0);
    let connections = rayon.in_place_scope(|scope| {
        scope.spawn_broadcast(|_, _| {
            let sent = job(&pool, &job_progress);
            *by_jobs.lock().block() += sent;
        });
        // Shut down in full swing, once each side has got some work done.
        job_progress.wait().block();
        task_progress.wait().block();
        pool.close()
    });
    println!("after closing: {:?}", pool.checkout().block().err());

    let by_jobs = by_jobs.into_inner();
    let by_tasks: usize = tokio.block_on(tasks.join_all()).iter().sum();
    let carried: usize = connections.iter().map(|each| each.queries).sum();
    assert_eq!(carried, by_jobs + by_tasks);
    println!("jobs sent {by_jobs} queries, and tasks {by_tasks}");
    println!("{} connections came back", connections.len());
    Ok(())
}
