//! Live updates.

use std::time::Duration;

use keyfold_protocol::{
    Id, ProofAction, Role,
    wire::{AccountHeads, AccountNews, Heads},
};

use crate::device::{Device, household, with_approval};

/// Under the 15 s of the keep-alive, whose look at the database would hide a missing notice.
const PATIENCE: Duration = Duration::from_secs(14);

struct Stream {
    response: reqwest::Response,
    unread: String,
}

impl Stream {
    /// Gives the stream after its first event, which lists the device's account.
    async fn open(device: &Device) -> Self {
        let response = device.person.open("GET", "/me/events", Vec::new()).await;
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        let mut stream = Self { response, unread: String::new() };
        let AccountNews { all, accounts, gone, .. } = stream.next().await.unwrap();
        let heads = accounts.into_iter().find(|account| account.id == device.id).unwrap().heads;
        assert_eq!((all, heads, gone), (true, device.page("").await.meta.heads, Vec::new()));
        stream
    }

    async fn next(&mut self) -> Option<AccountNews> {
        loop {
            if let Some((event, rest)) = self.unread.split_once("\n\n") {
                let news = event.strip_prefix("data: ").map(|data| serde_json::from_str(data).unwrap());
                self.unread = rest.to_owned();
                if news.is_some() {
                    return news;
                }
                continue;
            }
            let chunk = tokio::time::timeout(PATIENCE, self.response.chunk()).await.unwrap().unwrap()?;
            self.unread.push_str(str::from_utf8(&chunk).unwrap());
        }
    }

    async fn heads(&mut self) -> Heads {
        self.next().await.unwrap().accounts.remove(0).heads
    }

    /// The heads until an event says that `account` is gone. PostgreSQL tells a replica of its own changes too, so
    /// an event can come twice.
    async fn until_gone(&mut self, account: Id) -> Vec<Heads> {
        let mut heads = Vec::new();
        loop {
            let news = self.next().await.unwrap();
            heads.extend(news.accounts.into_iter().map(|account| account.heads));
            if news.gone == [account] {
                return heads;
            }
        }
    }

    /// All until the stream ends.
    async fn rest(&mut self) -> Vec<AccountHeads> {
        let mut all = Vec::new();
        while let Some(news) = self.next().await {
            all.extend(news.accounts);
        }
        all
    }
}

#[tokio::test]
async fn a_member_hears_of_commits_and_entries() {
    let (app, mut ann) = household("").await;
    let mut stream = Stream::open(&ann.add(&app, "Bob", Role::Viewer).await).await;
    ann.write("news").await;
    while stream.heads().await.commit_seq != 1 {}
    ann.rotate().await;
    while stream.heads().await.log_head != ann.log().head() {}
}

#[tokio::test]
async fn a_request_is_announced_though_no_head_moves() {
    let (app, mut ann) = household("").await;
    let (invite, bob) = (ann.invite(with_approval()).await, app.person("Bob").await);
    let mut stream = Stream::open(&ann).await;
    bob.accept(&invite).await.ok();
    assert_eq!(stream.heads().await.log_head, ann.log().head());

    let mut stream = Stream::open(&ann).await;
    ann.raw("DELETE", &format!("/requests/{}", bob.id()), &[]).await.ok();
    assert_eq!(stream.heads().await.log_head, ann.log().head());
}

#[tokio::test]
async fn a_removed_member_hears_nothing_more() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let mut stream = Stream::open(&bob).await;
    ann.remove(&bob).await;
    assert!(stream.until_gone(ann.id).await.iter().all(|heads| heads.log_head == bob.log().head()));

    // An account that he makes afterwards is the next that he hears of.
    ann.write("after").await;
    let own = bob.person.create_account().await;
    assert!(stream.next().await.unwrap().accounts.iter().map(|account| account.id).eq([own.id]));
}

#[tokio::test]
async fn a_deleted_account_is_gone() {
    let (_app, ann) = household("").await;
    let mut stream = Stream::open(&ann).await;
    ann.send("DELETE", "", &ann.person.confirm(ProofAction::DeleteAccount)).await.ok();
    stream.until_gone(ann.id).await;
}

#[tokio::test]
async fn news_of_an_account_does_not_reach_a_sign_in_that_has_run_out() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let mut stream = Stream::open(&bob).await;
    app.run(keyfold_platform::sql!(
        "UPDATE sessions SET last_used_at = 0 WHERE id = $1",
        bob.person.me.session_id
    ))
    .await;
    ann.write("after").await;
    assert!(stream.rest().await.iter().all(|account| account.heads.commit_seq == 0));
}

#[tokio::test]
async fn a_stream_ends_with_the_sign_in_or_the_server() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let mut stream = Stream::open(&bob).await;
    bob.person.raw("DELETE", &format!("/me/sessions/{}", bob.person.me.session_id), &[]).await.ok();
    stream.rest().await;

    let mut stream = Stream::open(&ann).await;
    tokio::join!(app.stop(), stream.rest());
}
