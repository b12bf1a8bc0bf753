//! The HTTP API, through a real server on loopback with a fresh database for each test: SQLite, or
//! PostgreSQL when `KEYFOLD_TEST_POSTGRES` holds an administrator's URL.

#![allow(clippy::unwrap_used, clippy::panic)]

mod app;
mod device;
mod person;

mod accepting;
mod access;
mod accounts;
mod approval;
mod commits;
mod entries;
mod events;
mod holds;
mod inviting;
mod limits;
mod openapi;
mod rotation;
mod snapshots;
mod storage;
mod sweep;
mod sync;
