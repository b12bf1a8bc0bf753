//! The core: accounts, and the invitations that lead into them.

pub mod accounts;
pub mod invitations;
pub mod token_keys;

pub(crate) use accounts::invitation_rows::after_restore;
