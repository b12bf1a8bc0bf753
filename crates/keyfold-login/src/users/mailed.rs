//! The tokens in verification and reset mails. A user has one of each kind at most.

use keyfold_platform::{
    clock::{self, MINUTE},
    db::Tx,
    error::{ApiError, Result},
    http::Client,
    mail::{Letter, Subject, enqueue, mailbox},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{Id, wire::ErrorCode};

use super::{Device, User};
use crate::tokens;

/// The mails name this time.
const LIFE: i64 = 30 * MINUTE;

/// Also the page that the link opens.
pub const VERIFY: &str = "verify";
pub const RESET: &str = "reset";

/// Replaces the user's token. Gives its link, and the time at which it ends.
pub async fn issue(
    state: &AppState,
    tx: &mut Tx,
    user: Id,
    purpose: &str,
    code_hash: Option<Id>,
) -> Result<(String, i64)> {
    let ((token, hash), expires_at) = (tokens::generate()?, clock::now() + LIFE);
    let store = sql!(
        "INSERT INTO mailed_tokens VALUES ($1, $2, $3, $4, 0, $5) ON CONFLICT (user_id, purpose)
         DO UPDATE SET token_hash = $3, code_hash = $4, guesses = 0, expires_at = $5",
        user,
        purpose,
        hash,
        code_hash,
        expires_at
    );
    store.run(tx).await?;
    Ok((format!("{}/{purpose}#{token}", state.config.app_url), expires_at))
}

/// Uses a token up if the transaction commits. Gives its user, locked.
pub async fn spend<'a>(state: &'a AppState, purpose: &str, token: &str, device: Device) -> Result<User<'a>> {
    let dead = || {
        ApiError::new(
            ErrorCode::InvalidCode,
            "This link was used, replaced or has expired. Ask for a new mail.",
        )
    };
    let hash = tokens::hash(token);
    let text = "SELECT user_id FROM mailed_tokens WHERE token_hash = $1 AND purpose = $2 AND expires_at > $3";
    let id = sql!(text, hash, purpose, clock::now()).optional(&state.db).await?.ok_or_else(dead)?;
    let mut user = User::lock(state, id, device).await?.ok_or_else(dead)?;
    let spent = sql!("DELETE FROM mailed_tokens WHERE token_hash = $1", hash).run(&mut user.tx).await?;
    if spent == 1 { Ok(user) } else { Err(dead()) }
}

/// Counts a verification or reset mail. Invitations have their own buckets, so they cannot use these up.
pub async fn allow(state: &AppState, tx: &mut Tx, client: Client, to: &str) -> Result<()> {
    let mailbox = mailbox(state, to);
    rate::take_in(state, tx, rate::MAIL_BY_CLIENT, client).await?;
    rate::take_in(state, tx, rate::LOGIN_MAIL_BY_CLIENT, (mailbox, client)).await?;
    rate::take_in(state, tx, rate::LOGIN_MAIL, mailbox).await
}

/// Queues a verification or reset mail, in place of any to this user that still waits.
pub async fn queue(
    state: &AppState,
    tx: &mut Tx,
    user: Id,
    to: &str,
    letter: &Letter,
    give_up_at: i64,
) -> Result<()> {
    sql!("DELETE FROM mail WHERE user_id = $1", user).run(&mut *tx).await?;
    enqueue(state, tx, Subject::User(user), to, letter, give_up_at).await
}
