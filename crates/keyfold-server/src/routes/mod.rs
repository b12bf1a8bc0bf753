//! What the server answers. Each crate has the index of its own routes.

mod pages;
mod ready;
pub(crate) mod site;

use axum::Router;
use keyfold_login::routes as login;
use keyfold_platform::{http::Api, state::AppState};
use keyfold_sharing::routes as sharing;

/// The API, with its OpenAPI document.
pub fn router() -> Router<AppState> {
    [login::for_sdk, sharing::for_sdk, Api::for_this_version_only, sharing::for_anyone, login::for_anyone]
        .iter()
        .fold(Api::default(), |api, routes| routes(api))
        .get("/config", site::describe, "Read what this server offers")
        .into_router()
}
