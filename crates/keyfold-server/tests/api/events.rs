//! Live updates.

use std::time::Duration;

use keyfold_protocol::{ProofAction, Role, wire::Heads};

use crate::device::{Device, household, with_approval};

/// Under the 15 s of the keep-alive, whose look at the database would hide a missing notice.
const PATIENCE: Duration = Duration::from_secs(14);

struct Stream {
    response: reqwest::Response,
    unread: String,
}

impl Stream {
    /// Gives the stream after its first event.
    async fn open(device: &Device) -> Self {
        let response = device.open("GET", "/events", Vec::new()).await;
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        let mut stream = Self { response, unread: String::new() };
        assert_eq!(stream.next().await, Some(device.page("").await.meta.heads));
        stream
    }

    async fn next(&mut self) -> Option<Heads> {
        loop {
            if let Some((event, rest)) = self.unread.split_once("\n\n") {
                let heads = event.strip_prefix("data: ").map(|data| serde_json::from_str(data).unwrap());
                self.unread = rest.to_owned();
                if heads.is_some() {
                    return heads;
                }
                continue;
            }
            let chunk = tokio::time::timeout(PATIENCE, self.response.chunk()).await.unwrap().unwrap()?;
            self.unread.push_str(str::from_utf8(&chunk).unwrap());
        }
    }

    /// PostgreSQL tells a replica of its own changes too, so an event can come twice.
    async fn rest(&mut self) -> Vec<Heads> {
        let mut all = Vec::new();
        while let Some(heads) = self.next().await {
            all.push(heads);
        }
        all
    }
}

#[tokio::test]
async fn a_member_hears_of_commits_and_entries() {
    let (app, mut ann) = household("").await;
    let mut stream = Stream::open(&ann.add(&app, "Bob", Role::Viewer).await).await;
    ann.write("news").await;
    while stream.next().await.unwrap().commit_seq != 1 {}
    ann.rotate().await;
    while stream.next().await.unwrap().log_head != ann.log().head() {}
}

#[tokio::test]
async fn a_request_is_announced_though_no_head_moves() {
    let (app, mut ann) = household("").await;
    let (invite, bob) = (ann.invite(with_approval()).await, app.person("Bob").await);
    let mut stream = Stream::open(&ann).await;
    bob.accept(&invite).await.ok();
    assert_eq!(stream.next().await.unwrap().log_head, ann.log().head());

    let mut stream = Stream::open(&ann).await;
    ann.raw("DELETE", &format!("/requests/{}", bob.id()), &[]).await.ok();
    assert_eq!(stream.next().await.unwrap().log_head, ann.log().head());
}

#[tokio::test]
async fn a_removed_member_hears_nothing_more() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let mut stream = Stream::open(&bob).await;
    ann.remove(&bob).await;
    assert!(stream.rest().await.iter().all(|heads| heads.log_head == bob.log().head()));
}

#[tokio::test]
async fn a_stream_ends_with_the_sign_in_the_account_or_the_server() {
    let (app, mut ann) = household("").await;
    let bob = ann.add(&app, "Bob", Role::Member).await;
    let mut stream = Stream::open(&bob).await;
    bob.person.raw("DELETE", &format!("/me/sessions/{}", bob.person.me.session_id), &[]).await.ok();
    stream.rest().await;

    let mut stream = Stream::open(&ann).await;
    ann.send("DELETE", "", &ann.person.confirm(ProofAction::DeleteAccount)).await.ok();
    stream.rest().await;

    let mut stream = Stream::open(&ann.person.create_account().await).await;
    tokio::join!(app.stop(), stream.rest());
}
