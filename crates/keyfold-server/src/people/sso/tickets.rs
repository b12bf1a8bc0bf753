//! A provider's word, and which user it leads to.

use keyfold_protocol::{
    Id,
    wire::{ErrorCode, Ticket},
};
use serde::{Deserialize, Serialize};

use super::{Claims, failed};
use crate::{
    http::Json,
    platform::{
        address::Address,
        clock::MINUTE,
        db::{Executor, Tx},
        error::{ApiError, Result},
        state::AppState,
        tokens::{self, Step},
    },
    sql,
};

/// What a ticket stands for.
#[derive(Serialize, Deserialize)]
pub struct Vouched {
    provider: String,
    pub subject_hash: Id,
    pub email: String,
    pub email_verified: bool,
}

impl Step for Vouched {
    const KIND: &str = "steps.ticket";
    const LIFE: i64 = 15 * MINUTE;
}

impl Vouched {
    /// The user who is linked to this subject. Or else one with the same address, verified on both sides,
    /// who does not belong to a provider: no second provider or subject stands in for a user's own.
    pub async fn user(&self, state: &AppState, on: impl Executor) -> Result<Option<Id>> {
        let address_hash = state.vault.address_hash(&Address::parse(&self.email)?);
        let found = sql!(
            "SELECT user_id, 0 AS choice FROM provider_links WHERE subject_hash = $1
             UNION ALL SELECT u.id, 1 FROM users u
               WHERE u.address_hash = $2 AND u.verified = 1 AND u.provider IS NULL
             ORDER BY choice",
            self.subject_hash,
            Some(address_hash).filter(|_| self.email_verified)
        );
        Ok(found.optional(on).await?)
    }

    /// False if the subject has a user already.
    async fn link(&self, tx: &mut Tx, user: Id) -> Result<bool> {
        let link = sql!(
            "INSERT INTO provider_links VALUES ($1, $2) ON CONFLICT DO NOTHING",
            self.subject_hash,
            user
        );
        Ok(link.run(tx).await? == 1)
    }
}

/// Turns checked claims into a ticket.
pub(super) async fn issue(
    state: &AppState,
    provider: &str,
    issuer: &str,
    claims: Claims,
) -> Result<Json<Ticket>> {
    if claims.subject.is_empty() {
        return Err(failed("The provider did not say who you are: its `sub` claim is empty."));
    }
    let address =
        claims.address.ok_or_else(|| failed("The provider gave no usable address in the claim that this server reads, which is `email` by default."))?;
    let vouched = Vouched {
        provider: provider.to_owned(),
        subject_hash: state.vault.hash("subject", [provider, issuer, &claims.subject].join("\0")),
        email: address.as_str().to_owned(),
        email_verified: claims.verified == Some(true),
    };
    let registered = vouched.user(state, &state.db).await?.is_some();
    let ticket = tokens::keep(state, &vouched).await?;
    Ok(Json(Ticket { ticket, registered, email: vouched.email, name: claims.name }))
}

/// Reads a ticket without using it up, so that a mistyped passphrase can be tried again.
pub async fn peek(state: &AppState, ticket: &str) -> Result<Vouched> {
    tokens::peek(state, ticket).await?.ok_or_else(stale)
}

/// Makes a new user belong to the ticket's provider.
pub async fn bind(state: &AppState, tx: &mut Tx, user: Id, ticket: &str) -> Result<()> {
    let vouched: Vouched = tokens::spend(state, &mut *tx, ticket).await?.ok_or_else(stale)?;
    if !vouched.link(tx, user).await? {
        let detail = "You have signed up through this provider already. Sign in instead.";
        return Err(ApiError::new(ErrorCode::EmailTaken, detail));
    }
    sql!("UPDATE users SET provider = $2 WHERE id = $1", user, vouched.provider).run(tx).await?;
    Ok(())
}

/// The provider's part of every sign-in: a user who belongs to one needs its ticket, and a ticket must be
/// this user's. Call it only once they have unlocked, because it links them.
pub async fn admit(state: &AppState, tx: &mut Tx, user: Id, ticket: Option<&str>) -> Result<()> {
    let required = |detail| Err(ApiError::new(ErrorCode::ProviderRequired, detail));
    let Some(ticket) = ticket else {
        let belongs = sql!("SELECT 1 FROM users WHERE id = $1 AND provider IS NOT NULL", user);
        return match belongs.exists(tx).await? {
            true => required("You signed up through an identity provider. Sign in there first."),
            false => Ok(()),
        };
    };
    let vouched: Vouched = tokens::spend(state, &mut *tx, ticket).await?.ok_or_else(stale)?;
    let former = sql!(
        "SELECT 1 FROM former_logins WHERE login_hash = $1 AND user_id = $2",
        vouched.subject_hash,
        user
    );
    if vouched.user(state, &mut *tx).await? != Some(user) && !former.exists(&mut *tx).await? {
        return required("The identity provider signed you in as someone else. Sign in there as this user.");
    }
    vouched.link(tx, user).await.map(drop)
}

fn stale() -> ApiError {
    ApiError::new(ErrorCode::ProviderFailed, "The sign-in at your provider is used or too old. Start again.")
}
