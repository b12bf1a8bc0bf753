//! The queue of mails and webhook events, which all replicas deliver from.
//!
//! No two hold a message at once. One that dies between delivering a message and erasing it sends it twice.

use std::{convert::Infallible, pin::pin, sync::Arc, time::Duration};

use keyfold_protocol::Id;
use tokio::{
    sync::Semaphore,
    time::{sleep, timeout},
};
use tokio_util::task::TaskTracker;

use crate::{
    clock::{self, HOUR, SECOND},
    db::{Row, Topic, Tx, from_row},
    error::Result,
    mail,
    mailer::Failure,
    sql,
    state::AppState,
    webhook,
};

const COLUMN: &str = "mail.message";
const AT_ONCE: usize = 4;
/// A try that takes longer than this gives its place to the next mail, and goes on beside the others.
const BRISK: Duration = Duration::from_secs(2);
/// With those.
const MOST_AT_ONCE: usize = 128;
/// A new mail is announced, so this only bounds the harm of a lost notice.
const LONGEST_NAP: i64 = 30 * SECOND;

/// Where a message goes. Each has its own deliverer, so that a receiver which is down holds up no mail.
#[derive(Clone, Copy)]
pub enum Channel {
    /// To a person.
    Mail = 0,
    /// To the app's back end.
    Webhook = 1,
}

/// What a message is about, and is deleted with.
pub enum Subject {
    /// An invitation, by its id.
    Invitation(Id),
    /// A user, by their id.
    User(Id),
    /// A notice or an event, which nothing that happens later takes back.
    Notice,
}

/// A message that this replica has taken.
struct Taken {
    id: Id,
    invitation: Option<Id>,
    created_at: i64,
    tries: u32,
    give_up_at: i64,
    sealed: Vec<u8>,
}

from_row!(Taken { id, invitation, created_at, tries, give_up_at, sealed });

enum Next {
    Send(Taken),
    Wait(i64),
}

pub(crate) async fn push(
    state: &AppState,
    tx: &mut Tx,
    (channel, id): (Channel, Id),
    subject: Subject,
    plain: &[u8],
    give_up_at: i64,
) -> Result<()> {
    let (invitation, user) = match subject {
        Subject::Invitation(id) => (Some(id), None),
        Subject::User(id) => (None, Some(id)),
        Subject::Notice => (None, None),
    };
    let (now, sealed) = (clock::now(), state.vault.seal(COLUMN, &id, plain)?);
    sql!(
        "INSERT INTO mail VALUES ($1, $2, $3, $4, $4, 0, $5, $6, $7)",
        id,
        invitation,
        user,
        now,
        give_up_at,
        sealed,
        channel as i64
    )
    .run(&mut *tx)
    .await?;
    tx.notify(Topic::Mail);
    Ok(())
}

/// Delivers until shutdown. Tries that have begun then finish under `tasks`.
pub async fn deliver(state: AppState, channel: Channel, tasks: TaskTracker) {
    let shutdown = &state.services.shutdown;
    let mut notices = state.db.subscribe(Topic::Mail);
    let places = Arc::new(Semaphore::new(AT_ONCE));
    let connections = Arc::new(Semaphore::new(MOST_AT_ONCE));
    let room = async || (connections.clone().acquire_owned().await, places.clone().acquire_owned().await);
    while let Some((connection, place)) = shutdown.run_until_cancelled(room()).await {
        // An error has been logged where it arose.
        match next(&state, channel).await.unwrap_or(Next::Wait(2 * SECOND)) {
            Next::Send(mail) => {
                let state = state.clone();
                tasks.spawn(async move {
                    let mut attempt = pin!(attempt(&state, channel, &mail));
                    let finished = timeout(BRISK, &mut attempt).await.is_ok();
                    drop(place);
                    if !finished {
                        attempt.await;
                    }
                    drop(connection);
                });
            }
            Next::Wait(time) => tokio::select! {
                () = sleep(Duration::from_millis(time.unsigned_abs())) => {}
                () = notices.changed() => {}
                () = shutdown.cancelled() => {}
            },
        }
    }
}

async fn next(state: &AppState, channel: Channel) -> Result<Next> {
    let first =
        sql!("SELECT id, due_at FROM mail WHERE channel = $1 ORDER BY due_at LIMIT 1", channel as i64);
    let Some(mut first) = first.optional::<Row>(&state.db).await? else {
        return Ok(Next::Wait(LONGEST_NAP));
    };
    let (id, due_at, now): (Id, i64, _) = (first.get("id")?, first.get("due_at")?, clock::now());
    if due_at > now {
        return Ok(Next::Wait(LONGEST_NAP.min(due_at - now)));
    }
    let take = sql!(
        "UPDATE mail SET due_at = $3, tries = tries + 1 WHERE id = $1 AND due_at = $2
         RETURNING id, invitation_id AS invitation, created_at, tries, give_up_at, message AS sealed",
        id,
        due_at,
        now + lease(state)
    );
    Ok(take.optional(&state.db).await?.map_or(Next::Wait(0), Next::Send))
}

async fn attempt(state: &AppState, channel: Channel, mail: &Taken) {
    let failure = tokio::select! {
        outcome = send(state, channel, mail) => outcome.err(),
        never = keep_leased(state, mail) => match never {},
    };
    let first_wait = state.config.mail.mail_retry.as_millis() as i64;
    let wait = (first_wait << (mail.tries - 1).min(20)).min(first_wait.max(HOUR));
    let retry_at = Some(clock::now() + wait)
        .filter(|time| *time < mail.give_up_at && failure.as_ref().is_some_and(|failure| !failure.permanent));
    let result = match (&failure, retry_at) {
        (None, _) => "sent",
        (Some(_), Some(_)) => "retrying",
        (Some(_), None) => "failed",
    };
    let detail = failure.map(|failure| failure.detail);
    state.services.metrics.delivery(channel, result);
    if let Some(detail) = &detail {
        let what = ["a mail", "an event"][channel as usize];
        tracing::warn!(result, tries = mail.tries, detail, "{what} was not delivered");
    }
    // A delivery that goes unrecorded is repeated, so a short outage is worth sitting out.
    for _ in 0..5 {
        if record(state, mail, result, detail.as_deref(), retry_at).await.is_ok() {
            break;
        }
        sleep(Duration::from_secs(2)).await;
    }
}

/// How long a mail stays with a replica that has died. A living one renews it, however slow the mail server is.
fn lease(state: &AppState) -> i64 {
    (3 * state.config.mail.mail_retry.as_millis() as i64).clamp(20 * SECOND, 90 * SECOND)
}

async fn keep_leased(state: &AppState, mail: &Taken) -> Infallible {
    loop {
        sleep(Duration::from_millis(lease(state).unsigned_abs() / 4)).await;
        let renew = sql!("UPDATE mail SET due_at = $2 WHERE id = $1", mail.id, clock::now() + lease(state));
        if let Err(error) = renew.run(&state.db).await {
            tracing::warn!(%error, "cannot keep a mail from other replicas while it is being sent");
        }
    }
}

async fn send(state: &AppState, channel: Channel, mail: &Taken) -> Result<(), Failure> {
    let closed = sql!("SELECT 1 FROM invitations WHERE id = $1 AND state <> 0", mail.invitation);
    let closed = closed
        .exists(&state.db)
        .await
        .map_err(|_| Failure::passing("The server could not use its database."))?;
    if closed || clock::now() > mail.give_up_at {
        return Err(Failure::lasting(
            "The mail was not sent: it had waited too long, or its invitation had ended.",
        ));
    }
    let plain = state.vault.open(COLUMN, &mail.id, &mail.sealed).map_err(|_| damaged())?;
    match channel {
        Channel::Mail => mail::send(state, mail.id, mail.created_at, &plain).await,
        Channel::Webhook => webhook::send(state, mail.id, &plain).await,
    }
}

pub(crate) fn damaged() -> Failure {
    Failure::lasting("The stored mail is damaged.")
}

async fn record(
    state: &AppState,
    mail: &Taken,
    result: &str,
    detail: Option<&str>,
    retry_at: Option<i64>,
) -> Result<()> {
    let mut tx = state.db.begin().await?;
    // Locked in the order of a resend, which may have replaced this mail meanwhile.
    let invitation = sql!("SELECT account_id FROM invitations WHERE id = $1", mail.invitation).for_update();
    let account: Option<Id> = invitation.optional(&mut tx).await?;
    let change = match retry_at {
        Some(time) => sql!("UPDATE mail SET due_at = $2 WHERE id = $1", mail.id, time),
        None => sql!("DELETE FROM mail WHERE id = $1", mail.id),
    };
    if let (1, Some(account)) = (change.run(&mut tx).await?, account) {
        let text = "UPDATE invitations SET delivery_state = $2, delivery_detail = $3 WHERE id = $1";
        sql!(text, mail.invitation, result, detail).run(&mut tx).await?;
        tx.notify(Topic::Account(account));
    }
    if retry_at.is_some() {
        tx.notify(Topic::Mail);
    }
    Ok(tx.commit().await?)
}
