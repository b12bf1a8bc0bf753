//! What routes are made of: connections, extractors, answers, and the table that both serves and documents them.

mod body;
mod caller;
mod client;
pub mod connections;
pub mod cors;
mod head_timer;
pub mod observe;
mod openapi;
mod page;
mod parameters;
mod settling;
mod slow_bodies;
mod table;
mod version;

pub use body::{Binary, Form, Json, NoContent, Unread};
pub use caller::{Bearer, Caller, bearer_token, signed_out};
pub use client::{Client, Peer};
pub use openapi::{Documented, Operation};
pub use page::Page;
pub use parameters::{Path, Query};
pub use settling::{SETTLES_AT, Settling};
pub use table::Api;
