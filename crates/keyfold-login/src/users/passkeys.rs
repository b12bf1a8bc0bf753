//! Passkeys. The server sees no WebAuthn: the PRF output gives a lookup credential, as a recovery key does.

use axum::extract::State;
use keyfold_platform::{
    db::Row,
    error::{ApiError, Result},
    http::{Caller, Client, Json, NoContent, Page, Path, Query, Settling},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, ProofAction,
    wire::{ChangeKind, ErrorCode, NewPasskey, NewUnlock, PasskeyPage, PasskeyRow, SignedIn, Unlock},
};
use keyfold_sharing::identities::check_proof;

use super::{Device, User, clean_name, comeback::Asking, credentials::Kind, notices::Notice};
use crate::tokens;

const COLUMN: &str = "passkeys.label";
const PER_IDENTITY: i64 = 50;
/// The passkeys of the user `$1` and the identity `$2`.
const THEIRS: &str = "credentials WHERE user_id = $1 AND identity_id = $2 AND kind = 'passkey'";

/// `POST /sessions/passkey`
pub async fn sign_in(
    State(state): State<AppState>,
    client: Client,
    device: Device,
    Query(asking): Query<Asking>,
    Json(body): Json<Unlock>,
) -> Result<Json<SignedIn>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let unknown = || {
        ApiError::new(
            ErrorCode::InvalidCredentials,
            "This passkey does not sign in here. Some work only on the device where they were added, so try it \
             there. It may also have been removed: use another, or your password.",
        )
    };
    let found = User::by_credential(&state, Kind::Passkey, Id::digest(&body.lookup), device).await?;
    let (mut user, passkey) = found.ok_or_else(unknown)?;
    // Once its identity is restored under a settled one, going back to it would only hide the newer accounts.
    let superseded = passkey.held && passkey.identity != user.identity && !user.has_pending_reset().await?;
    if passkey.overruled || superseded {
        return Err(unknown());
    }
    user.admit(body.ticket.as_deref()).await?;
    if let Some(question) = user.question(asking, &passkey).await? {
        return Err(question);
    }
    let proof = user.sign_in_with(&passkey).await?;
    user.sign_in(proof, passkey.wrapped_seed).await
}

/// `POST /me/passkeys`. Sending it again is harmless.
pub async fn add(
    State(state): State<AppState>,
    caller: Caller,
    device: Device,
    Json(body): Json<NewPasskey>,
) -> Result<Settling<Json<PasskeyRow>>> {
    check_proof(&state, &caller, ProofAction::AddPasskey, &body.proof).await?;
    let (label, lookup) = (clean_name("label", &body.label)?, body.unlock.lookup_hash);
    let mut user = User::changing(&state, &caller, device).await?;
    let added =
        format!("SELECT name, created_at, made_by FROM {THEIRS} AND lookup = $3 AND displaced_by IS NULL");
    if let Some(mut row) = sql!(added, user.id, user.identity, lookup).optional::<Row>(&mut user.tx).await? {
        let passkey = PasskeyRow { id: row.get("name")?, label, created_at: row.get("created_at")? };
        return Ok(Settling(user.settles_at(row.get("made_by")?).await?, Json(passkey)));
    }
    let count =
        sql!(format!("SELECT count(*) FROM {THEIRS} AND displaced_by IS NULL"), user.id, user.identity);
    if count.one::<i64>(&mut user.tx).await? >= PER_IDENTITY {
        let detail = format!("You have reached the limit of {PER_IDENTITY} passkeys. Remove one first.");
        return Err(ApiError::new(ErrorCode::TooLarge, detail));
    }

    let change = user.begin_change(ChangeKind::PasskeyAdded).await?;
    let row = user.add_passkey(&body.unlock, label, change.map(|change| change.number)).await?;
    user.tell(Notice::PasskeyAdded, change).await?;
    user.commit().await?;
    Ok(Settling(change.map(|change| change.settles_at), Json(row)))
}

/// `GET /me/passkeys`
pub async fn list(State(state): State<AppState>, caller: Caller, page: Page) -> Result<Json<PasskeyPage>> {
    let (created_at, id) = page.after_pair::<i64, String>()?.unwrap_or_default();
    let text = format!(
        "SELECT name, created_at, label FROM {THEIRS} AND displaced_by IS NULL AND (created_at, name) > ($3, $4)
         ORDER BY created_at, name LIMIT $5"
    );
    let rows = sql!(text, caller.user, caller.identity, created_at, id, page.rows());
    let mut items = Vec::new();
    for mut row in rows.all::<Row>(&state.db).await? {
        items.push(PasskeyRow {
            id: row.get("name")?,
            created_at: row.get("created_at")?,
            label: state.vault.open_text(COLUMN, &caller.user, &row.get::<Vec<u8>>("label")?)?,
        });
    }
    let next = page.cut(&mut items, |last| format!("{}.{}", last.created_at, last.id));
    Ok(Json(PasskeyPage { items, next }))
}

/// `DELETE /me/passkeys/{id}`
pub async fn remove(
    State(state): State<AppState>,
    caller: Caller,
    device: Device,
    Path(id): Path<String>,
) -> Result<NoContent> {
    let mut user = User::changing(&state, &caller, device).await?;
    user.require_confirmed().await?;
    let remove = sql!(format!("DELETE FROM {THEIRS} AND name = $3"), user.id, user.identity, id);
    if remove.run(&mut user.tx).await? == 0 {
        return Err(ApiError::not_found("passkey"));
    }
    user.tell(Notice::PasskeyRemoved, None).await?;
    user.commit().await?;
    Ok(NoContent)
}

impl User<'_> {
    pub(super) async fn add_passkey(
        &mut self,
        unlock: &NewUnlock,
        label: String,
        made_by: Option<i64>,
    ) -> Result<PasskeyRow> {
        self.add_unlock(Kind::Passkey, unlock, made_by).await?;
        let row = PasskeyRow { id: tokens::public_name()?, label, created_at: self.now.unsigned_abs() };
        let name = "UPDATE credentials SET name = $2, label = $3 WHERE kind = 'passkey' AND lookup = $1";
        let label = self.state.vault.seal(COLUMN, &self.id, &row.label)?;
        sql!(name, unlock.lookup_hash, row.id, label).run(&mut self.tx).await?;
        Ok(row)
    }
}
