//! Users: who they are, and each way in which they sign in.
//!
//! Whatever changes how a user signs in goes through a [`User`], which locks their row. A change from a
//! fresh sign-in is *settled* at once. Any other is refused if it takes a credential away, and else *provisional*:
//! `changes.rs` keeps it for the waiting period, and `comeback.rs` lets an older credential undo it.
//! `docs/recovery.md` has the rules in words.

pub(crate) mod addresses;
mod admission;
pub(crate) mod app_login;
mod changes;
mod comeback;
mod credentials;
pub(crate) mod deletion;
mod device;
mod guesses;
mod identities;
mod mailed;
mod notices;
mod opaque;
mod other_sign_ups;
pub(crate) mod passkeys;
pub(crate) mod passwords;
pub(crate) mod profile;
mod proofs;
pub(crate) mod recovery;
pub(crate) mod reset;
pub(crate) mod restore;
pub(crate) mod returns;
pub(crate) mod secure;
pub(crate) mod security;
pub(crate) mod sessions;
pub(crate) mod sign_up;
mod user;
pub(crate) mod verification;

pub(crate) use changes::settle_due;
use device::Device;
use keyfold_platform::{
    db::DbError,
    error::{ApiError, Result},
};
use keyfold_protocol::wire::ErrorCode;
pub(crate) use other_sign_ups::hash_named_addresses;
use proofs::Proof;
pub(crate) use proofs::require_fresh;
use user::User;

const NAME_CHARACTERS: usize = 200;
/// A seed behind a version, a nonce and a tag, with room for a later format.
const WRAPPED_SEED_BYTES: usize = 256;

/// A name or label on one line, without the blanks that come along when it is pasted.
fn clean_name(field: &str, typed: &str) -> Result<String> {
    let line = typed.replace(char::is_control, " ");
    match line.trim().chars().count() {
        0 => Err(ApiError::invalid(field, "it must not be empty")),
        1..=NAME_CHARACTERS => Ok(line.trim().to_owned()),
        _ => Err(ApiError::too_large(field, NAME_CHARACTERS, "characters")),
    }
}

fn check_wrapped_seed(seed: &[u8]) -> Result<()> {
    if seed.is_empty() {
        return Err(ApiError::invalid("wrappedSeed", "it must not be empty"));
    }
    keyfold_platform::limits::check_size("wrappedSeed", seed, WRAPPED_SEED_BYTES)
}

/// For a write whose unique values come from the client, who makes them at random.
fn if_reused(field: &'static str) -> impl FnOnce(DbError) -> ApiError {
    move |error| {
        if error.is_duplicate() {
            ApiError::invalid(field, "it is in use already; make a new one at random")
        } else {
            error.into()
        }
    }
}

fn address_taken() -> ApiError {
    ApiError::new(ErrorCode::EmailTaken, "Someone has signed up with this address already. Sign in instead.")
}
