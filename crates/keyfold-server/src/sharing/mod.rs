//! The core: accounts, and the invitations that lead into them.

pub mod accounts;
pub mod invitations;
pub mod token_keys;
