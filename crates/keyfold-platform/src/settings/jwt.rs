//! Settings for a host app's own login.

use std::time::Duration;

use clap::Args;
use jsonwebtoken::Algorithm;
use url::Url;

use super::{Refusal, flags::seconds, urls};

/// The provider id of users who come with a host app's JWT.
pub const JWT_PROVIDER: &str = "jwt";

/// How a host app's tokens are checked.
#[derive(Clone)]
pub struct Jwt {
    /// Where its public keys are.
    pub jwks_url: Url,
    /// The required `iss`.
    pub issuer: String,
    /// The required `aud`.
    pub audience: String,
    /// The only algorithms accepted.
    pub algorithms: Vec<Algorithm>,
    /// How long a sign-in that renews goes on after its last token, in milliseconds.
    pub vouch_period: i64,
}

#[derive(Args)]
#[command(next_help_heading = "Your own login")]
pub(super) struct JwtSettings {
    /// Where the public keys of your login's tokens are
    #[arg(long, env = "KEYFOLD_JWT_JWKS_URL", value_name = "URL", value_parser = urls::endpoint)]
    jwt_jwks_url: Option<Url>,
    /// The issuer that tokens must name
    #[arg(long, env = "KEYFOLD_JWT_ISSUER", value_name = "ISSUER")]
    jwt_issuer: Option<String>,
    /// The audience that tokens must name
    #[arg(long, env = "KEYFOLD_JWT_AUDIENCE", value_name = "AUDIENCE")]
    jwt_audience: Option<String>,
    /// The algorithms that tokens may use
    #[arg(long, env = "KEYFOLD_JWT_ALGORITHMS", default_value = "RS256,ES256,EdDSA", value_name = "NAMES")]
    #[arg(value_delimiter = ',', value_parser = algorithm)]
    jwt_algorithms: Vec<Algorithm>,
    /// How long a sign-in by getJwt goes on after it has last shown a token
    #[arg(long, env = "KEYFOLD_JWT_VOUCH_PERIOD", default_value = "3000", value_name = "SECONDS")]
    #[arg(value_parser = seconds)]
    jwt_vouch_period: Duration,
}

impl JwtSettings {
    pub(super) fn resolve(self) -> Result<Option<Jwt>, Refusal> {
        if self.jwt_jwks_url.is_none() && self.jwt_issuer.is_none() && self.jwt_audience.is_none() {
            return Ok(None);
        }
        let missing = |setting| Refusal::of(setting, "it is needed with the other --jwt settings");
        Ok(Some(Jwt {
            jwks_url: self.jwt_jwks_url.ok_or_else(|| missing("--jwt-jwks-url"))?,
            issuer: self.jwt_issuer.ok_or_else(|| missing("--jwt-issuer"))?,
            audience: self.jwt_audience.ok_or_else(|| missing("--jwt-audience"))?,
            algorithms: self.jwt_algorithms,
            vouch_period: self.jwt_vouch_period.as_millis() as i64,
        }))
    }
}

/// A shared-secret algorithm would turn a published key into a signing key.
fn algorithm(text: &str) -> Result<Algorithm, &'static str> {
    let algorithm = text.trim().parse().ok().filter(|_| !text.trim().starts_with("HS"));
    algorithm.ok_or("expected RS256, RS384, RS512, PS256, PS384, PS512, ES256, ES384 or EdDSA")
}
