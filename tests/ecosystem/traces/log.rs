//! A subscriber for the whole process, since the helper thread emits events too. Tests tell their
//! own events from the others' by the call site.

use std::collections::BTreeMap;
use std::fmt;
use std::panic::Location;
use std::sync::{Arc, Mutex, Once};

use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

#[derive(Clone, Debug)]
pub struct Record {
    pub level: Level,
    pub fields: BTreeMap<&'static str, String>,
}

type Reaction = Arc<dyn Fn() + Send + Sync>;

/// The events of the requests that are made on one line of a test.
#[derive(Clone)]
pub struct Log {
    line: String,
    records: Arc<Mutex<Vec<Record>>>,
    reaction: Arc<Mutex<Option<Reaction>>>,
}

static LOGS: Mutex<BTreeMap<String, Log>> = Mutex::new(BTreeMap::new());

pub fn subscribe() {
    static SUBSCRIBE: Once = Once::new();
    SUBSCRIBE.call_once(|| {
        let subscriber = tracing_subscriber::registry().with(Sorter);
        tracing::subscriber::set_global_default(subscriber).unwrap();
    });
}

/// Starts a new log for the caller's line, on which `request` must have been made.
#[track_caller]
pub fn logged<R>(request: R) -> (R, Log) {
    let caller = Location::caller();
    let log = Log {
        line: format!("{}:{}", caller.file(), caller.line()),
        records: Arc::default(),
        reaction: Arc::default(),
    };
    LOGS.lock().unwrap().insert(log.line.clone(), log.clone());
    (request, log)
}

impl Log {
    pub fn at(&self, level: Level) -> Vec<Record> {
        let mut records = self.records.lock().unwrap().clone();
        records.retain(|record| record.level == level);
        records
    }

    pub fn outcomes(&self) -> Vec<String> {
        let waits = self.at(Level::DEBUG).into_iter();
        waits.map(|wait| wait.fields["outcome"].clone()).collect()
    }

    /// Has the subscriber run `reaction` at each event. The event is recorded once that returns.
    pub fn react(&self, reaction: impl Fn() + Send + Sync + 'static) {
        *self.reaction.lock().unwrap() = Some(Arc::new(reaction));
    }
}

struct Sorter;

impl<S: Subscriber> Layer<S> for Sorter {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        if event.metadata().target() != "waitline" {
            return;
        }
        let mut fields = BTreeMap::new();
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            let value = format!("{value:?}");
            fields.insert(field.name(), value.trim_matches('"').to_owned());
        });
        let (line, _column) = fields["site"].rsplit_once(':').unwrap();
        let Some(log) = LOGS.lock().unwrap().get(line).cloned() else {
            return;
        };
        let reaction = log.reaction.lock().unwrap().clone();
        if let Some(reaction) = reaction {
            reaction();
        }
        let level = *event.metadata().level();
        log.records.lock().unwrap().push(Record { level, fields });
    }
}
