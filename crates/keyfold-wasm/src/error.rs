//! Turns errors into JavaScript ones with a stable `code`.

use std::cell::RefCell;

use js_sys::{Function, Reflect};
use keyfold_crypto::Error;
use keyfold_protocol::{Error as ProtocolError, Violation};
use wasm_bindgen::prelude::*;

pub(crate) type Result<T> = std::result::Result<T, Failure>;

thread_local! {
    static FACTORY: RefCell<Option<Function>> = const { RefCell::new(None) };
}

/// Has errors made by `factory(code, template, reason)`, so that they are of the SDK's own class.
#[wasm_bindgen(js_name = setErrorFactory)]
pub fn set_error_factory(factory: Function) {
    FACTORY.set(Some(factory));
}

/// An error on its way to JavaScript.
#[derive(Debug)]
pub struct Failure {
    /// One of the SDK's error codes.
    pub code: &'static str,
    /// With `{account}` for that word.
    message: String,
    reason: Option<&'static str>,
}

impl Failure {
    pub(crate) fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), reason: None }
    }

    pub(crate) fn with_advice(mut self, code: &str, advice: &str) -> Self {
        self.message.push_str(if self.code == code { advice } else { "" });
        self
    }

    /// For bytes that the caller supplied, where no server is to blame.
    pub(crate) fn of_caller(error: impl Into<Error>) -> Self {
        let error = error.into();
        let failure = Self::from(error.clone());
        match error {
            Error::Protocol(ProtocolError::BadKey) => {
                Self::new("invalid_request", "This public key is not usable.")
            }
            _ if failure.code == "tampered" => {
                Self::new("decryption_failed", format!("Decryption failed: {error}."))
            }
            _ => failure,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let (code, before, after) = match &error {
            Error::Invite(_) => ("invite_malformed", "", ""),
            Error::RecoveryKey(_) => ("recovery_key_malformed", "", ""),
            Error::WrongPassword => ("invalid_credentials", "", ""),
            Error::Misuse(_) => ("invalid_request", "", ""),
            Error::Randomness => ("internal", "", ""),
            Error::OutOfMemory => ("out_of_memory", "", ""),
            Error::Refused(rule) => return refusal(*rule),
            Error::Retired => {
                let message = "Nothing was written, because this {account} has keys of yours that a lost device holds, \
                               as happens after a backup is restored. Report the lost device again.";
                return Self { reason: Some("retired"), ..Self::new("forbidden", message) };
            }
            Error::Protocol(ProtocolError::Rewritten) => {
                let message = "The server's history of this {account} lacks changes that this device has seen, as \
                               happens after a backup is restored. Nothing was changed on this device.";
                return Self::new("history_rewritten", message);
            }
            Error::Protocol(ProtocolError::Departed { replaced: true }) => {
                let message = "Your keys in this {account} have been replaced with new ones. If you did not ask for \
                               that, someone else has your place: tell the other members at once.";
                return Self::new("forbidden", message);
            }
            Error::Protocol(ProtocolError::Departed { .. }) => return refusal(Violation::NotAMember),
            Error::Protocol(ProtocolError::Unverified(_)) => ("internal", "Keyfold stopped because ", "."),
            Error::Protocol(ProtocolError::UnsupportedVersion(_)) => {
                ("unsupported_version", "This app cannot read the data: ", ". Reload or update the app.")
            }
            Error::Protocol(_) | Error::Decryption | Error::Mismatch(_) | Error::MissingKey(_) => {
                ("tampered", "The server's answer failed verification and was not used: ", ".")
            }
        };
        Self::new(code, format!("{before}{error}{after}"))
    }
}

impl From<ProtocolError> for Failure {
    fn from(error: ProtocolError) -> Self {
        Error::from(error).into()
    }
}

impl From<Failure> for JsValue {
    fn from(Failure { code, message, reason }: Failure) -> Self {
        let made = FACTORY.with_borrow(|factory| {
            factory
                .as_ref()?
                .call3(&JsValue::NULL, &code.into(), &message.as_str().into(), &reason.into())
                .ok()
        });
        made.unwrap_or_else(|| {
            let error = js_sys::Error::new(&message);
            _ = Reflect::set(&error, &"code".into(), &code.into());
            error.into()
        })
    }
}

/// What a person is told when the account's rules do not allow their own step.
fn refusal(rule: Violation) -> Failure {
    let (code, message) = match rule {
        Violation::NotAMember => {
            ("forbidden", "You are no longer a member of this {account}. Ask for a new invitation.")
        }
        Violation::NotAllowed => {
            ("forbidden", "Your role in this {account} does not allow this. Ask its owner.")
        }
        Violation::OwnerNeeded => {
            ("forbidden", "The {account} needs its owner. First transfer ownership to another member.")
        }
        Violation::UnknownMember => {
            ("not_found", "That person is not a member of this {account}. Look at the list of members again.")
        }
        Violation::AlreadyMember => {
            ("already_member", "That person is a member already, and needs no invitation.")
        }
        Violation::UnknownInvitation => (
            "invite_not_found",
            "This {account} has no such invitation. Look at the list of invitations again.",
        ),
        Violation::InvitationRevoked => {
            ("invite_revoked", "This invitation was withdrawn. A new one is needed.")
        }
        Violation::InvitationUsed => {
            ("invite_used", "This invitation has been used already. A new one is needed.")
        }
        Violation::InvitationExpired => {
            ("invite_expired", "This invitation has expired. A new one is needed.")
        }
        Violation::WrongWayIn | Violation::WrongAccount => (
            "forbidden",
            "This does not fit the invitation's {account} or terms. A new invitation is needed.",
        ),
        Violation::RotationDue => (
            "forbidden",
            "Someone's access has ended, so the {account}'s key must be replaced first. Try again.",
        ),
        Violation::WrongEpoch | Violation::WrongGrants | Violation::Incomplete => {
            ("forbidden", "This change does not fit the {account} as it is now. Reload and try again.")
        }
    };
    Failure { reason: (rule == Violation::NotAllowed).then_some("role"), ..Failure::new(code, message) }
}
