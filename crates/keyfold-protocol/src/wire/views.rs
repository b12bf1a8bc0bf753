//! Verified facts, as the wasm module hands them to the SDK.

use super::InvitationStatus;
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
        /// If it was withdrawn: the place among the events of the one that did so.
        pub revoked_by: Option<u32>,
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
        /// A member's place went to their new keys.
        Replace,
        /// An admin removed an owner who had gone, and became the owner.
        TakeOver,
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
        /// With a replacement: the identity that went.
        pub replaces: Option<Id>,
        /// The invitation involved.
        pub invitation_id: Option<Id>,
        /// The role given.
        pub role: Option<Role>,
    }

    /// What removing a member does to the invitations.
    #[serde(rename_all = "camelCase")]
    pub struct ClosingView {
        /// Those that it withdraws.
        pub revoked: Vec<Id>,
        /// Links that hold the key, and that its author may not withdraw.
        pub still_open: Vec<Id>,
    }

    /// Where an invitation stands.
    #[serde(rename_all = "camelCase")]
    pub struct StandingView {
        /// Its state.
        pub status: InvitationStatus,
        /// Whether the current key is sealed to it.
        pub holds_key: bool,
    }

    /// A `replace` entry.
    pub struct ReplacementView {
        /// The identity that went.
        pub old: Id,
        /// The identity that took its place.
        pub new: Id,
        /// The member who vouched; absent if the old identity signed.
        pub voucher: Option<Id>,
        /// The identity that the old one's records count as written by.
        pub heir: Id,
    }

    /// What approving a signed request would do.
    #[serde(rename_all = "camelCase")]
    pub struct RequestView {
        /// The role that it gives.
        pub role: Role,
        /// With a join: the invitation that it is signed for.
        pub invitation_id: Option<Id>,
        /// With a return: the member whose place it takes.
        pub replaces: Option<Id>,
        /// Whether this member may approve it.
        pub can_approve: bool,
    }

    /// An entry that takes back access which a restored backup gave.
    pub struct MendView {
        /// `remove`, `change_role` or `revoke`.
        pub kind: EventKind,
        /// The member or invitation.
        pub id: Id,
        /// The role to give.
        pub role: Option<Role>,
    }

    /// How the server's log differs from this device's. The lists are those of `Divergence`.
    #[serde(rename_all = "camelCase")]
    pub struct DivergenceView {
        /// Members who had gone.
        pub undone_removals: Vec<Id>,
        /// Members whose role was lower.
        pub undone_demotions: Vec<Id>,
        /// Invitations that had closed and are open.
        pub reopened_invitations: Vec<Id>,
        /// Other members who did not rightly come in.
        pub unknown_members: Vec<Id>,
        /// Open invitations that only the server's log has, and that are not sound.
        pub unknown_invitations: Vec<Id>,
        /// Members whom only this device's log has.
        pub missing_members: Vec<Id>,
        /// Members and invitations through which someone reads who was shut out.
        pub unsafe_access: Vec<Id>,
        /// Those of them that this member cannot take back.
        pub blockers: Vec<Id>,
        /// The next entry for this member to sign.
        pub next: Option<MendView>,
        /// A commit that both histories hold.
        pub common_commit: u64,
        /// How many keys this device holds that the server's history does not lead to.
        pub lost_keys: u32,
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
