//! Invitations. The log says what each offers and who came by it; the rows add what needs a clock or an
//! address, and hold the sealed key until someone may have it.

pub(crate) mod accept;
pub(crate) mod create;
pub(crate) mod gate;
pub(crate) mod list;
pub(crate) mod mailing;
pub(crate) mod requests;
pub(crate) mod upkeep;

pub use accept::check_sign_up;
