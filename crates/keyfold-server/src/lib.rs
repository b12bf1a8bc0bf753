//! The Keyfold server. It keeps ciphertext, public keys and invitation state, and holds no code that could
//! open an account key. [`routes`] is the index of its API, and [`sharing`] is its core. This library is the
//! inside of the `keyfold` binary, and any release may change it.
//!
//! Each room uses only those above it in this table, which `cargo xtask test rooms` checks.
//!
//! | Room | Holds |
//! | --- | --- |
//! | [`platform`] | The database, settings, the vault, mail, rate limits and metrics |
//! | [`http`] | Connections, extractors and answers |
//! | [`sharing`] | Accounts and invitations |
//! | `people` | Users, and each way in which they sign in |
//! | [`routes`] | Which handler answers which request |
//! | [`commands`] | What the `keyfold` binary can do |

pub mod commands;
pub mod http;
mod people;
pub mod platform;
pub mod routes;
pub mod sharing;
