//! Mail: written into the database by the transaction that causes it, and delivered from there.

mod letter;
mod queue;

use keyfold_protocol::{Id, wire::ErrorCode};
pub use letter::{Letter, Notice};
pub use queue::{Subject, deliver, enqueue};

use crate::{
    platform::{
        clock::{self, DAY},
        db::{Row, Tx},
        error::{ApiError, Result},
        rate,
        state::AppState,
        vault::column,
    },
    sql,
};

/// Refuses on a server that sends no mail. `so` says what cannot be done, and what to do instead.
pub fn require_mail(state: &AppState, so: &str) -> Result<()> {
    if state.config.sends_mail() {
        return Ok(());
    }
    let detail = format!(
        "This server is not set up to send mail, so {so}. Whoever runs it can turn mail on with --smtp-url."
    );
    Err(ApiError::new(ErrorCode::MailUnavailable, detail))
}

/// Sends a notice to a user's address, and to each that a provisional change has displaced. A server without
/// mail makes the change all the same, since it may be what shuts a thief out.
pub async fn tell(state: &AppState, tx: &mut Tx, user: Id, letter: &Letter) -> Result<()> {
    if !state.config.sends_mail() {
        return Ok(());
    }
    let addresses = sql!(
        "SELECT address, verified FROM users WHERE id = $1 AND address_hash IS NOT NULL
         UNION ALL SELECT address, verified FROM changes WHERE user_id = $1 AND address IS NOT NULL",
        user
    );
    let mut told = Vec::new();
    for mut row in addresses.all::<Row>(&mut *tx).await? {
        let address = state.vault.open_text(column::USER_ADDRESS, &user, &row.get::<Vec<u8>>("address")?)?;
        if !told.contains(&address) {
            let trusted = row.get("verified")? || !state.config.verify_email;
            queue_notice(state, tx, (&address, trusted), letter).await?;
            told.push(address);
        }
    }
    Ok(())
}

/// Queues a notice. Only those to an address that nobody has proved are limited, and then dropped: anyone can
/// sign up with a stranger's address.
async fn queue_notice(
    state: &AppState,
    tx: &mut Tx,
    (to, verified): (&str, bool),
    letter: &Letter,
) -> Result<()> {
    if !verified {
        match rate::take_in(state, tx, rate::UNPROVED_NOTICE, mailbox(state, to)).await {
            Err(refusal) if refusal.code == ErrorCode::RateLimited => return Ok(()),
            other => other?,
        }
    }
    enqueue(state, tx, Subject::Notice, to, letter, clock::now() + state.config.waiting_period.max(DAY)).await
}

/// Tags and dots often lead to one inbox, so the limits count such addresses as one.
pub fn mailbox(state: &AppState, address: &str) -> Id {
    let (local, domain) = address.rsplit_once('@').unwrap_or_default();
    let bare = local.split('+').next().unwrap_or_default().replace('.', "");
    state.vault.hash("mailbox", format!("{bare}@{domain}"))
}
