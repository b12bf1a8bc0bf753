//! Passkeys. The server sees no WebAuthn: the PRF output gives a lookup credential, as a recovery key does.

use axum::extract::State;
use keyfold_protocol::{
    Id, ProofAction,
    wire::{ErrorCode, NewPasskey, PasskeyPage, PasskeyRow, SignedIn, Unlock},
};

use super::{
    begin_as, check_wrapped_seed, clean_name, if_reused, lock,
    sessions::{self, Device},
};
use crate::{
    api::{Caller, Json, NoContent, Page, Path},
    clock,
    error::{ApiError, Result},
    rate::{self, Client},
    sql,
    sso::tickets,
    state::AppState,
    tokens,
};

const COLUMN: &str = "passkeys.label";
const PER_IDENTITY: i64 = 50;

/// `POST /sessions/passkey`
pub async fn sign_in(
    State(state): State<AppState>,
    client: Client,
    device: Device,
    Json(body): Json<Unlock>,
) -> Result<Json<SignedIn>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let unknown =
        || ApiError::new(ErrorCode::InvalidCredentials, "This passkey is not known here, or it was removed.");
    let hash = Id::digest(&body.lookup);
    let owner = sql!("SELECT user_id FROM passkeys WHERE lookup_hash = $1", hash);
    let user = owner.optional(&state.db).await?.ok_or_else(unknown)?;
    let mut tx = state.db.begin().await?;
    let current = lock(&mut tx, user).await?;
    let seed =
        sql!("SELECT wrapped_seed FROM passkeys WHERE lookup_hash = $1 AND identity_id = $2", hash, current);
    let wrapped_seed = seed.optional(&mut tx).await?.ok_or_else(unknown)?;
    tickets::admit(&state, &mut tx, user, body.ticket.as_deref()).await?;
    sessions::sign_in(&state, tx, user, device, wrapped_seed).await
}

/// `POST /me/passkeys`
pub async fn add(
    State(state): State<AppState>,
    caller: Caller,
    Json(body): Json<NewPasskey>,
) -> Result<Json<PasskeyRow>> {
    caller.check_proof(&state, ProofAction::AddPasskey, &body.proof).await?;
    check_wrapped_seed(&body.unlock.wrapped_seed)?;
    let label = clean_name("label", &body.label)?;
    let mut tx = begin_as(&state, &caller).await?;
    let count = sql!(
        "SELECT count(*) FROM passkeys WHERE user_id = $1 AND identity_id = $2",
        caller.user,
        caller.identity
    );
    if count.one::<i64>(&mut tx).await? >= PER_IDENTITY {
        return Err(ApiError::too_large("passkeys", PER_IDENTITY, "for each user"));
    }
    let (id, now) = (tokens::public_name()?, clock::now());
    let insert = sql!(
        "INSERT INTO passkeys VALUES ($1, $2, $3, $4, $5, $6, $7)",
        id,
        caller.user,
        caller.identity,
        body.unlock.lookup_hash,
        now,
        state.vault.seal(COLUMN, &caller.user, &label)?,
        body.unlock.wrapped_seed
    );
    insert.run(&mut tx).await.map_err(if_reused("lookupHash"))?;
    tx.commit().await?;
    Ok(Json(PasskeyRow { id, label, created_at: now.unsigned_abs() }))
}

/// `GET /me/passkeys`
pub async fn list(State(state): State<AppState>, caller: Caller, page: Page) -> Result<Json<PasskeyPage>> {
    let (created_at, id) = page.after_pair::<i64, String>()?.unwrap_or_default();
    let rows = sql!(
        "SELECT id, created_at, label FROM passkeys
         WHERE user_id = $1 AND identity_id = $2 AND (created_at, id) > ($3, $4) ORDER BY created_at, id LIMIT $5",
        caller.user,
        caller.identity,
        created_at,
        id,
        page.rows()
    );
    let mut items = Vec::new();
    for (id, created_at, label) in rows.all::<(String, u64, Vec<u8>)>(&state.db).await? {
        items.push(PasskeyRow {
            id,
            created_at,
            label: state.vault.open_text(COLUMN, &caller.user, &label)?,
        });
    }
    let next = page.cut(&mut items, |last| format!("{}.{}", last.created_at, last.id));
    Ok(Json(PasskeyPage { items, next }))
}

/// `DELETE /me/passkeys/{id}`
pub async fn remove(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<String>,
) -> Result<NoContent> {
    let text = "DELETE FROM passkeys WHERE id = $1 AND user_id = $2 AND identity_id = $3";
    match sql!(text, id, caller.user, caller.identity).run(&state.db).await? {
        0 => Err(ApiError::not_found("passkey")),
        _ => Ok(NoContent),
    }
}
