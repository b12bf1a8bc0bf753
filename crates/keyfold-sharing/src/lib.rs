//! The core of the Keyfold server: accounts, and the invitations that lead into them.
//!
//! It knows a caller as an opaque user with their identities, and asks [`keyfold_platform::people::People`] for the
//! rest. It is the inside of the `keyfold` binary, and any release may change it.

pub mod accounts;
mod events;
pub mod identities;
pub mod invitations;
mod known;
pub mod routes;
mod shares;
pub mod sweep;
pub mod token_keys;
