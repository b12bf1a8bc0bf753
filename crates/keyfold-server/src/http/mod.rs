//! What routes are made of: connections, extractors, answers, and the table that both serves and documents them.

mod body;
mod caller;
mod client;
pub(crate) mod connections;
pub(crate) mod cors;
mod head_timer;
pub(crate) mod observe;
mod openapi;
mod page;
mod parameters;
mod settling;
mod slow_bodies;
mod table;
mod version;

pub use body::{Binary, Form, Json, NoContent, Unread};
pub use caller::Caller;
pub(crate) use caller::{
    Bearer, CALLER_COLUMNS, address_and_name, bearer_token, check_attestation, signed_out, unused_since,
};
pub use client::{Client, Peer};
pub use openapi::{Documented, Operation};
pub use page::Page;
pub use parameters::{Path, Query};
pub use settling::{SETTLES_AT, Settling};
pub use table::Api;
