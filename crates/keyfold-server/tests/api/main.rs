//! The HTTP API where it needs the login, through a real server on loopback with a fresh database for each test: SQLite, or
//! PostgreSQL when `KEYFOLD_TEST_POSTGRES` holds an administrator's URL.

#![allow(clippy::unwrap_used, clippy::panic)]

#[path = "../../../keyfold-sharing/tests/api/harness/mod.rs"]
mod harness;
mod launch;
mod login;

use harness::{app, device, person};

mod access;
mod accounts;
mod deleting;
mod events;
mod missing;
mod notices;
mod openapi;
mod replacing;
mod resetting;
mod search;
mod signing_up;
mod version;
