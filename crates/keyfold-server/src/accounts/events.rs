//! Live updates as server-sent events.

use std::{convert::Infallible, time::Duration};

use axum::{
    body::Body,
    extract::State,
    response::{IntoResponse, Response},
};
use futures_util::{StreamExt, stream};
use keyfold_protocol::wire::Heads;

use super::Membership;
use crate::{
    api::{Documented, Operation},
    db::{Subscription, Topic},
    error::Result,
    state::AppState,
};

const KEEP_ALIVE: Duration = Duration::from_secs(15);
const MEDIA_TYPE: &str = "text/event-stream";

/// One member's stream of an account's heads.
pub(crate) struct Events {
    state: AppState,
    member: Membership,
    account: Subscription,
    user: Subscription,
}

pub(crate) async fn subscribe(State(state): State<AppState>, member: Membership) -> Result<Events> {
    let account = state.db.subscribe(Topic::Account(member.account));
    let user = state.db.subscribe(Topic::User(member.caller.user));
    // Read again, now that no change can slip through unheard.
    let member = member.refresh(&state).await?;
    Ok(Events { state, member, account, user })
}

impl Events {
    /// `None` ends the stream. The client learns why from the answer to its next request.
    async fn next(&mut self) -> Option<String> {
        let announced = tokio::select! {
            biased;
            () = self.state.services.shutdown.cancelled() => return None,
            () = self.account.changed() => true,
            () = self.user.changed() => false,
            () = tokio::time::sleep(KEEP_ALIVE) => false,
        };
        let member = self.member.refresh(&self.state).await.ok()?;
        let moved = member.heads != self.member.heads;
        self.member = member;
        Some(if announced || moved { event(&self.member.heads) } else { ":\n\n".to_owned() })
    }
}

fn event(heads: &Heads) -> String {
    format!("data: {}\n\n", serde_json::json!(heads))
}

impl IntoResponse for Events {
    fn into_response(self) -> Response {
        let first = stream::iter([event(&self.member.heads)]);
        let rest = stream::unfold(self, |mut events| async move { Some((events.next().await?, events)) });
        // nginx would otherwise hold events back until its buffer is full.
        let headers =
            [("content-type", MEDIA_TYPE), ("cache-control", "no-store"), ("x-accel-buffering", "no")];
        (headers, Body::from_stream(first.chain(rest).map(Ok::<_, Infallible>))).into_response()
    }
}

impl Documented for Events {
    fn document(operation: &mut Operation) {
        operation.raw(MEDIA_TYPE);
    }
}
