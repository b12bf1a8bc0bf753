//! Wakes those who wait for a change. A notice carries no news: whoever is woken reads the database, so a
//! spare one is harmless and several may become one.

use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use keyfold_protocol::Id;
use sqlx::{PgPool, postgres::PgListener};
use tokio::{sync::watch, time};

pub(super) const CHANNEL: &str = "keyfold";

/// After this much silence the listener's connection is tested.
const QUIET: Duration = Duration::from_secs(10);

/// What a notice is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    /// Anything about this account changed.
    Account(Id),
    /// One of this user's sign-ins ended, or their identities changed.
    User(Id),
    /// The mail queue has changed.
    Mail,
}

/// A wait for one topic.
pub struct Subscription {
    board: Arc<Board>,
    topic: Topic,
    receiver: watch::Receiver<()>,
}

#[derive(Default)]
pub(super) struct Board(Mutex<HashMap<Topic, (watch::Sender<()>, usize)>>);

impl Subscription {
    /// Returns once there has been a notice since the last call.
    pub async fn changed(&mut self) {
        // The board keeps the sender for as long as it has a subscription.
        _ = self.receiver.changed().await;
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let mut topics = self.board.topics();
        if let Some((_, subscribers)) = topics.get_mut(&self.topic) {
            *subscribers -= 1;
            if *subscribers == 0 {
                topics.remove(&self.topic);
            }
        }
    }
}

impl Board {
    pub(super) fn subscribe(self: &Arc<Self>, topic: Topic) -> Subscription {
        let mut topics = self.topics();
        let (sender, subscribers) = topics.entry(topic).or_default();
        *subscribers += 1;
        Subscription { board: self.clone(), topic, receiver: sender.subscribe() }
    }

    pub(super) fn wake(&self, topic: &Topic) {
        if let Some((sender, _)) = self.topics().get(topic) {
            sender.send_replace(());
        }
    }

    fn wake_all(&self) {
        self.topics().values().for_each(|(sender, _)| sender.send_replace(()));
    }

    fn topics(&self) -> MutexGuard<'_, HashMap<Topic, (watch::Sender<()>, usize)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Passes other replicas' notices on to this one's board, until the pool closes.
pub(super) async fn relay(pool: PgPool, board: Arc<Board>) {
    while !pool.is_closed() {
        match listen(&pool, &board).await {
            Ok(()) | Err(sqlx::Error::PoolClosed) => {}
            Err(error) => {
                tracing::warn!(%error, "cannot listen for other replicas' changes; trying again");
                time::sleep(Duration::from_millis(500)).await;
            }
        }
    }
}

/// Returns when the connection is lost.
async fn listen(pool: &PgPool, board: &Board) -> Result<(), sqlx::Error> {
    let mut listener = PgListener::connect_with(pool).await?;
    listener.eager_reconnect(false);
    listener.listen(CHANNEL).await?;
    // Whatever was announced while nobody listened is lost.
    board.wake_all();
    loop {
        match time::timeout(QUIET, listener.try_recv()).await {
            Ok(notice) => {
                let Some(notice) = notice? else { return Ok(()) };
                Topic::parse(notice.payload()).inspect(|topic| board.wake(topic));
            }
            Err(_) => {
                let probe = time::timeout(QUIET, sqlx::query("SELECT 1").execute(&mut listener));
                probe.await.map_err(std::io::Error::from)??;
            }
        }
    }
}

impl Topic {
    fn parse(text: &str) -> Option<Self> {
        match text.split_once(' ')? {
            ("account", id) => id.parse().ok().map(Self::Account),
            ("user", id) => id.parse().ok().map(Self::User),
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
            Self::Mail => write!(f, "mail queue"),
        }
    }
}
