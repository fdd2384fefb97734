//! Tasks only: a cache that fetches each page once, however many ask, and two pages at a time.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;
use waitline::{Mutex, OnceCell, Semaphore};

struct Cache {
    pages: Mutex<HashMap<&'static str, Arc<OnceCell<String>>>>,
    connections: Semaphore,
    fetches: Mutex<usize>,
}

impl Cache {
    async fn get(&self, path: &'static str) -> String {
        // The map is unlocked again before the fetch, so a slow page holds up no other.
        let page = Arc::clone(self.pages.lock().await.entry(path).or_default());
        // One task fetches and the rest wait. Were it cancelled, the next would take over.
        page.get_or_init_async(self.fetch(path)).await.clone()
    }

    async fn fetch(&self, path: &str) -> String {
        let _connection = self.connections.acquire().await;
        *self.fetches.lock().await += 1;
        // This stands in for the network.
        tokio::time::sleep(Duration::from_millis(10)).await;
        format!("<h1>{path}</h1>")
    }
}

#[tokio::main]
async fn main() {
    let cache = Arc::new(Cache {
        pages: Mutex::default(),
        connections: Semaphore::new(2),
        fetches: Mutex::new(0),
    });

    let mut visitors = JoinSet::new();
    for path in ["/", "/news", "/shop", "/about"].repeat(25) {
        let cache = Arc::clone(&cache);
        visitors.spawn(async move { assert!(cache.get(path).await.contains(path)) });
    }

    let served = visitors.join_all().await.len();
    let fetches = cache.fetches.lock().await;
    println!("{served} pages served by {fetches} fetches");
}
