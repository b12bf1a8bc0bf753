//! The Keyfold server. It keeps ciphertext, public keys and invitation state, and holds no code that could
//! open an account key. [`router`] is the index of its API.

pub mod accounts;
pub mod address;
pub mod api;
pub mod clock;
pub mod config;
pub mod db;
pub mod error;
pub mod invitations;
pub mod limits;
pub mod router;
pub mod state;
pub mod sweep;
pub mod vault;
