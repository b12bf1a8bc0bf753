//! The browser's way to a provider and back.
//!
//! No cookie is involved. The browser that starts keeps a verifier, and only with that does the code that
//! comes back lead to a ticket.

use axum::{
    extract::State,
    response::{IntoResponse, Redirect, Response},
};
use keyfold_platform::{
    clock::MINUTE,
    error::{ApiError, Result},
    http::{Client, Documented, Form, Json, Operation, Path, Query},
    rate,
    state::AppState,
};
use keyfold_protocol::{
    Id,
    wire::{ProviderFinish, ProviderStart, ProviderStarted, Ticket},
};
use serde::{Deserialize, Serialize};

use super::{
    Documents, failed,
    oidc::{Party, Secrets},
    tickets,
};
use crate::tokens::{self, Step};

/// A visit to a provider, under its `state`.
#[derive(Serialize, Deserialize)]
struct Visit {
    provider: String,
    challenge: Id,
    return_to: String,
    secrets: Secrets,
}

impl Step for Visit {
    const KIND: &str = "steps.visit";
    const LIFE: i64 = 20 * MINUTE;
}

/// What a provider sends the browser back with.
#[derive(Deserialize, utoipa::IntoParams, utoipa::ToSchema)]
pub struct Callback {
    /// As the server sent it.
    state: Option<String>,
    /// The provider's one-time code.
    code: Option<String>,
    /// Why there is no code.
    error: Option<String>,
}

/// The answer 303.
pub struct SeeOther(String);

/// `POST /sso/start`
pub async fn start(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<ProviderStart>,
) -> Result<Json<ProviderStarted>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let return_to = state.config.own_page(&body.return_to).ok_or_else(|| {
        ApiError::invalid(
            "returnTo",
            "it must be under the server's --public-url, or on an origin in its --allow-origin",
        )
    })?;
    let party = Party::discover(&state.config, Documents::of(&state), &body.provider).await?;
    let (token, _) = tokens::generate()?;
    let (url, secrets) = party.authorization_url(token.clone())?;
    let visit =
        Visit { provider: body.provider, challenge: body.challenge, return_to: return_to.into(), secrets };
    tokens::keep_under(&state, &token, &visit).await?;
    Ok(Json(ProviderStarted { url: url.into() }))
}

/// `GET /sso/callback/{provider}`. Each provider has its own, so that a code from one is never sent to another.
pub async fn callback(
    State(state): State<AppState>,
    Path(provider): Path<String>,
    Query(answer): Query<Callback>,
) -> Result<SeeOther> {
    let token = answer.state.unwrap_or_default();
    let Some(visit) = tokens::peek::<Visit>(&state, &token).await?.filter(|visit| visit.provider == provider)
    else {
        return Ok(SeeOther(format!("{}/provider#error=expired", state.config.public_url)));
    };
    let is_name =
        |error: &String| error.len() <= 64 && error.bytes().all(|b| b.is_ascii_lowercase() || b == b'_');
    let outcome = match (answer.code, answer.error) {
        (Some(code), None) => ("code", code),
        (_, error) => ("error", error.filter(is_name).unwrap_or_else(|| "server_error".to_owned())),
    };
    let fragment =
        form_urlencoded::Serializer::new(String::new()).extend_pairs([("state", token), outcome]).finish();
    Ok(SeeOther(format!("{}#{fragment}", visit.return_to)))
}

/// `POST /sso/callback/{provider}`, for the response mode `form_post`.
pub async fn posted_callback(
    state: State<AppState>,
    provider: Path<String>,
    Form(answer): Form<Callback>,
) -> Result<SeeOther> {
    callback(state, provider, Query(answer)).await
}

/// `POST /sso/finish`
pub async fn finish(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<ProviderFinish>,
) -> Result<Json<Ticket>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let visit = tokens::spend::<Visit>(&state, &state.db, &body.state).await?;
    let visit = visit.ok_or_else(|| failed("This sign-in is used or too old. Start again."))?;
    if Id::digest(&body.verifier) != visit.challenge {
        return Err(failed("This sign-in began in another browser. Start again in this one."));
    }
    let party = Party::discover(&state.config, Documents::of(&state), &visit.provider).await?;
    let (issuer, claims) = party.redeem(body.code, visit.secrets).await?;
    tickets::issue(&state, tickets::Vouched::new(&state, &visit.provider, &issuer, claims)?).await
}

impl IntoResponse for SeeOther {
    fn into_response(self) -> Response {
        Redirect::to(&self.0).into_response()
    }
}

impl Documented for SeeOther {
    fn document(operation: &mut Operation) {
        operation.status(303);
    }
}
