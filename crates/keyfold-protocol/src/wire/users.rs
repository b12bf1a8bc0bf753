use super::{LoginFinish, LoginOffer, NewPassword, NewUnlock};
use crate::{Bytes, Id};

wire! {
    /// Answer of `GET /me` and `PATCH /me`.
    #[serde(rename_all = "camelCase")]
    pub struct Me {
        /// The current identity.
        pub id: Id,
        /// This sign-in's public name, which proofs are bound to.
        pub session_id: String,
        /// The address, in canonical form.
        pub email: String,
        /// The name that others see.
        pub name: String,
        /// Whether the address was proved.
        pub email_verified: bool,
        /// Whether the user has said that the recovery key is saved.
        pub recovery_key_saved: bool,
        /// False for someone who has signed up with a passkey, and set no passphrase since.
        pub has_password: bool,
        /// The identity provider that this user must sign in through.
        pub provider: Option<String>,
        /// The `sub` of their JWT, if they have come by the app's own login.
        pub external_id: Option<String>,
        /// Seeds of earlier identities that were restored, each wrapped under the current one.
        pub restored_seeds: Vec<Bytes>,
        /// True while a reset has left an identity that its recovery key could restore.
        pub has_earlier_identity: bool,
        /// True while another sign-up names this address, and has not proved it.
        pub has_other_sign_up: bool,
    }

    /// Body of `PATCH /me`.
    #[serde(rename_all = "camelCase")]
    pub struct MeChange {
        /// A new name.
        pub name: Option<String>,
        /// Whether the recovery key is saved.
        pub recovery_key_saved: Option<bool>,
    }

    /// Body of `DELETE /me` (action `delete-user`) and `DELETE /accounts/{id}` (`delete-account`).
    pub struct Confirmation {
        /// A proof over the session id, by the current identity: a bearer token alone is not enough.
        pub proof: Bytes,
    }

    /// Body of `POST /me/verification/confirm`.
    pub struct VerificationCode {
        /// The 6 digits in the mail, as typed.
        pub code: String,
    }

    /// Body of `POST /verifications`, which needs no sign-in.
    pub struct VerificationLink {
        /// The fragment of the mailed link `<public url>/verify#<token>`.
        pub token: String,
    }

    /// Body of `PUT /me/password`, which ends the user's other sign-ins.
    pub struct PasswordChange {
        /// A login with the present password, begun at `POST /me/logins`.
        pub login: LoginFinish,
        /// The new password.
        pub password: NewPassword,
    }

    /// Body of `PUT /me/recovery-key`, which needs a fresh sign-in, and marks the key as not yet saved.
    pub struct RecoveryKeyChange {
        /// A `replace-recovery-key` proof over the session id.
        pub proof: Bytes,
        /// The new key.
        pub recovery: NewUnlock,
    }

    /// Body of `POST /me/identities/search`, which changes nothing. One of the two is needed.
    pub struct IdentitySearch {
        /// The OPAQUE credential request for an earlier password.
        pub request: Option<Bytes>,
        /// The lookup credential of an earlier recovery key or passkey.
        pub lookup: Option<Bytes>,
    }

    /// Answer of `POST /me/identities/search`.
    #[serde(rename_all = "camelCase")]
    pub struct IdentityFound {
        /// The seed, wrapped under the credential.
        pub wrapped_seed: Bytes,
        /// For a password: the login that proves it.
        pub login: Option<LoginOffer>,
    }

    /// Body of `POST /me/identities`: puts an identity from before a reset, or of another sign-up with the same
    /// address, in use beside the current one. It needs `login` or `lookup`.
    #[serde(rename_all = "camelCase")]
    pub struct IdentityRestore {
        /// A login with that identity's password, begun at `POST /me/identities/search`.
        pub login: Option<LoginFinish>,
        /// The lookup credential of its recovery key or passkey.
        pub lookup: Option<Bytes>,
        /// Its seed, wrapped under the current identity.
        pub wrapped_seed: Bytes,
    }

    /// Body of `POST /me/passkeys`.
    pub struct NewPasskey {
        /// An `add-passkey` proof over the session id.
        pub proof: Bytes,
        /// The user's name for it.
        pub label: String,
        /// What its PRF output unlocks.
        pub unlock: NewUnlock,
    }

    /// A passkey of the current identity; `DELETE /me/passkeys/{id}` removes it.
    #[serde(rename_all = "camelCase")]
    pub struct PasskeyRow {
        /// Its public name.
        pub id: String,
        /// The user's name for it.
        pub label: String,
        /// When it was added.
        pub created_at: u64,
    }

    /// Answer of `GET /me/passkeys`.
    pub struct PasskeyPage {
        /// The rows.
        pub items: Vec<PasskeyRow>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }

    /// A sign-in; `DELETE /me/sessions/{id}` ends it.
    #[serde(rename_all = "camelCase")]
    pub struct SessionRow {
        /// Its public name.
        pub id: String,
        /// Browser and system, in a few words.
        pub device: String,
        /// When it began.
        pub created_at: u64,
        /// When it was last used, to the hour.
        pub last_used_at: u64,
    }

    /// Answer of `GET /me/sessions`.
    pub struct SessionPage {
        /// The rows.
        pub items: Vec<SessionRow>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }
}
