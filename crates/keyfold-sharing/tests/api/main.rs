//! The core's HTTP API without the login, on loopback with a fresh database for each test: SQLite, or PostgreSQL when
//! `KEYFOLD_TEST_POSTGRES` holds an administrator's URL.

#![allow(clippy::unwrap_used, clippy::panic)]

mod harness;
mod launch;

use harness::{app, device, person};

mod accepting;
mod approval;
mod commits;
mod entries;
mod holds;
mod inviting;
mod limits;
mod membership_tokens;
mod naming;
mod parts;
mod room;
mod rotation;
mod snapshots;
mod storage;
mod sweep;
mod sync;
mod taking_over;
mod turns;
