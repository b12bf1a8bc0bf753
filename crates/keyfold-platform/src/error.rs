//! Refusals, and how they reach the caller as `application/problem+json`.

use std::{borrow::Cow, fmt};

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use keyfold_protocol::{
    Bytes, Error, Id, Violation,
    wire::{ErrorCode, Problem, Reason},
};

use crate::db::DbError;

/// The result of anything that a request leads to.
pub type Result<T, E = ApiError> = std::result::Result<T, E>;

/// A refusal. Its detail is shown to the caller, so it never repeats what they sent. It has `{account}` and
/// `{accounts}` for those words, which an app may replace with its own.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.detail.replace("{account}", "account").replace("{accounts}", "accounts"))]
pub struct ApiError {
    /// What a program matches on.
    pub code: ErrorCode,
    status: u16,
    detail: Cow<'static, str>,
    reason: Option<Reason>,
    account: Option<Id>,
    retry_after: Option<u64>,
    missed: Option<Bytes>,
}

impl ApiError {
    /// A refusal whose detail says what happened and what to do next.
    pub fn new(code: ErrorCode, detail: impl Into<Cow<'static, str>>) -> Self {
        Self {
            code,
            status: code.status(),
            detail: detail.into(),
            reason: None,
            account: None,
            retry_after: None,
            missed: None,
        }
    }

    /// A field is malformed.
    pub fn invalid(field: &str, why: impl fmt::Display) -> Self {
        Self::new(ErrorCode::InvalidRequest, format!("{field}: {why}."))
    }

    /// Something is over its limit.
    pub fn too_large(what: &str, limit: impl fmt::Display, unit: &str) -> Self {
        Self::new(ErrorCode::TooLarge, format!("{what}: the limit is {limit} {unit}."))
    }

    /// The caller's role is too low.
    pub fn forbidden() -> Self {
        let detail = "Your role in this {account} does not allow this. Ask its owner.";
        Self { reason: Some(Reason::Role), ..Self::new(ErrorCode::Forbidden, detail) }
    }

    /// The same for an unknown account, so that nobody learns which accounts exist.
    pub fn no_member() -> Self {
        Self::new(ErrorCode::Forbidden, "You are not a member of this {account}, or it no longer exists.")
    }

    /// Something signed was sent by another than its signer.
    pub fn not_yours(field: &str) -> Self {
        Self::new(ErrorCode::Forbidden, format!("{field}: it is signed by another identity than yours."))
    }

    /// There is no such item.
    pub fn not_found(what: &str) -> Self {
        Self::new(ErrorCode::NotFound, format!("There is no such {what}."))
    }

    /// No such request to join or to return is waiting.
    pub fn no_request() -> Self {
        Self::new(ErrorCode::NotFound, "There is no such request. It may have been withdrawn or answered.")
    }

    /// The request was made for a state that has passed.
    pub fn head_moved() -> Self {
        Self::new(ErrorCode::Conflict, "The {account} has changed meanwhile. Sync and try again.")
    }

    /// The person is in this account already.
    pub fn already_member(account: Id, detail: &'static str) -> Self {
        Self { account: Some(account), ..Self::new(ErrorCode::AlreadyMember, detail) }
    }

    /// A fault of the server's own. The cause goes to the log only.
    pub fn internal(cause: impl fmt::Display) -> Self {
        tracing::error!(%cause, "internal error");
        Self::new(ErrorCode::Internal, "The server ran into a fault. Its log has the cause.")
    }

    /// Says which of the code's causes it was.
    pub fn because(self, reason: Reason) -> Self {
        Self { reason: Some(reason), ..self }
    }

    /// Adds a `Retry-After` header.
    pub fn retry_after(self, seconds: u64) -> Self {
        Self { retry_after: Some(seconds), ..self }
    }

    /// Adds the page of a sync that the sender of a stale commit would ask for next.
    pub fn with_missed(self, page: Option<Vec<u8>>) -> Self {
        Self { missed: page.map(Bytes), ..self }
    }

    /// For the rare refusal where HTTP has a more exact status than the code's.
    pub fn with_status(self, status: StatusCode) -> Self {
        Self { status: status.as_u16(), ..self }
    }

    /// Why an invitation lets nobody in.
    pub fn invitation(code: ErrorCode) -> Self {
        let detail = match code {
            ErrorCode::InviteExpired => "This invitation has expired. Ask for a new one.",
            ErrorCode::InviteUsed => "This invitation has been used. Ask for a new one.",
            ErrorCode::InviteRevoked => "This invitation was withdrawn. Ask for a new one.",
            ErrorCode::InviteUnconfirmed => {
                "This invitation is paused, as happens when the server is restored from a backup. Ask the person \
                 who sent it to confirm it, or to make a new one."
            }
            ErrorCode::InviteEmailMismatch => {
                "This invitation was sent to another address. Use that address, or ask for a new invitation."
            }
            ErrorCode::InviteAccountMismatch => {
                "This invitation is for another {account} than the one that the request names. Ask for \
                 a new one."
            }
            _ => "This invitation is unknown, or its {account} was deleted. Check it, or ask for a new one.",
        };
        Self::new(code, detail)
    }

    /// What the protocol's refusal of `field` means to the caller.
    pub fn refused(field: &str, error: Error) -> Self {
        let violation = match error {
            Error::Violation(violation) => violation,
            Error::WrongHead(_) => return Self::head_moved(),
            other => return Self::invalid(field, other),
        };
        match violation {
            Violation::RotationDue => {
                Self::new(ErrorCode::Conflict, "Someone has left. Rotate the key, then write again.")
            }
            Violation::NotAMember => Self::no_member(),
            Violation::NotAllowed => Self::forbidden(),
            Violation::OwnerNeeded => {
                Self::new(ErrorCode::Forbidden, "The {account} needs its owner. Transfer ownership first.")
            }
            Violation::UnknownMember => Self::not_found("member"),
            Violation::UnknownInvitation => Self::not_found("invitation"),
            Violation::InvitationRevoked => Self::invitation(ErrorCode::InviteRevoked),
            Violation::InvitationUsed => Self::invitation(ErrorCode::InviteUsed),
            Violation::InvitationExpired => Self::invitation(ErrorCode::InviteExpired),
            Violation::WrongAccount => Self::invitation(ErrorCode::InviteAccountMismatch),
            Violation::AlreadyMember
            | Violation::WrongWayIn
            | Violation::WrongEpoch
            | Violation::WrongGrants
            | Violation::Incomplete => Self::invalid(field, violation),
        }
    }
}

impl From<DbError> for ApiError {
    fn from(error: DbError) -> Self {
        let detail = if error.is_full() {
            "The server's disk is full. Try again once its operator has made room."
        } else if error.is_outage() {
            "The server cannot use its database just now. Try again shortly."
        } else {
            return Self::internal(error);
        };
        tracing::error!(cause = %error, "the database is unavailable");
        Self::new(ErrorCode::Unavailable, detail).retry_after(1)
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let detail = self.to_string();
        let problem = Problem {
            status: status.as_u16(),
            title: status.canonical_reason().unwrap_or_default().to_owned(),
            code: self.code,
            template: (self.detail != detail).then(|| self.detail.into_owned()),
            detail,
            reason: self.reason,
            missed: self.missed,
            account_id: self.account,
        };
        let content_type = [(header::CONTENT_TYPE, HeaderValue::from_static("application/problem+json"))];
        let mut response = (status, content_type, serde_json::json!(problem).to_string()).into_response();
        if let Some(seconds) = self.retry_after {
            response.headers_mut().insert(header::RETRY_AFTER, seconds.into());
        }
        if status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response.extensions_mut().insert(self.code);
        response
    }
}
