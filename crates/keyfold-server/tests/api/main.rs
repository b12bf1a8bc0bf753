//! The HTTP API, through a real server on loopback with a fresh database for each test: SQLite, or
//! PostgreSQL when `KEYFOLD_TEST_POSTGRES` holds an administrator's URL.

#![allow(clippy::unwrap_used, clippy::panic)]

mod app;
mod device;
mod login;
mod parts;
mod person;

mod accepting;
mod access;
mod accounts;
mod approval;
mod commits;
mod deleting;
mod entries;
mod events;
mod holds;
mod inviting;
mod limits;
mod membership_tokens;
mod missing;
mod naming;
mod notices;
mod openapi;
mod replacing;
mod resetting;
mod room;
mod rotation;
mod search;
mod snapshots;
mod storage;
mod sweep;
mod sync;
mod turns;
mod version;
