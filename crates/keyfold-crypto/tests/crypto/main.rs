//! Real keys and ciphertexts, passed through a small stand-in for the server.

#![allow(clippy::unwrap_used, clippy::panic)]

mod app_data;
mod damage;
mod dishonest_members;
mod epochs;
#[path = "../../../../fuzz/src/lib.rs"]
mod fuzz;
mod fuzz_seeds;
mod household;
mod invitations;
mod lost_keys;
mod naming;
mod passwords;
mod pasted;
mod printing;
mod replacing;
mod shares;
mod standalone;
mod unlocking;
mod vectors;
