//! The Keyfold server. It keeps ciphertext, public keys and invitation state, and holds no code that could open an
//! account key. This crate puts [`keyfold_sharing`] and [`keyfold_login`] together on [`keyfold_platform`]. It is the
//! inside of the `keyfold` binary, and any release may change it.

pub mod commands;
pub mod routes;
