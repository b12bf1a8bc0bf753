//! Reads the few structured values that JavaScript passes in. Serde's deserializer would do the same, but
//! the wording of its errors, which is never shown, costs the download a twentieth of its size.

use js_sys::{Array, Reflect};
use keyfold_protocol::{
    Attestation, Bytes, Id, ProofAction, Role,
    wire::{Heads, HeldGrant, InvitationDraft, InvitationStatus, JoinRequest, RecipientKey, Vacancy},
};
use wasm_bindgen::{JsCast, JsValue};

const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

pub(crate) trait FromJs: Sized {
    fn from_js(value: &JsValue) -> Option<Self>;
}

/// Implements [`FromJs`] for each type, by an expression of the value.
macro_rules! readers {
    ($value:ident; $($type:ty => $read:expr,)*) => {
        $(impl FromJs for $type {
            fn from_js($value: &JsValue) -> Option<Self> {
                Some($read)
            }
        })*
    };
}

readers! { value;
    bool => value.as_bool()?,
    String => value.as_string()?,
    Id => value.as_string()?.parse().ok()?,
    Bytes => value.as_string()?.parse().ok()?,
    u32 => u64::from_js(value)?.try_into().ok()?,
    u64 => {
        let number = value.as_f64()?;
        Some(number as u64).filter(|whole| *whole as f64 == number && *whole <= MAX_SAFE_INTEGER)?
    },
    Role => match value.as_string()?.as_str() {
        "viewer" => Self::Viewer,
        "member" => Self::Member,
        "admin" => Self::Admin,
        "owner" => Self::Owner,
        _ => return None,
    },
    ProofAction => match value.as_string()?.as_str() {
        "register" => Self::Register,
        "replace-recovery-key" => Self::ReplaceRecoveryKey,
        "add-passkey" => Self::AddPasskey,
        "delete-user" => Self::DeleteUser,
        "delete-account" => Self::DeleteAccount,
        _ => return None,
    },
    Attestation => match value.as_string()?.as_str() {
        "end-sign-in" => Self::EndSignIn,
        "resume-sign-in" => Self::ResumeSignIn,
        "hold-identity" => Self::HoldIdentity,
        "change-address" => Self::ChangeAddress,
        "membership-token" => Self::MembershipToken,
        "ask-missing" => Self::AskMissing,
        "confirm-invitation" => Self::ConfirmInvitation,
        _ => return None,
    },
    InvitationStatus => match value.as_string()?.as_str() {
        "pending" => Self::Pending,
        "waiting" => Self::Waiting,
        "accepted" => Self::Accepted,
        "declined" => Self::Declined,
        "expired" => Self::Expired,
        "revoked" => Self::Revoked,
        _ => return None,
    },
    Vacancy => match value.as_string()?.as_str() {
        "superseded" => Self::Superseded,
        "withheld" => Self::Withheld,
        _ => return None,
    },
    Heads => Self {
        log_length: field(value, "logLength")?,
        log_head: field(value, "logHead")?,
        commit_seq: field(value, "commitSeq")?,
        commit_head: field(value, "commitHead")?,
    },
    HeldGrant => Self {
        epoch: field(value, "epoch")?,
        recipient: field(value, "recipient")?,
        sealed: field(value, "sealed")?,
        claim: field(value, "claim")?,
    },
    InvitationDraft => Self {
        role: field(value, "role")?,
        expires_at: field(value, "expiresAt")?,
        max_uses: field(value, "maxUses")?,
        approval: field(value, "approval")?,
        email: field(value, "email")?,
        account_name: field(value, "accountName")?,
        inviter_name: field(value, "inviterName")?,
        message: field(value, "message")?,
    },
    JoinRequest => Self { join: field(value, "join")?, sealing_key: field(value, "sealingKey")? },
    RecipientKey => Self {
        id: field(value, "id")?,
        sealing_key: field(value, "sealingKey")?,
        vacancy: field(value, "vacancy")?,
    },
}

impl<T: FromJs> FromJs for Option<T> {
    fn from_js(value: &JsValue) -> Option<Self> {
        if value.is_null_or_undefined() { Some(None) } else { T::from_js(value).map(Some) }
    }
}

impl<T: FromJs> FromJs for Vec<T> {
    fn from_js(value: &JsValue) -> Option<Self> {
        let mut items = Self::new();
        for item in value.dyn_ref::<Array>()?.iter() {
            items.push(T::from_js(&item)?);
        }
        Some(items)
    }
}

fn field<T: FromJs>(object: &JsValue, name: &str) -> Option<T> {
    T::from_js(&Reflect::get(object, &name.into()).ok()?)
}
