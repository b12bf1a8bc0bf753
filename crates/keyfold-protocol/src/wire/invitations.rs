use super::SealedKey;
use crate::{Bytes, Id, Role};

wire! {
    /// Body and answer of `POST /accounts/{id}/invitees`, which changes nothing. It gives an owner or admin
    /// the canonical form of an address, or `already_member`.
    pub struct Invitee {
        /// The address.
        pub email: String,
    }

    /// Body of `POST /accounts/{id}/invitations`. Sending it again is harmless.
    #[serde(rename_all = "camelCase")]
    pub struct NewInvitation {
        /// The `invite` entry, whose hash is the invitation's id.
        pub entry: Bytes,
        /// SHA-256 of the lookup credential.
        pub lookup_hash: Id,
        /// The invitation's X-Wing public key; absent when it needs approval.
        pub sealing_key: Option<Bytes>,
        /// The current key, sealed to that; absent when it needs approval.
        pub grant: Option<Bytes>,
        /// The encrypted preview.
        pub preview: Bytes,
        /// The token and message, encrypted to the author alone.
        pub note: Bytes,
        /// The same under the account's key, so that any admin can mail it. Only with approval.
        pub admin_note: Option<Bytes>,
        /// The only address that may accept; present exactly when the entry says that it is bound.
        pub email: Option<String>,
        /// Asks the server to mail it. Only with approval and an address.
        pub mail: Option<InvitationMail>,
    }

    /// What the server needs to mail an invitation; the body of `POST …/{invitation}/resend`.
    #[serde(rename_all = "camelCase")]
    pub struct InvitationMail {
        /// The token, which opens no key.
        pub token: String,
        /// The account's name.
        pub account_name: String,
        /// The inviter's message.
        pub message: Option<String>,
        /// The host app's invitation page, on an allowed origin; by default `<public url>/invite`.
        pub invite_url: Option<String>,
    }

    /// Body of `POST …/{invitation}/confirm`. Sending it again is harmless.
    pub struct InvitationConfirmation {
        /// The current key, sealed to the invitation; absent when it needs approval.
        pub key: Option<SealedKey>,
        /// The admin's attestation of the sign-in's id and the invitation's.
        pub proof: Bytes,
    }

    /// The state of an invitation at the moment of reading. Used up comes first, then revoked, then expired;
    /// but revoking one that has a request waiting makes it revoked.
    #[derive(Copy, Debug, PartialEq, Eq)]
    #[serde(rename_all = "snake_case")]
    pub enum InvitationStatus {
        /// It can be accepted.
        Pending,
        /// Requests have used it up, and one of them waits for approval.
        Waiting,
        /// It is used up.
        Accepted,
        /// Requests have used it up and none was approved, or the person whose inbox it was in has turned it down.
        Declined,
        /// Its time has passed.
        Expired,
        /// It was withdrawn.
        Revoked,
    }

    /// Where a mail is.
    #[derive(Copy, Debug, PartialEq, Eq)]
    #[serde(rename_all = "snake_case")]
    pub enum DeliveryState {
        /// Not tried yet.
        Queued,
        /// Not delivered so far; it will be tried again.
        Retrying,
        /// The mail server took it.
        Sent,
        /// Refused, or given up on.
        Failed,
    }

    /// How an invitation's newest mail fared.
    pub struct Delivery {
        /// Where it is.
        pub state: DeliveryState,
        /// Why it was not delivered.
        pub detail: Option<String>,
    }

    /// An invitation, as members see it.
    #[serde(rename_all = "camelCase")]
    pub struct InvitationRow {
        /// The hash of its entry.
        pub id: Id,
        /// Its state.
        pub status: InvitationStatus,
        /// The role that it gives.
        pub role: Role,
        /// The address that it is bound to, or that of the person whose inbox it is in.
        pub email: Option<String>,
        /// The inviter's identity.
        pub invited_by: Id,
        /// When it was made.
        pub created_at: u64,
        /// When it ends.
        pub expires_at: Option<u64>,
        /// How often it may be used.
        pub max_uses: u32,
        /// How often it was; a request counts as a use.
        pub uses: u32,
        /// Whether an admin must admit the person.
        pub approval: bool,
        /// It is from a restored backup, and admits nobody until an admin confirms it.
        pub unconfirmed: bool,
        /// The bundle that it is a part of, and without which it admits nobody.
        pub bundle_id: Option<Id>,
        /// That bundle was declined or withdrawn, so an admin's device should revoke this.
        pub abandoned: bool,
        /// How its mail fared, if it was mailed.
        pub delivery: Option<Delivery>,
        /// For its author, while it is pending.
        pub note: Option<Bytes>,
        /// For the owner and admins, while it is pending.
        pub admin_note: Option<Bytes>,
    }

    /// Answer of `GET /accounts/{id}/invitations`, newest first. `?pending=true` leaves out the others.
    pub struct InvitationPage {
        /// The rows.
        pub items: Vec<InvitationRow>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }

    /// Body of `POST /invitations/preview` and of `POST /invitations/check`, which tells someone signed in
    /// whether accepting would be refused. Neither changes anything.
    pub struct InvitationLookup {
        /// The lookup credential.
        pub lookup: Bytes,
    }

    /// Answer of `POST /invitations/preview`.
    pub struct InvitationPreview {
        /// The encrypted preview.
        pub preview: Bytes,
        /// The server's clock.
        pub now: u64,
        /// True when it is the cover of a bundle, which `POST /bundles/take` opens.
        pub bundle: bool,
    }

    /// Body of `POST /invitations/accept`. Sending it again is harmless.
    pub struct Accept {
        /// The lookup credential.
        pub lookup: Bytes,
        /// The `join` entry. With approval it is kept as a request.
        pub join: Bytes,
        /// The token, encrypted by the joiner to themselves, in case this device never sees the answer.
        pub claim: Bytes,
    }

    /// What accepting led to.
    #[derive(Copy, Debug, PartialEq, Eq)]
    #[serde(rename_all = "snake_case")]
    pub enum AcceptStatus {
        /// The caller is a member; the sealed key comes with the first sync.
        Joined,
        /// An admin must admit the caller.
        AwaitingApproval,
    }

    /// Answer of `POST /invitations/accept` and `POST /invitations/check`.
    #[serde(rename_all = "camelCase")]
    pub struct Accepted {
        /// What it led to, or would lead to.
        pub status: AcceptStatus,
        /// A request of the caller's by this invitation was waiting already.
        pub asked: bool,
        /// The account.
        pub account_id: Id,
    }

    /// Answer of `GET /accounts/{id}/requests/{identity}`; `DELETE` there declines the request.
    #[serde(rename_all = "camelCase")]
    pub struct JoinRequest {
        /// The signed `join`.
        pub join: Bytes,
        /// The requester's X-Wing public key.
        pub sealing_key: Bytes,
    }

    /// A request of the caller's that has not led to membership.
    #[serde(rename_all = "camelCase")]
    pub struct OwnRequest {
        /// The claim sent with it, from which the client reads the preview.
        pub claim: Bytes,
        /// The invitation's encrypted preview.
        pub preview: Bytes,
        /// True once it was declined or its invitation revoked.
        pub declined: bool,
        /// Nobody answered it: it ended with its invitation.
        pub revoked: bool,
    }

    /// Requests to join or to return that the caller may answer, in one account.
    #[serde(rename_all = "camelCase")]
    pub struct Approvals {
        /// The account.
        pub account_id: Id,
        /// How many wait.
        pub count: u32,
    }

    /// Answer of `GET /me/approvals`.
    pub struct ApprovalsPage {
        /// The rows.
        pub items: Vec<Approvals>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }

    /// Answer of `GET /me/requests`.
    pub struct OwnRequestPage {
        /// The rows.
        pub items: Vec<OwnRequest>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }
}
