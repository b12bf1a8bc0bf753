//! Random tokens, and the state that one stands for between two requests.

use keyfold_platform::{
    clock,
    db::{Executor, Query},
    error::{ApiError, Result},
    sql,
    state::AppState,
    vault::random,
};
use keyfold_protocol::{Bytes, Id};
use serde::{Serialize, de::DeserializeOwned};

/// A credential of 256 bits, and the hash that is stored in its place.
pub fn generate() -> Result<(String, Id)> {
    let token = Bytes(random::<32>()?.to_vec()).encode();
    let hash = hash(&token);
    Ok((token, hash))
}

/// How a token is looked up.
pub fn hash(token: &str) -> Id {
    Id::digest(token.trim().as_bytes())
}

/// A name for a row that may stand in a path, since it is no credential.
pub fn public_name() -> Result<String> {
    Ok(hex::encode(random::<16>()?))
}

/// State that waits, encrypted and for a short time, for the request that brings its token. It is in the
/// database, so that request may reach any replica.
pub trait Step: Serialize + DeserializeOwned + Sync {
    /// Keeps one kind's token from passing for another's.
    const KIND: &str;
    /// How long it waits.
    const LIFE: i64;
}

/// Stores a step, and returns its token.
pub async fn keep<T: Step>(state: &AppState, step: &T) -> Result<String> {
    let (token, _) = generate()?;
    keep_under(state, &token, step).await?;
    Ok(token)
}

/// Stores a step under a token from [`generate`].
pub async fn keep_under<T: Step>(state: &AppState, token: &str, step: &T) -> Result<()> {
    let key = state.vault.hash(T::KIND, token);
    let sealed = state.vault.seal(T::KIND, &key, serde_json::to_vec(step).map_err(ApiError::internal)?)?;
    sql!("INSERT INTO steps VALUES ($1, $2, $3)", key, clock::now() + T::LIFE, sealed).run(&state.db).await?;
    Ok(())
}

/// Reads a step and leaves it.
pub async fn peek<T: Step>(state: &AppState, token: &str) -> Result<Option<T>> {
    read(state, &state.db, "SELECT state FROM steps WHERE token_hash = $1 AND expires_at > $2", token).await
}

/// Reads a step for the only time.
pub async fn spend<T: Step>(state: &AppState, on: impl Executor, token: &str) -> Result<Option<T>> {
    read(state, on, "DELETE FROM steps WHERE token_hash = $1 AND expires_at > $2 RETURNING state", token)
        .await
}

async fn read<T: Step>(
    state: &AppState,
    on: impl Executor,
    text: &'static str,
    token: &str,
) -> Result<Option<T>> {
    let key = state.vault.hash(T::KIND, token);
    let query: Query = sql!(text, key, clock::now());
    let Some(sealed) = query.optional::<Vec<u8>>(on).await? else { return Ok(None) };
    serde_json::from_slice(&state.vault.open(T::KIND, &key, &sealed)?).map_err(ApiError::internal)
}
