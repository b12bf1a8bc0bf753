//! Wakes those who wait for a change. A notice carries no news: whoever is woken reads the database, so a
//! spare one is harmless and several may become one.

use std::{
    collections::{HashMap, hash_map::Entry},
    convert::Infallible,
    fmt, io,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use keyfold_protocol::Id;
use sqlx::{PgConnection, PgPool, postgres::PgListener};
use tokio::{sync::Notify, time};

use super::failover::{Line, Postgres};

const CHANNEL: &str = "keyfold";

/// The time between two tests of the listener's connection, and so of where the pool leads.
const PULSE: Duration = Duration::from_secs(1);
const ECHO_PATIENCE: Duration = Duration::from_secs(5);

/// What a notice is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Topic {
    /// Anything about this account changed.
    Account(Id),
    /// One of this user's sign-ins ended, or their identities changed.
    User(Id),
    /// This identity has come into an account.
    Identity(Id),
    /// The queue of mails and events has changed.
    Mail,
}

/// A wait for some topics.
pub struct Subscription {
    board: Arc<Board>,
    topics: Vec<Topic>,
    inbox: Arc<Inbox>,
}

#[derive(Default)]
struct Inbox {
    /// The topics of the notices that have not been taken yet.
    noticed: Mutex<Vec<Topic>>,
    bell: Notify,
}

#[derive(Default)]
pub(super) struct Board(Mutex<HashMap<Topic, Vec<Arc<Inbox>>>>);

impl Subscription {
    /// Returns once there has been a notice since the last call.
    pub async fn changed(&mut self) {
        self.noticed().await;
    }

    /// The same, and says of which topics.
    pub async fn noticed(&mut self) -> Vec<Topic> {
        loop {
            let noticed = std::mem::take(&mut *locked(&self.inbox.noticed));
            if !noticed.is_empty() {
                return noticed;
            }
            self.inbox.bell.notified().await;
        }
    }

    /// Waits for exactly these topics from now on. Says whether any is new.
    pub fn follow(&mut self, mut topics: Vec<Topic>) -> bool {
        topics.sort_unstable();
        topics.dedup();
        topics.shrink_to_fit();
        let (mut board, mut grown) = (locked(&self.board.0), false);
        for old in self.topics.iter().filter(|old| topics.binary_search(old).is_err()) {
            if let Entry::Occupied(mut inboxes) = board.entry(*old) {
                inboxes.get_mut().retain(|inbox| !Arc::ptr_eq(inbox, &self.inbox));
                if inboxes.get().is_empty() {
                    inboxes.remove();
                }
            }
        }
        for new in topics.iter().filter(|new| self.topics.binary_search(new).is_err()) {
            board.entry(*new).or_default().push(self.inbox.clone());
            grown = true;
        }
        self.topics = topics;
        grown
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.follow(Vec::new());
    }
}

impl Inbox {
    fn ring(&self, topic: &Topic) {
        let mut noticed = locked(&self.noticed);
        if !noticed.contains(topic) {
            noticed.push(*topic);
        }
        self.bell.notify_one();
    }
}

impl Board {
    pub(super) fn subscribe(self: &Arc<Self>, topic: Topic) -> Subscription {
        let mut subscription =
            Subscription { board: self.clone(), topics: Vec::new(), inbox: Arc::default() };
        subscription.follow(vec![topic]);
        subscription
    }

    pub(super) fn wake(&self, topic: &Topic) {
        locked(&self.0).get(topic).into_iter().flatten().for_each(|inbox| inbox.ring(topic));
    }

    fn wake_all(&self) {
        for (topic, inboxes) in locked(&self.0).iter() {
            inboxes.iter().for_each(|inbox| inbox.ring(topic));
        }
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Tells the other replicas, once the transaction has committed.
pub(super) async fn announce(topics: &[Topic], transaction: &mut PgConnection) -> Result<(), sqlx::Error> {
    if !topics.is_empty() {
        let topics: Vec<_> = topics.iter().map(Topic::to_string).collect();
        let notify = sqlx::query("SELECT pg_notify($1, topic) FROM unnest($2) AS topic");
        notify.bind(CHANNEL).bind(topics).execute(transaction).await?;
    }
    Ok(())
}

/// Passes other replicas' notices on to this one's board, until the database closes. Its connection is the one that
/// is always open, so it is also what notices a failover.
pub(super) async fn relay(postgres: Postgres, board: Arc<Board>) {
    loop {
        let (line, began) = (postgres.line(), time::Instant::now());
        let Err(error) = listen(&line, &board).await;
        if line.pool.is_closed() {
            return;
        }
        tracing::warn!(%error, "cannot listen for other replicas' changes; connecting afresh");
        // Before the new pool is there, so that the listener need not queue for one of its connections.
        time::sleep_until(began + PULSE / 2).await;
        postgres.renew();
    }
}

/// Sends a notice that no server listens for, and says whether it arrives.
pub(super) async fn echoes(pool: &PgPool) -> Result<bool, sqlx::Error> {
    let mut listener = PgListener::connect_with(pool).await?;
    listener.listen("keyfold_check").await?;
    sqlx::Executor::execute(pool, "NOTIFY keyfold_check").await?;
    Ok(time::timeout(ECHO_PATIENCE, listener.recv()).await.is_ok_and(|notice| notice.is_ok()))
}

async fn listen(line: &Line, board: &Board) -> Result<Infallible, sqlx::Error> {
    let mut listener = line.unless_silent(PgListener::connect_with(&line.pool)).await?;
    listener.eager_reconnect(false);
    line.unless_silent(listener.listen(CHANNEL)).await?;
    // Whatever was announced while nobody listened is lost.
    board.wake_all();
    loop {
        let next_test = time::Instant::now() + PULSE;
        while let Ok(notice) = time::timeout_at(next_test, listener.try_recv()).await {
            let notice = notice?.ok_or_else(|| io::Error::from(io::ErrorKind::ConnectionAborted))?;
            Topic::parse(notice.payload()).inspect(|topic| board.wake(topic));
        }
        line.examine(&mut listener).await?;
    }
}

impl Topic {
    fn parse(text: &str) -> Option<Self> {
        match text.split_once(' ')? {
            ("account", id) => id.parse().ok().map(Self::Account),
            ("user", id) => id.parse().ok().map(Self::User),
            ("identity", id) => id.parse().ok().map(Self::Identity),
            ("mail", _) => Some(Self::Mail),
            _ => None,
        }
    }
}

impl fmt::Display for Topic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Account(id) => write!(f, "account {id}"),
            Self::User(id) => write!(f, "user {id}"),
            Self::Identity(id) => write!(f, "identity {id}"),
            Self::Mail => write!(f, "mail queue"),
        }
    }
}
