//! Sign-ins: bearer tokens, stored as hashes.

use axum::{
    extract::{FromRequestParts, State},
    http::request::Parts,
};
use keyfold_platform::{
    clock::{self, DAY, MINUTE},
    db::{Row, Topic},
    error::{ApiError, Result},
    http::{
        Bearer, Caller, Client, Documented, Json, NoContent, Operation, Page, Path, Settling, signed_out,
    },
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Attestation, Bytes,
    wire::{ErrorCode, MissedSignIn, SessionPage, SessionRow, SignedIn},
};
use keyfold_sharing::identities::check_attestation;

use super::{Device, Proof, User, device::Attested, notices::Notice, profile};
use crate::tokens;

/// One more ends the one that has gone unused the longest.
const PER_USER: usize = 200;
/// How long after a sign-in began a client that missed the answer can ask for it.
const ANSWER_KEPT: i64 = 10 * MINUTE;

/// A bearer token whose sign-in may have ended.
pub struct AnyBearer(pub(super) Bearer);

/// A sign-in that was last used before this time has ended.
pub(crate) fn unused_since(state: &AppState) -> i64 {
    clock::now() - i64::from(state.config.session_days) * DAY
}

/// `GET /me/sessions`
pub async fn list(State(state): State<AppState>, caller: Caller, page: Page) -> Result<Json<SessionPage>> {
    let (created_at, id) = page.after_pair::<i64, String>()?.unwrap_or((i64::MAX, String::new()));
    let rows = sql!(
        "SELECT id, device, created_at, last_used_at FROM sessions
         WHERE user_id = $1 AND last_used_at >= $2 AND (created_at, id) < ($3, $4)
         ORDER BY created_at DESC, id DESC LIMIT $5",
        caller.user,
        unused_since(&state),
        created_at,
        id,
        page.rows()
    );
    let mut items = Vec::new();
    for mut row in rows.all::<Row>(&state.db).await? {
        let (created_at, last_used_at) = (row.get("created_at")?, row.get("last_used_at")?);
        items.push(SessionRow { id: row.get("id")?, device: row.get("device")?, created_at, last_used_at });
    }
    let next = page.cut(&mut items, |last| format!("{}.{}", last.created_at, last.id));
    Ok(Json(SessionPage { items, next }))
}

/// `DELETE /me/sessions/{id}`. A device may be all that its user has left, so one that a bearer token alone
/// has signed out can sign itself back in.
pub async fn end(
    State(state): State<AppState>,
    caller: Caller,
    Attested(proof): Attested,
    Path(id): Path<String>,
) -> Result<Settling<NoContent>> {
    if let Some(proof) = &proof {
        let context = format!("{}{id}", caller.session_id);
        check_attestation(caller.identity, Attestation::EndSignIn, &context, proof, &state.db).await?;
    }
    let mut user = User::signed_in(&state, &caller, Device::default()).await?;
    let settles_at = proof.is_none().then_some(user.now + state.config.waiting_period);
    let suspension = match settles_at {
        Some(time) => sql!(
            "INSERT INTO suspended_sessions (token_hash, id, user_id, created_at, expires_at, device, vouched_at)
             SELECT token_hash, id, user_id, created_at, $3, device, vouched_at FROM sessions
             WHERE id = $1 AND user_id = $2",
            id,
            user.id,
            time
        ),
        None => sql!("DELETE FROM suspended_sessions WHERE id = $1 AND user_id = $2", id, user.id),
    };
    let suspended = suspension.run(&mut user.tx).await?;
    let ended =
        sql!("DELETE FROM sessions WHERE id = $1 AND user_id = $2", id, user.id).run(&mut user.tx).await?;
    if suspended + ended == 0 {
        return Err(ApiError::not_found("sign-in"));
    }
    user.tx.notify(Topic::User(user.id));
    user.commit().await?;
    Ok(Settling(settles_at, NoContent))
}

/// `POST /sessions/resume`
pub async fn resume(
    State(state): State<AppState>,
    AnyBearer(Bearer(hash, _)): AnyBearer,
    device: Device,
    Attested(proof): Attested,
) -> Result<NoContent> {
    const SUSPENDED: &str = "FROM suspended_sessions WHERE token_hash = $1 AND expires_at > $2";
    let found = sql!(format!("SELECT user_id, id {SUSPENDED}"), hash, clock::now());
    let Some(mut row) = found.optional::<Row>(&state.db).await? else {
        // Another tab, or an attempt whose answer was lost, may have been first.
        let live = "SELECT 1 FROM sessions WHERE token_hash = $1 AND last_used_at >= $2";
        let live = sql!(live, hash, unused_since(&state)).exists(&state.db).await?;
        return if live { Ok(NoContent) } else { Err(signed_out()) };
    };
    let session_id: String = row.get("id")?;
    let mut user = User::lock(&state, row.get("user_id")?, device).await?.ok_or_else(signed_out)?;
    let proof = proof.unwrap_or_default();
    check_attestation(user.identity, Attestation::ResumeSignIn, &session_id, &proof, &mut user.tx).await?;
    let text = format!(
        "INSERT INTO sessions (token_hash, id, user_id, created_at, last_used_at, device, vouched_at)
         SELECT token_hash, id, user_id, created_at, $2, device, vouched_at {SUSPENDED}"
    );
    if sql!(text, hash, user.now).run(&mut user.tx).await? == 1 {
        sql!("DELETE FROM suspended_sessions WHERE token_hash = $1", hash).run(&mut user.tx).await?;
        user.tell(Notice::SignInResumed, None).await?;
    }
    user.commit().await?;
    Ok(NoContent)
}

/// `POST /sessions/missed`: the answer to a sign-up, recovery, reset or securing that never arrived. The page
/// knows it by its secret, and has the seed already.
pub async fn missed(
    State(state): State<AppState>,
    client: Client,
    device: Device,
    Json(body): Json<MissedSignIn>,
) -> Result<Json<SignedIn>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let (token, hash) = tokens::generate()?;
    let mut tx = state.db.begin().await?;
    let renew = sql!(
        "UPDATE sessions SET token_hash = $1 WHERE id =
           (SELECT s.id FROM sessions s JOIN users u ON u.id = s.user_id
            WHERE s.secret_hash = $2 AND s.created_at > $3 AND u.identity_id = $4 LIMIT 1)
         RETURNING user_id, id",
        hash,
        device.secret,
        clock::now() - ANSWER_KEPT,
        body.id
    );
    let mut row: Row = renew.optional(&mut tx).await?.ok_or_else(|| ApiError::not_found("sign-in"))?;
    let me = profile::describe(&state, &mut tx, row.get("user_id")?, row.get("id")?).await?;
    tx.commit().await?;
    Ok(Json(SignedIn { token, wrapped_seed: Bytes::default(), me }))
}

impl User<'_> {
    /// The last step of every way in.
    pub(super) async fn sign_in(mut self, proof: Proof, wrapped_seed: Bytes) -> Result<Json<SignedIn>> {
        if self.disabled {
            let detail = "This login has been disabled. Ask whoever runs this server.";
            return Err(ApiError::new(ErrorCode::Forbidden, detail));
        }
        let surplus = sql!(
            "DELETE FROM sessions WHERE user_id = $1 AND id NOT IN
             (SELECT id FROM sessions WHERE user_id = $1 ORDER BY last_used_at DESC LIMIT $2)",
            self.id,
            PER_USER - 1
        );
        if surplus.run(&mut self.tx).await? > 0 {
            self.tx.notify(Topic::User(self.id));
        }
        let (token, hash) = tokens::generate()?;
        let text =
            "INSERT INTO sessions (token_hash, id, user_id, created_at, last_used_at, device, vouched_at)
                    VALUES ($1, $2, $3, $4, $4, $5, $6)";
        sql!(text, hash, self.session_id, self.id, self.now, self.device.name, self.vouched_at)
            .run(&mut self.tx)
            .await?;
        self.note_proof(proof).await?;
        let me = profile::describe(self.state, &mut self.tx, self.id, self.session_id).await?;
        self.tx.commit().await?;
        Ok(Json(SignedIn { token, wrapped_seed, me }))
    }

    /// Ends every sign-in but the one that asks, and any change of address that one of them has begun.
    pub(super) async fn end_other_sign_ins(&mut self) -> Result<()> {
        sql!("DELETE FROM sessions WHERE user_id = $1 AND id <> $2", self.id, self.session_id)
            .run(&mut self.tx)
            .await?;
        sql!("DELETE FROM suspended_sessions WHERE user_id = $1", self.id).run(&mut self.tx).await?;
        self.tx.notify(Topic::User(self.id));
        self.cancel_next_address().await
    }

    /// Ends that one too.
    pub(super) async fn end_all_sign_ins(&mut self) -> Result<()> {
        self.session_id = tokens::public_name()?;
        self.end_other_sign_ins().await
    }
}

impl FromRequestParts<AppState> for AnyBearer {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &AppState) -> Result<Self> {
        Bearer::of(parts).map(Self)
    }
}

impl Documented for AnyBearer {
    fn document(operation: &mut Operation) {
        operation.needs_sign_in();
    }
}
