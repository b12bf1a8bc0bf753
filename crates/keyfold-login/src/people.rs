//! What the sharing core sees of users and sign-ins.

use futures_util::future::BoxFuture;
use keyfold_platform::{
    clock::DAY,
    db::{Query, Row, Tx},
    error::Result,
    http::Caller,
    mail::{Letter, queue_notice},
    people::People,
    settings::Config,
    sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::Id;

use crate::users;

/// This login, for the core.
pub struct Login {
    sign_ins: String,
}

impl Login {
    /// A sign-in ends when it goes unused. One that the app must vouch for also rests while the app does not.
    pub fn new(config: &Config) -> Self {
        let unused = format!("s.last_used_at + {}", i64::from(config.session_days) * DAY);
        let unvouched = format!("s.vouched_at + {}", config.jwt.as_ref().map_or(0, |jwt| jwt.vouch_period));
        let sign_ins = format!(
            "SELECT s.token_hash, s.id AS session_id, s.last_used_at, s.secret_hash,
                    CASE WHEN u.renews = 1 AND {unvouched} < {unused} THEN {unvouched} ELSE {unused} END AS ends_at,
                    s.proved_until * s.proved_settled AS fresh_until, s.user_id, u.identity_id, u.address_hash, u.verified
             FROM sessions s JOIN users u ON u.id = s.user_id"
        );
        Self { sign_ins }
    }
}

impl People for Login {
    fn sign_ins(&self) -> &str {
        &self.sign_ins
    }

    fn persons(&self) -> &str {
        "SELECT id, address_hash, verified, deleted, address, name, external_id FROM users"
    }

    fn note_use(&self, token_hash: Id, now: i64) -> Query {
        sql!("UPDATE sessions SET last_used_at = $2 WHERE token_hash = $1", token_hash, now)
    }

    fn require_fresh<'a>(&self, state: &'a AppState, caller: &'a Caller) -> BoxFuture<'a, Result<()>> {
        Box::pin(users::require_fresh(state, caller))
    }

    fn tell<'a>(
        &self,
        state: &'a AppState,
        tx: &'a mut Tx,
        user: Id,
        letter: &'a Letter,
    ) -> BoxFuture<'a, Result<()>> {
        Box::pin(tell(state, tx, user, letter))
    }
}

/// Sends a notice to a user's address, and to each that a provisional change has displaced. A server without
/// mail makes the change all the same, since it may be what shuts a thief out.
async fn tell(state: &AppState, tx: &mut Tx, user: Id, letter: &Letter) -> Result<()> {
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
