//! The JSON bodies of the HTTP API. The OpenAPI document and the SDK's types are generated from these.
//!
//! Routes are given without their prefix, `/api/v1`. Times are milliseconds since 1970.

/// Declares wire types with their derives, and lists them for the TypeScript generator.
macro_rules! wire {
    ($($(#[$meta:meta])* pub $kind:ident $name:ident { $($body:tt)* })*) => {
        $(
            #[derive(Clone, serde::Serialize, serde::Deserialize)]
            #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
            #[cfg_attr(feature = "typescript", derive(ts_rs::TS))]
            $(#[$meta])*
            pub $kind $name { $($body)* }
        )*

        #[cfg(feature = "typescript")]
        pub(crate) fn declarations(config: &ts_rs::Config) -> Vec<String> {
            vec![$(<$name as ts_rs::TS>::decl(config)),*]
        }
    };
}

mod accounts;
mod back_end;
mod invitations;
mod live;
mod membership;
mod missing;
mod problem;
mod returns;
mod security;
mod shares;
mod sign_in;
mod users;
mod views;

pub use accounts::*;
pub use back_end::*;
pub use invitations::*;
pub use live::*;
pub use membership::*;
pub use missing::*;
pub use problem::*;
pub use returns::*;
pub use security::*;
pub use shares::*;
pub use sign_in::*;
pub use users::*;
pub use views::*;

/// The version of this API. A server answers only requests that name its own, in [`VERSION_HEADER`]. It goes up
/// whenever a client of the last release would misread an answer or write something wrong.
pub const API_VERSION: u8 = 3;
/// The header that names it.
pub const VERSION_HEADER: &str = "keyfold-version";

/// The TypeScript declarations of every wire type, as one module.
#[cfg(feature = "typescript")]
pub fn typescript() -> String {
    let config = ts_rs::Config::new().with_large_int("number");
    let groups = [
        accounts::declarations,
        back_end::declarations,
        invitations::declarations,
        live::declarations,
        membership::declarations,
        missing::declarations,
        problem::declarations,
        returns::declarations,
        security::declarations,
        shares::declarations,
        sign_in::declarations,
        users::declarations,
        views::declarations,
    ];
    let mut all = vec!["type Id = string;".to_owned(), "type Bytes = string;".to_owned()];
    all.push(format!("const API_VERSION = {API_VERSION};"));
    all.push(<crate::Role as ts_rs::TS>::decl(&config));
    all.extend(groups.iter().flat_map(|group| group(&config)));
    all.iter().map(|declaration| format!("export {declaration}\n")).collect()
}
