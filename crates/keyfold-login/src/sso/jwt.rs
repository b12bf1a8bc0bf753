//! A host app's own login, by its JWT.

use axum::extract::State;
use jsonwebtoken::{
    DecodingKey, Header, Validation,
    errors::ErrorKind,
    jwk::{Jwk, PublicKeyUse},
};
use keyfold_platform::{
    clock::{self, SECOND},
    error::{ApiError, Result},
    http::{Client, Json},
    rate,
    settings::{JWT_PROVIDER, Jwt, Traits},
    state::AppState,
};
use keyfold_protocol::wire::{JwtLogin, Ticket};
use keyfold_sharing::token_keys::TOKEN_TYPE;

use serde_json::Value;

use super::{
    Claims, Documents,
    documents::{Age, KeySet},
    failed,
    tickets::{self, AppWord, Vouched},
};
use crate::users::app_login;

/// `POST /sso/jwt`
pub(crate) async fn present(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<JwtLogin>,
) -> Result<Json<Ticket>> {
    rate::take(&state, rate::SIGN_IN, client).await?;
    let vouched = read(&state, &body.jwt, body.renews).await?;
    app_login::follow_linked(&state, &vouched).await?;
    tickets::issue(&state, vouched).await
}

/// Checks a token, as it was pasted.
pub(crate) async fn read(state: &AppState, jwt: &str, renews: bool) -> Result<Vouched> {
    let settings = state.config.jwt.as_ref();
    let settings =
        settings.ok_or_else(|| failed("This server takes no JWT. Start it with --jwt-jwks-url."))?;
    let written = jwt.trim();
    let token = written.strip_prefix("Bearer ").unwrap_or(written);
    let header = jsonwebtoken::decode_header(token).map_err(|_| failed("This is not a signed JWT."))?;
    // Whatever keys the operator trusts: a back end that is shown one must not be able to sign in with it.
    if header.typ.as_deref() == Some(TOKEN_TYPE) {
        return Err(failed(
            "This is a membership token, which is for an app's back end and signs nobody in.",
        ));
    }
    if !settings.algorithms.contains(&header.alg) {
        return Err(failed("The JWT's algorithm is not among the server's --jwt-algorithms."));
    }
    for age in [Age::Recent, Age::Newest] {
        let set: KeySet = Documents::of(state).get("key set", &settings.jwks_url, age).await?;
        for key in set.keys.into_iter().filter_map(|key| key_for(&header, key)) {
            if let Some((claims, issued_at)) = check(settings, &header, token, &key)? {
                let app = Some(AppWord { subject: claims.subject.clone(), issued_at, renews });
                return Ok(Vouched { app, ..Vouched::new(state, JWT_PROVIDER, &settings.issuer, claims)? });
            }
        }
    }
    Err(failed("The JWT is not signed by any key at the server's --jwt-jwks-url."))
}

/// Fetches the keys, and says how many of them could sign a token.
pub async fn usable_keys(documents: &Documents, settings: &Jwt) -> Result<usize> {
    let set: KeySet = documents.get("key set", &settings.jwks_url, Age::Recent).await?;
    let fits = |key: &Value| {
        settings.algorithms.iter().any(|algorithm| key_for(&Header::new(*algorithm), key.clone()).is_some())
    };
    Ok(set.keys.iter().filter(|key| fits(key)).count())
}

pub(super) fn key_for(header: &Header, published: Value) -> Option<DecodingKey> {
    let same_algorithm = published.get("alg").is_none_or(|name| *name == serde_json::json!(header.alg));
    let key: Jwk = serde_json::from_value(published).ok()?;
    let fits = same_algorithm
        && (header.kid.is_none() || key.common.key_id == header.kid)
        && matches!(key.common.public_key_use, None | Some(PublicKeyUse::Signature));
    DecodingKey::from_jwk(&key).ok().filter(|_| fits)
}

/// Gives the claims and when they were issued, or nothing if this key did not sign the token.
fn check(
    settings: &Jwt,
    header: &Header,
    token: &str,
    key: &DecodingKey,
) -> Result<Option<(Claims, i64)>, ApiError> {
    let traits = Traits::default().of_issuer(&settings.issuer);
    let mut validation = Validation::new(header.alg);
    validation.set_issuer(&traits.spellings(&settings.issuer));
    validation.set_audience(&[&settings.audience]);
    validation.set_required_spec_claims(&["exp", "iss", "aud", "sub"]);
    validation.validate_nbf = true;
    let error = match jsonwebtoken::decode(token, key, &validation) {
        Ok(token) => {
            let claims = Claims::read(&token.claims, &traits).judged_for_today(&token.claims, &traits);
            // In whole seconds, and never ahead: a token from a clock that was wrong would outrank every later one.
            let issued_at = token.claims["iat"].as_f64().map_or(i64::MAX, |time| time as i64);
            return Ok(Some((claims, issued_at.clamp(0, clock::now() / SECOND) * SECOND)));
        }
        Err(error) => error,
    };
    Err(match error.kind() {
        ErrorKind::ExpiredSignature => failed("The JWT has expired. Get a new one."),
        ErrorKind::ImmatureSignature => {
            failed("The JWT is not valid yet. Check the clocks of its issuer and of this server.")
        }
        ErrorKind::InvalidIssuer => failed("The JWT's issuer is not the server's --jwt-issuer."),
        ErrorKind::InvalidAudience => failed("The JWT's audience is not the server's --jwt-audience."),
        ErrorKind::MissingRequiredClaim(claim) if claim == "aud" => failed(
            "The JWT needs a valid `aud` claim. Clerk's default token and Cognito's access token have none: use a JWT \
             template, or the ID token.",
        ),
        ErrorKind::MissingRequiredClaim(claim) | ErrorKind::InvalidClaimFormat(claim) => {
            failed(format!("The JWT needs a valid `{claim}` claim."))
        }
        ErrorKind::Json(_) => failed("The JWT's claims are malformed."),
        _ => return Ok(None),
    })
}
