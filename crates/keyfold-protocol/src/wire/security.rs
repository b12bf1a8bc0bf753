use super::{LoginFinish, NewIdentity};
use crate::{Bytes, Id};

wire! {
    /// The kinds of change that can be provisional.
    #[derive(Copy, Debug, PartialEq, Eq)]
    #[serde(rename_all = "snake_case")]
    #[non_exhaustive]
    pub enum ChangeKind {
        /// The recovery key was replaced, before an upgrade from release 2.
        RecoveryKeyReplaced,
        /// A passkey was added.
        PasskeyAdded,
        /// A passkey was removed, before such an upgrade.
        PasskeyRemoved,
        /// A recovery key that is not settled has set a new password.
        Recovered,
        /// A credential that had been replaced, removed or put in doubt was used again.
        Revived,
        /// The login was reset by mail.
        Reset,
        /// The address was changed.
        EmailChanged,
        /// An account was deleted.
        AccountDeleted,
        /// The user was deleted.
        UserDeleted,
    }

    /// A change that can still be undone.
    #[serde(rename_all = "camelCase")]
    pub struct PendingChange {
        /// What was done.
        pub kind: ChangeKind,
        /// When.
        pub at: u64,
        /// When it becomes final.
        pub settles_at: u64,
        /// Browser and system of the device that did it.
        pub device: String,
    }

    /// An earlier identity's seed that only another earlier identity unwraps.
    #[serde(rename_all = "camelCase")]
    pub struct InheritedSeed {
        /// The identity that unwraps it, which the current one holds.
        pub wrapped_under: Id,
        /// The seed.
        pub wrapped_seed: Bytes,
    }

    /// Answer of `GET /me/security`.
    #[serde(rename_all = "camelCase")]
    pub struct Security {
        /// The waiting period, in milliseconds.
        pub waiting_period: u64,
        /// Whether this sign-in's changes settle at once.
        pub fresh: bool,
        /// The provisional changes, oldest first.
        pub changes: Vec<PendingChange>,
        /// A new address that waits to be proved.
        pub next_email: Option<String>,
        /// A mailed code for an address still works.
        pub has_code: bool,
        /// The seed under the present recovery key, for a device to keep beside its cache.
        pub recovery_seed: Option<Bytes>,
        /// The caller's identities that `POST /me/identity` has retired.
        pub retired: Vec<Id>,
        /// The accounts in which one of those is still a member.
        pub unsecured: Vec<Id>,
        /// The accounts in which a member has vouched for other keys in the place of the caller's.
        pub unseated: Vec<Id>,
        /// Seeds to be wrapped under the current identity, and sent to `POST /me/identities/inherited`.
        pub inherited: Vec<InheritedSeed>,
        /// The caller's identities that a reset has set aside, but for retired ones. The sign-in that a reset began
        /// can send the seed of one to that route too, until the reset settles.
        pub set_aside: Vec<Id>,
        /// Whether deleting the user would leave an identity from before a reset, with the name and address.
        pub earlier_login_stays: bool,
    }

    /// Answer of `POST /logins`. An unknown address gets a lookalike.
    #[serde(rename_all = "camelCase")]
    pub struct LoginOffer {
        /// Names this attempt; good once.
        pub login_id: String,
        /// The OPAQUE credential response.
        pub response: Bytes,
        /// If the password does not fit, there is an earlier one to try with the next `?earlier=`.
        pub more: bool,
    }

    /// Body of `POST /sessions/missed`.
    pub struct MissedSignIn {
        /// The identity that the sign-in was to be for.
        pub id: Id,
    }

    /// Body of `POST /me/confirmations`, which makes a sign-in fresh. One of the two is needed.
    pub struct Reconfirmation {
        /// A login with the present password, begun at `POST /me/logins`.
        pub login: Option<LoginFinish>,
        /// The lookup credential of a recovery key or passkey.
        pub lookup: Option<Bytes>,
    }

    /// An earlier identity's seed, wrapped under the current one.
    #[serde(rename_all = "camelCase")]
    pub struct HeldSeed {
        /// The earlier identity.
        pub id: Id,
        /// Its seed.
        pub wrapped_seed: Bytes,
        /// Its `hold-identity` attestation over the session id and then `wrappedSeed` as it is written here.
        pub proof: Bytes,
    }

    /// Body of `POST /me/identity`, which needs a fresh sign-in.
    pub struct SecureIdentity {
        /// The identity to go on with.
        pub identity: NewIdentity,
        /// The seeds of the present identity and of all that it holds, wrapped under the new one.
        pub seeds: Vec<HeldSeed>,
    }

    /// Body of `PUT /me/address`.
    pub struct AddressChange {
        /// The new address, as typed.
        pub email: String,
        /// A `change-address` attestation over the session id and then `email`.
        pub proof: Bytes,
    }
}
