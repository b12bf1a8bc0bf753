//! The index of the API: every route under `/api/v1`.

use axum::Router;

use crate::{api::Api, state::AppState};

/// The API, with its OpenAPI document.
pub fn router() -> Router<AppState> {
    [sign_in_routes, user_routes].iter().fold(Api::default(), |api, routes| routes(api)).into_router()
}

fn sign_in_routes(api: Api) -> Api {
    api
}

fn user_routes(api: Api) -> Api {
    api
}
