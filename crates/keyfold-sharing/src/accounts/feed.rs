//! Live updates of all a user's accounts on one stream, so that a device needs one connection.

use std::{collections::BTreeMap, convert::Infallible, time::Duration};

use axum::{
    extract::State,
    response::{IntoResponse, Response, Sse, sse::Event},
};
use futures_util::{StreamExt, stream};
use keyfold_platform::{
    clock,
    db::{Row, Subscription, Topic},
    error::Result,
    http::{Caller, Documented, Operation, signed_out},
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id,
    wire::{AccountHeads, AccountNews},
};

use super::lifecycle::{HEADS, account_heads};

/// After this much silence the sign-in is checked, and a comment says that the stream is alive.
const KEEP_ALIVE: Duration = Duration::from_secs(15);

/// One sign-in's stream.
pub(crate) struct Feed {
    state: AppState,
    caller: Caller,
    notices: Subscription,
    /// What the client has been told, in order of id.
    told: Vec<AccountHeads>,
}

pub(crate) async fn subscribe(State(state): State<AppState>, caller: Caller) -> Result<Feed> {
    let notices = state.db.subscribe(Topic::User(caller.user));
    let mut feed = Feed { state, caller, notices, told: Vec::new() };
    feed.told = feed.read_all().await?;
    feed.check_sign_in().await?;
    Ok(feed)
}

impl Feed {
    /// `None` ends the stream. The client learns why from the answer to its next request.
    async fn next(&mut self) -> Option<Event> {
        let noticed = tokio::select! {
            biased;
            () = self.state.services.shutdown.cancelled() => return None,
            noticed = self.notices.noticed() => noticed,
            () = tokio::time::sleep(KEEP_ALIVE) => Vec::new(),
        };
        // Boxed, so that a stream which waits does not keep room for what it does when woken.
        let news = Box::pin(self.news(&noticed)).await.ok()?;
        let is_empty = news.accounts.is_empty() && news.gone.is_empty() && !news.inbox;
        Some(if is_empty { Event::DEFAULT_KEEP_ALIVE } else { event(&news) })
    }

    async fn news(&mut self, noticed: &[Topic]) -> Result<AccountNews> {
        let inbox = noticed.iter().any(|topic| matches!(topic, Topic::Identity(_)));
        let mut news = AccountNews { all: false, accounts: Vec::new(), gone: Vec::new(), inbox };
        // What is common by far: something was written in one account.
        if let [Topic::Account(id)] = noticed
            && let Ok(place) = self.told.binary_search_by_key(id, |told| told.id)
            && let Some(now) = self.read_one(*id).await?
        {
            self.told[place] = now;
            news.accounts.push(self.told[place].clone());
            return Ok(news);
        }
        if !noticed.is_empty() {
            let mut before: BTreeMap<_, _> =
                self.told.iter().map(|told| (told.id, (told.heads.clone(), told.renames))).collect();
            self.told = self.read_all().await?;
            for now in &self.told {
                let moved = before.remove(&now.id).is_none_or(|was| was != (now.heads.clone(), now.renames));
                news.accounts
                    .extend((moved || noticed.contains(&Topic::Account(now.id))).then(|| now.clone()));
            }
            news.gone = before.into_keys().collect();
        }
        // Last, so that nothing which was read after the sign-in ended is sent.
        self.check_sign_in().await?;
        Ok(news)
    }

    /// Reads until it has listened to every account since before reading it, so that no change slips through.
    async fn read_all(&mut self) -> Result<Vec<AccountHeads>> {
        let text = format!(
            "SELECT i.id AS identity_id, a.id, a.deleted, {HEADS}
             FROM identities i LEFT JOIN members m ON m.identity_id = i.id AND m.vacated < 2
             LEFT JOIN accounts a ON a.id = m.account_id WHERE i.user_id = $1 AND i.active = 1 ORDER BY a.id"
        );
        loop {
            let (mut topics, mut accounts) = (vec![Topic::User(self.caller.user)], Vec::new());
            for mut row in sql!(text.clone(), self.caller.user).all::<Row>(&self.state.db).await? {
                topics.push(Topic::Identity(row.get("identity_id")?));
                let Some(id) = row.get::<Option<Id>>("id")? else { continue };
                // A hidden account is listened to as well, since its deletion may be undone.
                topics.push(Topic::Account(id));
                if !row.get::<bool>("deleted")? {
                    accounts.push(account_heads(id, &mut row)?);
                }
            }
            if !self.notices.follow(topics) {
                accounts.dedup_by_key(|account| account.id);
                accounts.shrink_to_fit();
                return Ok(accounts);
            }
        }
    }

    /// Nothing unless the sign-in is live at the same moment.
    async fn read_one(&self, account: Id) -> Result<Option<AccountHeads>> {
        let text = format!(
            "SELECT {HEADS} FROM ({}) s JOIN identities i ON i.user_id = s.user_id AND i.active = 1
             JOIN members m ON m.account_id = $3 AND m.identity_id = i.id AND m.vacated < 2
             JOIN accounts a ON a.id = $3 AND a.deleted = 0 WHERE s.session_id = $1 AND s.ends_at >= $2",
            self.state.people.sign_ins()
        );
        let query = sql!(text, self.caller.session_id, clock::now(), account);
        let row: Option<Row> = query.optional(&self.state.db).await?;
        Ok(row.map(|mut row| account_heads(account, &mut row)).transpose()?)
    }

    async fn check_sign_in(&self) -> Result<()> {
        let text = format!(
            "SELECT 1 FROM ({}) s WHERE session_id = $1 AND ends_at >= $2",
            self.state.people.sign_ins()
        );
        let live = sql!(text, self.caller.session_id, clock::now()).exists(&self.state.db).await?;
        if live { Ok(()) } else { Err(signed_out()) }
    }
}

impl IntoResponse for Feed {
    fn into_response(self) -> Response {
        let first =
            event(&AccountNews { all: true, accounts: self.told.clone(), gone: Vec::new(), inbox: true });
        let rest = stream::unfold(self, |mut feed| async move { Some((feed.next().await?, feed)) });
        // nginx would otherwise hold events back until its buffer is full.
        let headers = [("cache-control", "no-store"), ("x-accel-buffering", "no")];
        (headers, Sse::new(stream::iter([first]).chain(rest).map(Ok::<_, Infallible>))).into_response()
    }
}

fn event(news: &AccountNews) -> Event {
    Event::default().data(serde_json::json!(news).to_string())
}

impl Documented for Feed {
    fn document(operation: &mut Operation) {
        operation.raw("text/event-stream");
    }
}
