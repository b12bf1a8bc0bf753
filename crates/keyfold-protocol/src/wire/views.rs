//! Verified facts, as the wasm module hands them to the SDK.

use crate::{Id, Role};

wire! {
    /// A member, according to the log.
    #[serde(rename_all = "camelCase")]
    pub struct MemberView {
        /// The identity.
        pub id: Id,
        /// Their role.
        pub role: Role,
        /// When they joined, by the signer's clock.
        pub since: u64,
    }

    /// An invitation, according to the log.
    #[serde(rename_all = "camelCase")]
    pub struct InvitationView {
        /// The hash of its entry.
        pub id: Id,
        /// The inviter.
        pub author: Id,
        /// The role that it gives.
        pub role: Role,
        /// When it was made.
        pub created_at: u64,
        /// When it ends.
        pub expires_at: Option<u64>,
        /// How often it may be used.
        pub max_uses: u32,
        /// How many have joined by it.
        pub uses: u32,
        /// Whether an admin must admit the person.
        pub approval: bool,
        /// Whether it was withdrawn.
        pub revoked: bool,
    }

    /// The kinds of log entry.
    #[derive(Copy, Debug, PartialEq, Eq)]
    #[serde(rename_all = "snake_case")]
    pub enum EventKind {
        /// The account began.
        Create,
        /// An invitation was made.
        Invite,
        /// An invitation was withdrawn.
        Revoke,
        /// Someone came in by a link or code.
        Join,
        /// Someone's request was approved.
        Admit,
        /// A member's role changed.
        ChangeRole,
        /// The account got another owner.
        Transfer,
        /// A member was removed.
        Remove,
        /// A member left.
        Leave,
        /// The key was replaced.
        Rotate,
    }

    /// One log entry, for an activity view.
    #[serde(rename_all = "camelCase")]
    pub struct EventView {
        /// What happened.
        pub kind: EventKind,
        /// When, by the signer's clock.
        pub at: u64,
        /// Who did it.
        pub actor: Id,
        /// The member that it was done to.
        pub subject: Option<Id>,
        /// The invitation involved.
        pub invitation_id: Option<Id>,
        /// The role given.
        pub role: Option<Role>,
    }

    /// A decrypted preview.
    #[serde(rename_all = "camelCase")]
    pub struct PreviewView {
        /// The account.
        pub account_id: Id,
        /// The invitation.
        pub invitation_id: Id,
        /// The inviter's identity.
        pub inviter_id: Id,
        /// The account's name.
        pub account_name: String,
        /// The inviter's name, as they gave it.
        pub inviter_name: String,
        /// The personal message.
        pub message: Option<String>,
        /// The role on offer.
        pub role: Role,
        /// When it ends.
        pub expires_at: Option<u64>,
        /// Whether an admin must admit the person.
        pub approval: bool,
        /// Whether only one address may accept.
        pub bound: bool,
    }

    /// What an inviter asks the wasm module for.
    #[serde(rename_all = "camelCase")]
    pub struct InvitationDraft {
        /// The role on offer.
        pub role: Role,
        /// When it ends.
        pub expires_at: Option<u64>,
        /// How often it may be used.
        pub max_uses: u32,
        /// Whether an admin must admit the person.
        pub approval: bool,
        /// The only address that may accept.
        pub email: Option<String>,
        /// The account's name.
        pub account_name: String,
        /// The inviter's name.
        pub inviter_name: String,
        /// The personal message.
        pub message: Option<String>,
    }

    /// A decrypted invitation note.
    pub struct NoteView {
        /// The token or code.
        pub token: String,
        /// The address that it was made for.
        pub email: Option<String>,
        /// The personal message.
        pub message: Option<String>,
    }
}
