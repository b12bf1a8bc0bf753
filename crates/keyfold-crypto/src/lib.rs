//! Everything in Keyfold that holds a secret: tokens, identities, wrapping and sealing.
//!
//! Each role that a secret plays has a type of its own, which wipes itself and prints nothing of it.
//! A secret leaves its type only through a method named `expose…`. There is no I/O here.

mod account_key;
mod app_data;
mod author;
mod error;
mod identity;
mod invitation;
mod keyring;
mod lost_keys;
mod naming;
mod new_epoch;
mod password;
mod paste;
mod replacing;
mod retired;
mod seal;
mod secret;
mod share;
mod token;
mod unlock;

pub use account_key::{AccountKey, PasswordWrap};
pub use app_data::FileKey;
pub use author::{Author, Founded, found_account};
pub use error::{Error, Malformed, Result};
pub use identity::Identity;
pub use invitation::{Note, Preview};
pub use keyring::Keyring;
pub use new_epoch::{NewEpoch, seal_grants};
pub use password::{Password, PasswordExchange, prepare_stretch, stretch};
pub use seal::SealingPair;
pub use share::Contents;
pub use token::{InviteToken, TokenFormat};
pub use unlock::{RecoveryKey, UnlockKey};
