//! The signed-in user's own row.

use axum::extract::State;
use keyfold_protocol::{
    Id, ProofAction,
    wire::{Confirmation, Me, MeChange},
};

use super::{begin_as, clean_name, signed_out};
use crate::{
    accounts,
    api::{Caller, Json, NoContent},
    db::{Row, Topic, Tx},
    error::Result,
    sql,
    state::AppState,
    vault::column,
};

/// `GET /me`
pub async fn show(State(state): State<AppState>, caller: Caller) -> Result<Json<Me>> {
    let tx = state.db.begin_read().await?;
    commit(&state, tx, caller).await
}

/// `PATCH /me`
pub async fn change(
    State(state): State<AppState>,
    caller: Caller,
    Json(body): Json<MeChange>,
) -> Result<Json<Me>> {
    let mut tx = begin_as(&state, &caller).await?;
    if let Some(name) = &body.name {
        let sealed = state.vault.seal(column::USER_NAME, &caller.user, clean_name("name", name)?)?;
        sql!("UPDATE users SET name = $2 WHERE id = $1", caller.user, sealed).run(&mut tx).await?;
    }
    if let Some(saved) = body.recovery_key_saved {
        let note = sql!("UPDATE recovery_keys SET saved = $2 WHERE identity_id = $1", caller.identity, saved);
        note.run(&mut tx).await?;
    }
    commit(&state, tx, caller).await
}

/// `DELETE /me`
pub async fn delete(
    State(state): State<AppState>,
    caller: Caller,
    Json(body): Json<Confirmation>,
) -> Result<NoContent> {
    caller.check_proof(&state, ProofAction::DeleteUser, &body.proof).await?;
    let mut tx = begin_as(&state, &caller).await?;
    accounts::release_user(&mut tx, &caller.user).await?;
    sql!("DELETE FROM users WHERE id = $1", caller.user).run(&mut tx).await?;
    tx.notify(Topic::User(caller.user));
    tx.commit().await?;
    Ok(NoContent)
}

/// Ends a transaction, and answers with the user as it left them.
pub(super) async fn commit(state: &AppState, mut tx: Tx, caller: Caller) -> Result<Json<Me>> {
    let me = describe(state, &mut tx, caller.user, caller.session_id).await?;
    tx.commit().await?;
    Ok(Json(me))
}

pub(super) async fn describe(state: &AppState, tx: &mut Tx, user: Id, session_id: String) -> Result<Me> {
    let row = sql!(
        "SELECT u.identity_id, u.address, u.name, u.verified, r.saved, p.provider,
           EXISTS (SELECT 1 FROM identities i WHERE i.user_id = u.id AND i.active = 0)
         FROM users u JOIN passwords p ON p.user_id = u.id JOIN recovery_keys r ON r.identity_id = u.identity_id
         WHERE u.id = $1",
        user
    );
    let mut row: Row = row.optional(&mut *tx).await?.ok_or_else(signed_out)?;
    let id: Id = row.take()?;
    let seeds = "SELECT wrapped_seed FROM restored_seeds WHERE user_id = $1 AND wrapped_under = $2
                 ORDER BY identity_id";
    Ok(Me {
        id,
        session_id,
        email: state.vault.open_text(column::USER_ADDRESS, &user, &row.take::<Vec<u8>>()?)?,
        name: state.vault.open_text(column::USER_NAME, &user, &row.take::<Vec<u8>>()?)?,
        email_verified: row.take()?,
        recovery_key_saved: row.take()?,
        provider: row.take()?,
        has_earlier_identity: row.take()?,
        restored_seeds: sql!(seeds, user, id).all(tx).await?,
    })
}
