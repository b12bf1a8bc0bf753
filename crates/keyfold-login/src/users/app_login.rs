//! The app's own login is in charge of who its users are: their id, address and name, and whether they are still in.

use axum::extract::State;
use keyfold_platform::{
    address::Address,
    db::{Row, Topic, Tx},
    error::Result,
    http::{Bearer, Json, signed_out},
    sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Id,
    wire::{JwtLogin, Me},
};

use super::{
    Device, User, clean_name, profile,
    sessions::{AnyBearer, unused_since},
};
use crate::sso::{jwt, tickets::Vouched};

/// `POST /sessions/vouch`. It wakes a sign-in that rests, so the device needs no passphrase after a night offline.
pub async fn vouch(
    State(state): State<AppState>,
    AnyBearer(Bearer(hash, _)): AnyBearer,
    device: Device,
    Json(body): Json<JwtLogin>,
) -> Result<Json<Me>> {
    let user = "SELECT user_id FROM sessions WHERE token_hash = $1 AND last_used_at >= $2";
    let user = sql!(user, hash, unused_since(&state)).optional(&state.db).await?.ok_or_else(signed_out)?;
    let vouched = jwt::read(&state, &body.jwt, true).await?;
    let mut user = User::lock(&state, user, device).await?.ok_or_else(signed_out)?;
    user.admit_vouched(&vouched).await?;
    let renew = "UPDATE sessions SET vouched_at = $2, last_used_at = $2 WHERE token_hash = $1 RETURNING id";
    user.session_id = sql!(renew, hash, user.now).optional(&mut user.tx).await?.ok_or_else(signed_out)?;
    user.follow(&vouched).await?;
    profile::commit(user).await
}

/// Has the subject's user follow the token before they unlock, since a reset would be mailed to their address.
pub(crate) async fn follow_linked(state: &AppState, vouched: &Vouched) -> Result<()> {
    let linked = sql!("SELECT user_id FROM provider_links WHERE subject_hash = $1", vouched.subject_hash);
    let Some(id) = linked.optional(&state.db).await? else { return Ok(()) };
    let Some(mut user) = User::lock(state, id, Device::default()).await? else { return Ok(()) };
    user.note_subject(vouched).await?;
    user.follow(vouched).await?;
    user.commit().await
}

/// Takes the token's address from another of the app's users, if this token has verified it and theirs is no newer.
/// Says whether such a user still holds it.
pub(super) async fn contest(
    state: &AppState,
    tx: &mut Tx,
    vouched: &Vouched,
    own: Option<Id>,
) -> Result<bool> {
    let Some(word) = &vouched.app else { return Ok(false) };
    let holder = sql!(
        "SELECT id, token_issued_at FROM users
         WHERE address_hash = $1 AND id <> $2 AND (provider = 'jwt' OR external_id IS NOT NULL)",
        state.vault.address_hash(&Address::parse(&vouched.email)?),
        own.unwrap_or_default()
    );
    let Some(mut row) = holder.for_update().optional::<Row>(&mut *tx).await? else { return Ok(false) };
    if !vouched.email_verified || row.get::<i64>("token_issued_at")? > word.issued_at {
        return Ok(true);
    }
    let holder: Id = row.get("id")?;
    for statement in [
        "UPDATE users SET address_hash = NULL, verified = 0 WHERE id = $1",
        "DELETE FROM mailed_tokens WHERE user_id = $1",
    ] {
        sql!(statement, holder).run(&mut *tx).await?;
    }
    tx.notify(Topic::User(holder));
    Ok(false)
}

impl User<'_> {
    /// Notes that the app's login has just vouched for this user, if that is whose word this is.
    pub(super) async fn note_subject(&mut self, vouched: &Vouched) -> Result<()> {
        let Some(word) = &vouched.app else { return Ok(()) };
        self.vouched_at = Some(self.now);
        let note = sql!(
            "UPDATE users SET external_id = $2, renews = CASE WHEN $3 = 1 THEN 1 ELSE renews END,
                    token_issued_at = CASE WHEN $4 > token_issued_at THEN $4 ELSE token_issued_at END WHERE id = $1",
            self.id,
            self.state.vault.seal(column::USER_EXTERNAL_ID, &self.id, &word.subject)?,
            word.renews,
            word.issued_at
        );
        note.run(&mut self.tx).await?;
        Ok(())
    }

    /// Takes the name and the verified address of the newest token. A JWT is never fresh, so leaving a proved address
    /// is provisional. One that a user outside the app's login has proved stays theirs.
    async fn follow(&mut self, vouched: &Vouched) -> Result<()> {
        let (vault, issued_at) = (&self.state.vault, vouched.app.as_ref().map(|word| word.issued_at));
        let text = "SELECT address_hash, verified FROM users WHERE id = $1 AND deleted = 0 AND token_issued_at <= $2";
        let Some(mut row) = sql!(text, self.id, issued_at).optional::<Row>(&mut self.tx).await? else {
            return Ok(());
        };
        if let Some(name) = vouched.name.as_deref().and_then(|name| clean_name("name", name).ok()) {
            let sealed = vault.seal(column::USER_NAME, &self.id, name)?;
            sql!("UPDATE users SET name = $2 WHERE id = $1", self.id, sealed).run(&mut self.tx).await?;
        }

        let address = Address::parse(&vouched.email)?;
        let (hash, is_proved) = (vault.address_hash(&address), row.get::<bool>("verified")?);
        if !vouched.email_verified || is_proved && row.get::<Option<Id>>("address_hash")? == Some(hash) {
            return Ok(());
        }
        contest(self.state, &mut self.tx, vouched, Some(self.id)).await?;
        let taken = sql!("SELECT 1 FROM users WHERE address_hash = $1 AND verified = 1", hash);
        match (taken.exists(&mut self.tx).await?, is_proved) {
            (true, _) => Ok(()),
            (false, true) => self.move_to(&address, true, false).await.map(drop),
            (false, false) => self.take_address(&address, true).await,
        }
    }
}
