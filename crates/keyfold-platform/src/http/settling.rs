//! An answer that says when its change becomes final.

use axum::{
    http::HeaderName,
    response::{IntoResponse, Response},
};

use super::{Documented, Operation};

/// Carries the time at which a provisional change settles.
pub const SETTLES_AT: HeaderName = HeaderName::from_static("keyfold-settles-at");

/// An answer, and the time at which the change settles if it has not yet.
pub struct Settling<T>(pub Option<i64>, pub T);

impl<T: IntoResponse> IntoResponse for Settling<T> {
    fn into_response(self) -> Response {
        let mut response = self.1.into_response();
        if let Some(time) = self.0 {
            response.headers_mut().insert(SETTLES_AT, time.into());
        }
        response
    }
}

impl<T: Documented> Documented for Settling<T> {
    fn document(operation: &mut Operation) {
        T::document(operation);
        operation.answer_header(&SETTLES_AT, "When the change settles, if it is provisional.");
    }
}
