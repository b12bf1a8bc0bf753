use super::Me;
use crate::{Bytes, Id};

wire! {
    /// Answer of `GET /config`.
    #[serde(rename_all = "camelCase")]
    pub struct ServerConfig {
        /// The version of the API that the server speaks.
        pub format_version: u8,
        /// The server's clock.
        pub now: u64,
        /// Where the server's own pages are, with no trailing slash.
        pub public_url: String,
        /// Where the app's pages are, with no trailing slash.
        pub app_url: String,
        /// The app's page for invitations.
        pub invite_url: String,
        /// False when the server has no way to send mail.
        pub sends_mail: bool,
        /// Whether a sign-up is mailed a code. False without mail, and when the operator has switched that off.
        pub verifies_email: bool,
        /// Whether an invitation that is bound to an address admits only someone who has verified it.
        pub requires_verified_email: bool,
        /// False when only invitees may sign up.
        pub open_sign_up: bool,
        /// False when new users must come through a provider or the app's own login.
        pub password_sign_up: bool,
        /// For how many days history is kept.
        pub history_days: u32,
        /// The identity providers on offer.
        pub providers: Vec<Provider>,
    }

    /// An OpenID Connect provider.
    pub struct Provider {
        /// The name to start a sign-in with.
        pub id: String,
        /// The text of its button.
        pub label: String,
    }

    /// Body of `POST /registrations` and `POST /me/logins`: the client's first OPAQUE message.
    pub struct PasswordStart {
        /// The blinded password.
        pub request: Bytes,
    }

    /// Answer of `POST /registrations`.
    #[serde(rename_all = "camelCase")]
    pub struct RegistrationStarted {
        /// The random OPAQUE credential identifier that the response was made for.
        pub credential_id: Id,
        /// The OPAQUE registration response.
        pub response: Bytes,
    }

    /// A password, as the server keeps it.
    #[serde(rename_all = "camelCase")]
    pub struct NewPassword {
        /// From `POST /registrations`.
        pub credential_id: Id,
        /// The OPAQUE registration upload.
        pub record: Bytes,
        /// The identity's seed, wrapped under the OPAQUE export key.
        pub wrapped_seed: Bytes,
    }

    /// A recovery key or passkey, as the server keeps it.
    #[serde(rename_all = "camelCase")]
    pub struct NewUnlock {
        /// SHA-256 of the lookup credential that is derived from it.
        pub lookup_hash: Id,
        /// The identity's seed, wrapped under it.
        pub wrapped_seed: Bytes,
    }

    /// A fresh identity and its first two ways of unlocking.
    #[serde(rename_all = "camelCase")]
    pub struct NewIdentity {
        /// The Ed25519 public key.
        pub signing_key: Bytes,
        /// The X-Wing public key.
        pub sealing_key: Bytes,
        /// A `register` proof over the hex form of the password's credential identifier, or the passkey's hash.
        pub proof: Bytes,
        /// The password or passphrase.
        pub password: Option<NewPassword>,
        /// In its place, at a sign-up only.
        #[cfg_attr(feature = "typescript", ts(optional))]
        pub passkey: Option<NewUnlock>,
        /// The recovery key.
        pub recovery: NewUnlock,
    }

    /// Body of `POST /users`.
    #[serde(rename_all = "camelCase")]
    pub struct SignUp {
        /// The address as typed. With a ticket, the provider's address counts instead.
        pub email: Option<String>,
        /// The name that others see.
        pub name: String,
        /// The keys.
        pub identity: NewIdentity,
        /// The lookup credential of an invitation, checked before the user is made and not used up.
        pub invitation: Option<Bytes>,
        /// A ticket from an identity provider, which the user must then always sign in through.
        pub ticket: Option<String>,
    }

    /// Body of `POST /logins`.
    pub struct LoginStart {
        /// Who is signing in, unless a ticket says so.
        pub email: Option<String>,
        /// A ticket from an identity provider.
        pub ticket: Option<String>,
        /// The OPAQUE credential request.
        pub request: Bytes,
    }

    /// Answer of `POST /logins` and `POST /me/logins`. An unknown address gets a lookalike.
    #[serde(rename_all = "camelCase")]
    pub struct LoginStarted {
        /// Names this attempt; good once.
        pub login_id: String,
        /// The OPAQUE credential response.
        pub response: Bytes,
    }

    /// Body of `POST /sessions`.
    #[serde(rename_all = "camelCase")]
    pub struct LoginFinish {
        /// From the start of the login.
        pub login_id: String,
        /// The OPAQUE credential finalization.
        pub finalization: Bytes,
    }

    /// Answer of every route that signs in.
    #[serde(rename_all = "camelCase")]
    pub struct SignedIn {
        /// The bearer token.
        pub token: String,
        /// The seed, wrapped for the way of unlocking that was used.
        pub wrapped_seed: Bytes,
        /// The user.
        pub me: Me,
    }

    /// Body of `POST /sessions/passkey` and `POST /recoveries`.
    pub struct Unlock {
        /// The lookup credential derived from the passkey or recovery key.
        pub lookup: Bytes,
        /// Needed to sign in by passkey when the user belongs to an identity provider.
        pub ticket: Option<String>,
    }

    /// Answer of `POST /recoveries`, which changes nothing.
    #[serde(rename_all = "camelCase")]
    pub struct RecoveryFound {
        /// The seed, wrapped under the recovery key.
        pub wrapped_seed: Bytes,
    }

    /// Body of `POST /recoveries/finish`: makes the key's identity current and ends all other sign-ins.
    pub struct RecoveryFinish {
        /// The lookup credential derived from the recovery key.
        pub lookup: Bytes,
        /// The new password.
        pub password: NewPassword,
        /// Needed when the user belongs to an identity provider.
        pub ticket: Option<String>,
    }

    /// Body of `POST /resets`, which mails `<public url>/reset#<token>` and answers alike for any address.
    pub struct ResetStart {
        /// A verified address.
        pub email: String,
    }

    /// Body of `POST /resets/finish`: sets the user's identities aside and ends all their sign-ins.
    pub struct ResetFinish {
        /// From the mail.
        pub token: String,
        /// The identity to go on with.
        pub identity: NewIdentity,
        /// Needed when the user belongs to an identity provider.
        pub ticket: Option<String>,
    }

    /// Body of `POST /sso/start`.
    #[serde(rename_all = "camelCase")]
    pub struct ProviderStart {
        /// The provider's id.
        pub provider: String,
        /// SHA-256 of a random verifier that stays in this browser.
        pub challenge: Id,
        /// The page to come back to, under the public URL or on an allowed origin. It is opened with
        /// `#state=…&code=…`, or `#state=…&error=…`.
        pub return_to: String,
    }

    /// Answer of `POST /sso/start`.
    pub struct ProviderStarted {
        /// Where to send the browser.
        pub url: String,
    }

    /// Body of `POST /sso/finish`.
    pub struct ProviderFinish {
        /// From the return address.
        pub state: String,
        /// From the return address.
        pub code: String,
        /// The bytes whose hash began this sign-in.
        pub verifier: Bytes,
    }

    /// Body of `POST /sso/jwt`, and of `POST /sessions/vouch`, which always renews.
    pub struct JwtLogin {
        /// A token of the host app's own login.
        pub jwt: String,
        /// The client will go on showing tokens at `POST /sessions/vouch`. From then on, each of this user's sign-ins
        /// that came by a JWT rests whenever it has shown none for the vouching period.
        #[serde(default)]
        pub renews: bool,
    }

    /// Answer of `POST /sso/finish` and `POST /sso/jwt`: the provider's word, which unlocks nothing.
    #[serde(rename_all = "camelCase")]
    pub struct Ticket {
        /// Good for a few minutes, until it has led to a sign-in.
        pub ticket: String,
        /// True when it leads to a user: one linked before, or one with the same address, verified on both sides.
        pub registered: bool,
        /// Whether that user has a password or passphrase.
        pub has_password: bool,
        /// Whether they have a passkey, on any device.
        pub has_passkey: bool,
        /// The address, as the provider gives it.
        pub email: String,
        /// The name, if the provider gives one.
        pub name: Option<String>,
    }
}
