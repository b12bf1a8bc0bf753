//! The rules of the log and the commit chain, tried with bare signing keys and no secret of an account.

#![allow(clippy::unwrap_used, clippy::panic)]

mod chain;
mod damage;
mod invitations;
mod keys;
mod random_histories;
mod roles;
mod rotations;
mod signatures;
mod snapshots;
mod story;
mod wire;
