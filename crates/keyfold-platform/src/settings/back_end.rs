//! Settings for the app's own back end: the token that it calls with, and where it hears of events.

use base64::{Engine, prelude::BASE64_STANDARD};
use clap::Args;
use keyfold_protocol::Id;
use url::Url;
use zeroize::Zeroizing;

use super::{Refusal, urls};

const SHORTEST_SECRET: usize = 16;

/// Where events go.
pub struct Webhook {
    pub(crate) url: Url,
    pub(crate) key: Zeroizing<Vec<u8>>,
}

/// All are checked after clap, whose errors would quote them.
#[derive(Args)]
#[command(next_help_heading = "Your back end")]
pub(super) struct BackEnd {
    /// The bearer token of the routes under /admin, which are off without one
    #[arg(long, env = "KEYFOLD_ADMIN_TOKEN", hide_env_values = true, value_name = "SECRET")]
    admin_token: Option<String>,
    /// Where to post events such as member.joined
    #[arg(long, env = "KEYFOLD_WEBHOOK_URL", hide_env_values = true, value_name = "URL")]
    webhook_url: Option<String>,
    /// What signs those events: whsec_, then random bytes in base64
    #[arg(long, env = "KEYFOLD_WEBHOOK_SECRET", hide_env_values = true, value_name = "SECRET")]
    webhook_secret: Option<String>,
}

impl BackEnd {
    /// The token's SHA-256.
    pub(super) fn admin_token(&self) -> Result<Option<Id>, Refusal> {
        let Some(token) = &self.admin_token else { return Ok(None) };
        if token.len() < SHORTEST_SECRET || !token.bytes().all(|letter| letter.is_ascii_graphic()) {
            let why = "expected at least 16 random ASCII characters with no blank; `openssl rand -hex 32` makes them";
            return Err(Refusal::of("KEYFOLD_ADMIN_TOKEN", why));
        }
        Ok(Some(Id::digest(token.as_bytes())))
    }

    pub(super) fn webhook(&self) -> Result<Option<Webhook>, Refusal> {
        let Some(url) = &self.webhook_url else { return Ok(None) };
        let url = urls::endpoint(url).map_err(|why| Refusal::of("--webhook-url", why))?;
        let secret = self.webhook_secret.as_deref().unwrap_or_default();
        let key = BASE64_STANDARD.decode(secret.strip_prefix("whsec_").unwrap_or(secret)).ok();
        let why = "--webhook-url needs it: whsec_, then at least 16 random bytes in base64, as \
                   `echo whsec_$(openssl rand -base64 32)` makes them";
        let key = key.filter(|key| key.len() >= SHORTEST_SECRET);
        Ok(Some(Webhook { url, key: key.ok_or_else(|| Refusal::of("KEYFOLD_WEBHOOK_SECRET", why))?.into() }))
    }
}
