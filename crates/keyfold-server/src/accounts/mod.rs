//! Accounts: the membership log, the commit chain and the grants.
//!
//! The log is the truth about who is a member. The `members` table repeats it for reads, and changes in the
//! same transaction. Every write that depends on the log goes through a [`Writer`].

mod cache;
pub(crate) mod commits;
mod effects;
pub(crate) mod entries;
pub(crate) mod events;
pub(crate) mod grants;
pub(crate) mod hold;
pub(crate) mod lifecycle;
pub(crate) mod members;
mod membership;
pub(crate) mod snapshots;
pub(crate) mod sync;
mod writer;

pub(crate) use cache::LogCache;
pub use lifecycle::{release_requests, release_user};
pub(crate) use membership::{Admin, Membership, Standing};
pub(crate) use writer::{Room, Writer, check_time, lock};
