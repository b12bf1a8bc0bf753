//! Events for the app's back end, signed as Standard Webhooks says.

use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use keyfold_protocol::Id;
use serde_json::{Value, json};
use sha2::Sha256;

use crate::{
    clock::{self, DAY, SECOND},
    db::Tx,
    error::Result,
    mailer::Failure,
    queue::{self, Channel, Subject},
    state::AppState,
    vault::random,
};

/// How long an event is tried for.
const PATIENCE: i64 = 14 * DAY;

/// Queues an event in the transaction that causes it, if there is a webhook.
pub async fn enqueue(state: &AppState, tx: &mut Tx, kind: &str, data: Value) -> Result<()> {
    if state.config.webhook.is_none() {
        return Ok(());
    }
    let now = clock::now();
    let body = json!({ "type": kind, "timestamp": clock::stamp(now), "data": data }).to_string();
    queue::push(
        state,
        tx,
        (Channel::Webhook, Id(random()?)),
        Subject::Notice,
        body.as_bytes(),
        now + PATIENCE,
    )
    .await
}

/// One try. Every failure passes, since a receiver may answer anything while it is being deployed.
pub(crate) async fn send(state: &AppState, id: Id, body: &[u8]) -> Result<(), Failure> {
    // It was queued under other settings, which may come back.
    let unset = || Failure::passing("This server has no --webhook-url.");
    let (webhook, web) = state.config.webhook.as_ref().zip(state.services.web.as_ref()).ok_or_else(unset)?;
    let (id, time) = (format!("msg_{}", hex::encode(&id.0[..16])), clock::now() / SECOND);
    let signer = Hmac::<Sha256>::new_from_slice(&webhook.key).map_err(|_| unset())?;
    let signature = signer.chain_update(format!("{id}.{time}.")).chain_update(body).finalize().into_bytes();
    let request = web
        .post(webhook.url.clone())
        .header("content-type", "application/json")
        .header("webhook-id", id)
        .header("webhook-timestamp", time)
        .header("webhook-signature", format!("v1,{}", BASE64_STANDARD.encode(signature)))
        .body(body.to_vec());
    // The client's own words would quote the URL, which may hold a secret.
    match request.send().await.map(|answer| answer.status()) {
        Ok(status) if status.is_success() => Ok(()),
        Ok(status) => Err(Failure::passing(format!("The receiver answered {}.", status.as_u16()))),
        Err(error) if error.is_timeout() => Err(Failure::passing("The receiver did not answer in time.")),
        Err(_) => {
            Err(Failure::passing("The receiver could not be reached, or its certificate is not trusted."))
        }
    }
}
