//! Accounts: the membership log, the commit chain and the grants.
//!
//! The log is the truth about who is a member. The `members` table repeats it for reads, and changes in the
//! same transaction. Every write that depends on the log goes through a [`Writer`].

pub(crate) mod approvals;
mod cache;
pub(crate) mod commits;
mod effects;
pub(crate) mod entries;
pub(crate) mod feed;
pub(crate) mod grants;
pub(crate) mod history;
pub(crate) mod invitation_rows;
pub(crate) mod lifecycle;
pub(crate) mod members;
mod membership;
pub(crate) mod membership_check;
pub(crate) mod membership_tokens;
pub(crate) mod missing;
pub(crate) mod naming;
pub(crate) mod parts;
pub(crate) mod queueing;
pub(crate) mod replacing;
mod room;
pub(crate) mod seats;
mod span;
pub(crate) mod sync;
mod turns;
mod writer;

pub use approvals::Wish;
pub use history::scrub;
pub use invitation_rows::{after_restore, forget_invitee, pause_known_to};
pub use lifecycle::{erase, lock_as_owner, release_requests, release_user, require_none, set_hidden};
pub use membership::Membership;
pub(crate) use membership::{Admin, Standing};
pub(crate) use queueing::in_turn;
pub use replacing::ready_at;
pub(crate) use room::Room;
pub(crate) use turns::Contender;
pub(crate) use writer::{Writer, check_time, lock};
