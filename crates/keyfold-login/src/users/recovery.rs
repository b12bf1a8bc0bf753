//! The recovery key: setting a new password with it, and replacing it.

use axum::extract::State;
use keyfold_platform::{
    error::{ApiError, Result},
    http::{Caller, Client, Json, Query, Settling},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, ProofAction,
    wire::{ChangeKind, ErrorCode, Me, RecoveryFinish, RecoveryFound, RecoveryKeyChange, SignedIn, Unlock},
};
use keyfold_sharing::identities::check_proof;

use super::{Device, User, comeback::Asking, credentials::Kind, notices::Notice, profile};

/// `POST /recoveries`
pub async fn start(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<Unlock>,
) -> Result<Json<RecoveryFound>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let found =
        User::by_credential(&state, Kind::Recovery, Id::digest(&body.lookup), Device::default()).await?;
    Ok(Json(RecoveryFound { wrapped_seed: found.ok_or_else(unknown)?.1.wrapped_seed }))
}

/// `POST /recoveries/finish`. The new password is settled only if the key is.
pub async fn finish(
    State(state): State<AppState>,
    client: Client,
    device: Device,
    Query(asking): Query<Asking>,
    Json(body): Json<RecoveryFinish>,
) -> Result<Settling<Json<SignedIn>>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let found = User::by_credential(&state, Kind::Recovery, Id::digest(&body.lookup), device).await?;
    let (mut user, key) = found.ok_or_else(unknown)?;
    if key.overruled {
        let detail = "This recovery key is from a reset that was undone, so it cannot sign in. To get its {accounts} \
                      back, sign in another way and restore them with it.";
        return Err(ApiError::new(ErrorCode::InvalidCredentials, detail));
    }
    user.admit(body.ticket.as_deref()).await?;
    if let Some(question) = user.question(asking, &key).await? {
        return Err(question);
    }
    let undoes = !user.changes(key.made_by).await?.is_empty();
    user.take_back(&key).await?;
    user.cancel_returns(&key).await?;

    let change = if key.is_settled() { None } else { Some(user.record(ChangeKind::Recovered).await?) };
    if let Some(change) = change.filter(|_| key.is_suspect()) {
        user.stake(&key, change).await?;
    }
    let number = change.map(|change| change.number);
    match number {
        Some(number) => user.displace_password(number).await?,
        None => user.erase_all(Kind::Password, None).await?,
    }
    user.add_password(&body.password, number).await?;
    sql!("UPDATE credentials SET saved = 1 WHERE kind = 'recovery' AND lookup = $1", key.lookup)
        .run(&mut user.tx)
        .await?;
    user.tell(Notice::Recovered, change).await?;
    if undoes {
        user.tell(Notice::Undone, None).await?;
    }
    let proof = user.worth(&key).await?;
    let answer = user.sign_in(proof, key.wrapped_seed).await?;
    Ok(Settling(change.map(|change| change.settles_at), answer))
}

/// `PUT /me/recovery-key`. Sending it again is harmless.
pub async fn replace(
    State(state): State<AppState>,
    caller: Caller,
    device: Device,
    Json(body): Json<RecoveryKeyChange>,
) -> Result<Settling<Json<Me>>> {
    check_proof(&state, &caller, ProofAction::ReplaceRecoveryKey, &body.proof).await?;
    let mut user = User::changing(&state, &caller, device).await?;
    let stored = user.credential(Kind::Recovery, body.recovery.lookup_hash).await?;
    if let Some(key) = stored.filter(|key| !key.displaced && key.identity == user.identity) {
        let settles_at = user.settles_at(key.made_by).await?;
        return Ok(Settling(settles_at, profile::commit(user).await?));
    }
    let reset = user.require_confirmed().await?;
    for statement in [
        "DELETE FROM credentials WHERE user_id = $1 AND identity_id = $2 AND kind = 'recovery'",
        // What release 2 has left waiting would be listed as a change that can be undone.
        "DELETE FROM changes WHERE user_id = $1 AND identity_id = $2 AND kind = 'recovery_key_replaced'",
    ] {
        sql!(statement, user.id, user.identity).run(&mut user.tx).await?;
    }
    if reset.is_none() {
        user.erase_all(Kind::Recovery, None).await?;
    }
    user.add_unlock(Kind::Recovery, &body.recovery, reset.map(|reset| reset.number)).await?;
    user.tell(Notice::RecoveryKeyReplaced, None).await?;
    Ok(Settling(reset.map(|reset| reset.settles_at), profile::commit(user).await?))
}

fn unknown() -> ApiError {
    ApiError::new(
        ErrorCode::InvalidCredentials,
        "This recovery key is not known here, or it was replaced. Use your newest one.",
    )
}
