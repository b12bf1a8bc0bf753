//! The public keys that stand for a user in the logs, and what only their holder can sign.

use keyfold_platform::{
    clock,
    db::{Executor, Tx},
    error::{ApiError, Result},
    http::Caller,
    sql,
    state::AppState,
};
use keyfold_protocol::{Attestation, Id, ProofAction, SigningKey, wire::ErrorCode};

/// Checks that the caller's current identity signed `action` for this sign-in.
pub async fn check_proof(state: &AppState, caller: &Caller, action: ProofAction, proof: &[u8]) -> Result<()> {
    let key = signing_key(caller.identity, &state.db).await?;
    key.verify_proof(action, &caller.session_id, proof).map_err(|_| bad_proof())
}

/// Checks that `identity` made `attestation` in `context`.
pub async fn check_attestation(
    identity: Id,
    attestation: Attestation,
    context: &str,
    proof: &[u8],
    on: impl Executor,
) -> Result<()> {
    signing_key(identity, on).await?.verify_attestation(attestation, context, proof).map_err(|_| bad_proof())
}

/// Whether `identity` is the caller's current one, or an earlier one that was restored.
pub async fn holds(caller: &Caller, identity: &Id, on: impl Executor) -> Result<bool> {
    let own =
        sql!("SELECT 1 FROM identities WHERE id = $1 AND user_id = $2 AND active = 1", identity, caller.user);
    Ok(*identity == caller.identity || own.exists(on).await?)
}

/// Notes that a user is disabled or erased, unless that is known, or that they are back. The wait before their
/// accounts can be taken over runs from here.
pub async fn set_gone(user: Id, gone: bool, tx: &mut Tx) -> Result<()> {
    let change = match gone {
        true => sql!(
            "UPDATE identities SET gone_at = $2 WHERE user_id = $1 AND gone_at IS NULL",
            user,
            clock::now()
        ),
        false => sql!("UPDATE identities SET gone_at = NULL WHERE user_id = $1", user),
    };
    change.run(tx).await?;
    Ok(())
}

async fn signing_key(identity: Id, on: impl Executor) -> Result<SigningKey> {
    let Id(key) = sql!("SELECT signing_key FROM identities WHERE id = $1", identity).one(on).await?;
    Ok(SigningKey(key))
}

fn bad_proof() -> ApiError {
    ApiError::new(
        ErrorCode::Forbidden,
        "proof: it is not valid. Sign it with your identity's key, for this action and this sign-in.",
    )
}
