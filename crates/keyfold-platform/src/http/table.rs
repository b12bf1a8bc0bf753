//! The only way to serve a route, so that none can be missing from the OpenAPI document.

use axum::{
    Router,
    body::Bytes,
    handler::Handler,
    http::{HeaderMap, StatusCode, Uri, header},
    middleware::from_fn,
    routing::{MethodFilter, get, on},
};
use keyfold_protocol::wire::ErrorCode;

use super::{
    openapi::{Document, DocumentedHandler},
    version,
};
use crate::{error::ApiError, state::AppState};

/// The routes so far, each with its description.
#[derive(Default)]
pub struct Api {
    router: Router<AppState>,
    document: Document,
}

macro_rules! methods {
    ($($name:ident $method:ident),*) => {$(
        #[doc = concat!("Serves and documents a `", stringify!($method), "` route.")]
        pub fn $name<H, T: 'static, A>(mut self, path: &'static str, handler: H, summary: &str) -> Self
        where
            H: Handler<T, AppState> + DocumentedHandler<A>,
        {
            self.document.add(stringify!($method), path, summary, H::document);
            self.router = self.router.route(&format!("{PREFIX}{path}"), on(MethodFilter::$method, handler));
            self
        }
    )*};
}

const PREFIX: &str = "/api/v1";

impl Api {
    methods!(get GET, post POST, put PUT, patch PATCH, delete DELETE);

    /// The routes so far answer only a client that names this server's version of the API.
    pub fn for_this_version_only(mut self) -> Self {
        self.document.require_version();
        Self { router: self.router.route_layer(from_fn(version::require)), ..self }
    }

    /// The routes and their document under `/api/v1`. Anything else under `/api` is refused.
    pub fn into_router(self) -> Router<AppState> {
        let document = Bytes::from(self.document.finish().to_string());
        let describe = async move || ([(header::CONTENT_TYPE, "application/json")], document);
        let wrong_method = async || {
            let refusal = ApiError::new(ErrorCode::InvalidRequest, "This route does not take that method.");
            refusal.with_status(StatusCode::METHOD_NOT_ALLOWED)
        };
        self.router
            .route(&format!("{PREFIX}/openapi.json"), get(describe))
            .method_not_allowed_fallback(wrong_method)
            .route("/api/{*rest}", axum::routing::any(no_route))
    }
}

async fn no_route(uri: Uri, headers: HeaderMap) -> ApiError {
    // Another version may have had it.
    if let Err(refusal) = version::check(&headers) {
        return refusal.with_status(StatusCode::NOT_FOUND);
    }
    if uri.path().rfind(PREFIX).is_none_or(|at| at == 0) {
        return ApiError::not_found("route");
    }
    let detail = "There is no such route. The server's address in this app must not end in /api or /api/v1.";
    ApiError::new(ErrorCode::NotFound, detail)
}
