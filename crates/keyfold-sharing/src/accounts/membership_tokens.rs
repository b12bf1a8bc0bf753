//! Short-lived JWTs that tell an app's own back end who is a member. They can do nothing here.

use axum::extract::State;
use keyfold_platform::{
    clock::{self, MINUTE, SECOND},
    error::{ApiError, Result},
    http::Json,
    rate,
    state::AppState,
};
use keyfold_protocol::{
    Attestation, Id, Role,
    wire::{ErrorCode, JsonWebKeySet, MembershipToken, MembershipTokenRequest},
};

use super::{Membership, Writer};
use crate::identities::check_attestation;
use crate::token_keys::{self, TOKEN_LIFETIME};

const AUDIENCE_BYTES: usize = 256;
/// How far a request's time may be from the server's, so that a recorded request soon stops working.
const LEEWAY: i64 = 2 * MINUTE;

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Claims {
    iss: String,
    pub aud: String,
    pub sub: Id,
    /// The sign-in that asked for the token.
    pub sid: String,
    iat: i64,
    pub exp: i64,
    pub account: Id,
    pub member: Id,
    pub role: Role,
    pub epoch: u32,
}

/// `POST /accounts/{id}/membership-tokens`
pub(crate) async fn issue(
    State(state): State<AppState>,
    member: Membership,
    Json(asked): Json<MembershipTokenRequest>,
) -> Result<Json<MembershipToken>> {
    check_request(&state, &member, &asked).await?;
    let key = token_keys::signing_key(&state.db, &state.vault).await?;

    // Under the account's lock, so that no token is dated after the removal of its holder.
    let (mut writer, role) = Writer::open_as(&state, &member, None).await?;
    let log = writer.log()?;
    // A back end would take this epoch for the present one, and accept what someone who has left can read.
    if log.rotation_due() && role >= Role::Member {
        return Err(ApiError::new(
            ErrorCode::Conflict,
            "Someone has left, so the {account}'s key must be replaced first. Rotate the key, then \
             ask again.",
        ));
    }
    let (epoch, issued_at) = (log.epoch(), writer.now / SECOND);
    rate::take_in(&state, &mut writer.tx, rate::MEMBERSHIP_TOKEN, member.caller.user).await?;
    writer.tx.commit().await?;

    let claims = Claims {
        iss: state.config.public_url.clone(),
        aud: asked.audience,
        sub: state.vault.public_id(member.caller.user),
        sid: member.caller.session_id,
        iat: issued_at,
        exp: issued_at + TOKEN_LIFETIME / SECOND,
        account: member.account,
        member: member.identity,
        role,
        epoch,
    };
    Ok(Json(MembershipToken { token: key.sign(&claims)?, expires_at: (claims.exp * SECOND) as u64 }))
}

/// `GET /jwks.json`
pub(crate) async fn published_keys(State(state): State<AppState>) -> Result<Json<JsonWebKeySet>> {
    Ok(Json(JsonWebKeySet { keys: token_keys::published(&state.db, &state.vault).await? }))
}

async fn check_request(state: &AppState, member: &Membership, asked: &MembershipTokenRequest) -> Result<()> {
    let MembershipTokenRequest { audience, time, proof } = asked;
    if audience.is_empty() || audience.len() > AUDIENCE_BYTES || audience.contains(char::is_control) {
        return Err(ApiError::invalid("audience", "expected one line of 1 to 256 bytes"));
    }
    if (clock::now() as u64).abs_diff(*time) > LEEWAY as u64 {
        return Err(ApiError::invalid("time", "it is more than two minutes from the server's clock"));
    }
    member.require_present_keys()?;
    let context = format!("{}{}{time} {audience}", member.caller.session_id, member.account);
    check_attestation(member.caller.identity, Attestation::MembershipToken, &context, proof, &state.db).await
}
