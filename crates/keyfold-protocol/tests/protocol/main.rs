//! The rules of the log and the commit chain, tried with bare signing keys and no secret of an account.

#![allow(clippy::unwrap_used, clippy::panic)]

mod arrival;
mod chain;
mod closing;
mod covering;
mod damage;
mod divergence;
mod invitations;
mod keys;
mod random_forks;
mod random_histories;
mod replacing;
mod roles;
mod rotations;
mod short;
mod signatures;
mod snapshots;
mod standing;
mod story;
mod wire;
