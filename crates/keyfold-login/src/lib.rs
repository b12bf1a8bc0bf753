//! The Keyfold server's users, and each way in which they sign in. It is the inside of the `keyfold` binary, and any
//! release may change it.

mod back_end;
pub mod operator;
mod people;
pub mod routes;
pub mod sso;
pub mod sweep;
mod tokens;
mod users;

pub use people::Login;
