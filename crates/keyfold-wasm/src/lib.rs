//! The wasm-bindgen surface over `keyfold-protocol` and `keyfold-crypto`, and the browser key store.
//!
//! JavaScript holds handles; the secrets behind them stay in this module's memory and are wiped when
//! a handle is freed. Ids cross as hex, other small binary values as base64url.

mod account;
mod app_data;
mod authoring;
mod commits;
mod convert;
mod error;
mod events;
mod from_js;
mod identity;
mod jobs;
mod key_store;
mod keys;
mod naming;
mod reviews;
mod shares;
mod standalone;
mod syncing;
mod token;
mod views;
mod web_crypto;

pub use account::AccountState;
pub use authoring::NewEpoch;
pub use error::set_error_factory;
pub use identity::{Identity, PasswordExchange, UnlockKey};
pub use jobs::{check_signatures, seal_grants, stretch};
pub use key_store::{forget_device, recall_device, remember_device};
pub use standalone::{AccountKey, KeyPair, PasswordWrap};
pub use token::Token;
