//! A provider's word, and which user it leads to.

use keyfold_platform::{
    address::Address,
    clock::MINUTE,
    db::{Executor, Tx},
    error::{ApiError, Result},
    http::Json,
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id,
    wire::{ErrorCode, Ticket},
};
use serde::{Deserialize, Serialize};

use super::{Claims, failed};
use crate::tokens::{self, Step};

/// What a ticket stands for.
#[derive(Serialize, Deserialize)]
pub struct Vouched {
    pub provider: String,
    pub subject_hash: Id,
    pub email: String,
    pub email_verified: bool,
    pub name: Option<String>,
    /// Only with the app's own login.
    pub app: Option<AppWord>,
}

/// What the app's own login says besides.
#[derive(Serialize, Deserialize)]
pub struct AppWord {
    pub subject: String,
    pub issued_at: i64,
    /// The client will go on showing tokens.
    pub renews: bool,
}

impl Step for Vouched {
    const KIND: &str = "steps.ticket";
    const LIFE: i64 = 15 * MINUTE;
}

impl Vouched {
    pub(super) fn new(state: &AppState, provider: &str, issuer: &str, claims: Claims) -> Result<Self> {
        if claims.subject.is_empty() {
            return Err(failed("The provider did not say who you are: its `sub` claim is empty."));
        }
        let missing = "The provider gave no usable address in the claim that this server reads, which is `email` by \
                       default.";
        Ok(Self {
            provider: provider.to_owned(),
            subject_hash: subject_hash(state, provider, issuer, &claims.subject),
            email: claims.address.ok_or_else(|| failed(missing))?.as_str().to_owned(),
            email_verified: claims.verified == Some(true),
            name: claims.name,
            app: None,
        })
    }

    /// The user who is linked to this subject. Or else one with the same address, verified on both sides,
    /// who does not belong to a provider: no second provider or subject stands in for a user's own.
    pub async fn user(&self, state: &AppState, on: impl Executor) -> Result<Option<Id>> {
        let address_hash = state.vault.address_hash(&Address::parse(&self.email)?);
        let found = sql!(
            "SELECT user_id, 0 AS choice FROM provider_links WHERE subject_hash = $1
             UNION ALL SELECT u.id, 1 FROM users u
               WHERE u.address_hash = $2 AND u.verified = 1 AND u.provider IS NULL AND (u.external_id IS NULL OR $3 = 0)
             ORDER BY choice",
            self.subject_hash,
            Some(address_hash).filter(|_| self.email_verified), self.app.is_some()
        );
        Ok(found.optional(on).await?)
    }

    /// False if the subject has a user already.
    pub async fn link(&self, tx: &mut Tx, user: Id) -> Result<bool> {
        let link = sql!(
            "INSERT INTO provider_links VALUES ($1, $2) ON CONFLICT DO NOTHING",
            self.subject_hash,
            user
        );
        Ok(link.run(tx).await? == 1)
    }
}

/// The hash that links a provider's name for someone to their user.
pub fn subject_hash(state: &AppState, provider: &str, issuer: &str, subject: &str) -> Id {
    state.vault.hash("subject", [provider, issuer, subject].join("\0"))
}

/// Makes the ticket that stands for a provider's word.
pub(super) async fn issue(state: &AppState, vouched: Vouched) -> Result<Json<Ticket>> {
    let user = vouched.user(state, &state.db).await?;
    let kinds: Vec<String> =
        sql!("SELECT DISTINCT kind FROM credentials WHERE user_id = $1", user).all(&state.db).await?;
    let [has_password, has_passkey] = ["password", "passkey"].map(|kind| kinds.iter().any(|has| has == kind));
    let ticket = tokens::keep(state, &vouched).await?;
    Ok(Json(Ticket {
        ticket,
        registered: user.is_some(),
        has_password,
        has_passkey,
        email: vouched.email,
        name: vouched.name,
    }))
}

/// Reads a ticket without using it up, so that a mistyped passphrase can be tried again.
pub async fn peek(state: &AppState, ticket: &str) -> Result<Vouched> {
    tokens::peek(state, ticket).await?.ok_or_else(stale)
}

/// Uses a ticket up.
pub async fn spend(state: &AppState, tx: &mut Tx, ticket: &str) -> Result<Vouched> {
    tokens::spend(state, tx, ticket).await?.ok_or_else(stale)
}

fn stale() -> ApiError {
    ApiError::new(ErrorCode::ProviderFailed, "The sign-in at your provider is used or too old. Start again.")
}
