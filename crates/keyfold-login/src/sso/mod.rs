//! Sign-in through an OpenID Connect provider or a host app's own login. Both end in a ticket, which says
//! who someone is and unlocks nothing.

mod claims;
mod documents;
pub(crate) mod flow;
mod id_token;
pub(crate) mod jwt;
mod oidc;
pub(crate) mod tickets;

use claims::Claims;
pub use documents::Documents;
pub use jwt::usable_keys;
use keyfold_platform::error::ApiError;
use keyfold_protocol::wire::ErrorCode;
pub use oidc::Party;

/// The words are always ours: a provider's own may hold a token or an address.
fn failed(detail: impl Into<std::borrow::Cow<'static, str>>) -> ApiError {
    let error = ApiError::new(ErrorCode::ProviderFailed, detail);
    tracing::warn!(detail = %error, "a step of a sign-in through a provider failed");
    error
}
