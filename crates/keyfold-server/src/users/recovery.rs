//! What a recovery key does: it sets a new password, or brings back an identity from before a reset.

use axum::extract::State;
use keyfold_protocol::{
    Bytes, Id, ProofAction,
    wire::{
        ErrorCode, IdentityRestore, Me, RecoveryFinish, RecoveryFound, RecoveryKeyChange, SignedIn, Unlock,
    },
};

use super::{
    begin_as, check_wrapped_seed, identities, lock, passwords, profile,
    sessions::{self, Device},
};
use crate::{
    accounts,
    api::{Caller, Json},
    db::{Executor, Topic},
    error::{ApiError, Result},
    rate::{self, Client},
    sql,
    sso::tickets,
    state::AppState,
};

struct Found {
    user: Id,
    identity: Id,
    wrapped_seed: Bytes,
}

/// `POST /recoveries`
pub async fn start(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<Unlock>,
) -> Result<Json<RecoveryFound>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    Ok(Json(RecoveryFound { wrapped_seed: find(&state.db, &body.lookup).await?.wrapped_seed }))
}

/// `POST /recoveries/finish`
pub async fn finish(
    State(state): State<AppState>,
    client: Client,
    device: Device,
    Json(body): Json<RecoveryFinish>,
) -> Result<Json<SignedIn>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let user = find(&state.db, &body.lookup).await?.user;
    let mut tx = state.db.begin().await?;
    let current = lock(&mut tx, user).await?;
    // Again under the lock, since the key may just have been replaced.
    let Found { identity, wrapped_seed, .. } = find(&mut tx, &body.lookup).await?;
    tickets::admit(&state, &mut tx, user, body.ticket.as_deref()).await?;
    if current != Some(identity) {
        accounts::release_requests(&mut tx, &user).await?;
        identities::make_current(&mut tx, user, identity).await?;
    }
    passwords::set(&mut tx, user, &body.password).await?;
    sql!("UPDATE recovery_keys SET saved = 1 WHERE identity_id = $1", identity).run(&mut tx).await?;
    sessions::end_all_but(&mut tx, user, None).await?;
    sessions::sign_in(&state, tx, user, device, wrapped_seed).await
}

/// `PUT /me/recovery-key`
pub async fn replace(
    State(state): State<AppState>,
    caller: Caller,
    Json(body): Json<RecoveryKeyChange>,
) -> Result<Json<Me>> {
    caller.check_proof(&state, ProofAction::ReplaceRecoveryKey, &body.proof).await?;
    let mut tx = begin_as(&state, &caller).await?;
    identities::set_recovery_key(&mut tx, caller.user, caller.identity, &body.recovery).await?;
    profile::commit(&state, tx, caller).await
}

/// `POST /me/identities`
pub async fn restore(
    State(state): State<AppState>,
    client: Client,
    caller: Caller,
    Json(body): Json<IdentityRestore>,
) -> Result<Json<Me>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    check_wrapped_seed(&body.wrapped_seed)?;
    let mut tx = begin_as(&state, &caller).await?;
    let Found { user, identity, .. } = find(&mut tx, &body.lookup).await?;
    if user != caller.user {
        return Err(unknown());
    }
    if identity == caller.identity {
        let detail = "This is your present recovery key. Enter the one from before the reset.";
        return Err(ApiError::new(ErrorCode::InvalidRequest, detail));
    }
    let keep = sql!(
        "INSERT INTO restored_seeds VALUES ($1, $2, $3, $4)
         ON CONFLICT (user_id, wrapped_under, identity_id) DO UPDATE SET wrapped_seed = $4",
        user,
        caller.identity,
        identity,
        body.wrapped_seed
    );
    keep.run(&mut tx).await?;
    identities::make_current(&mut tx, user, caller.identity).await?;
    tx.notify(Topic::User(user));
    profile::commit(&state, tx, caller).await
}

async fn find(on: impl Executor, lookup: &[u8]) -> Result<Found> {
    let text = "SELECT user_id, identity_id, wrapped_seed FROM recovery_keys WHERE lookup_hash = $1";
    let (user, identity, wrapped_seed) =
        sql!(text, Id::digest(lookup)).optional(on).await?.ok_or_else(unknown)?;
    Ok(Found { user, identity, wrapped_seed })
}

fn unknown() -> ApiError {
    ApiError::new(ErrorCode::InvalidCredentials, "This recovery key is not known here, or it was replaced.")
}
