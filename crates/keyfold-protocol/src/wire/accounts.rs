use super::{Delivery, ReturnRequest};
use crate::{Bytes, Id, Role};

wire! {
    /// Body of `POST /accounts`. Sending it again is harmless.
    pub struct NewAccount {
        /// The `create` entry, whose hash is the account's id.
        pub entry: Bytes,
        /// The first key, sealed to the owner.
        pub grant: Bytes,
        /// The account's name, encrypted under the first key.
        pub name: Bytes,
    }

    /// Body of `PUT /accounts/{id}/name`. Sending it again is harmless.
    pub struct NewName {
        /// The signed naming.
        pub naming: Bytes,
    }

    /// An account of the caller's, and where its chains end.
    pub struct AccountHeads {
        /// The account.
        pub id: Id,
        /// Its heads.
        pub heads: Heads,
        /// How often it has been renamed, which only says when to look for a new name.
        pub renames: u32,
    }

    /// Answer of `GET /accounts`, oldest membership first.
    pub struct AccountPage {
        /// The rows.
        pub items: Vec<AccountHeads>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }

    /// An epoch's key, sealed to one member or invitation.
    pub struct Grant {
        /// The identity or invitation.
        pub recipient: Id,
        /// Empty where the recipient's published key is unusable, or the server has it withheld.
        pub sealed: Bytes,
    }

    /// Body of `POST /accounts/{id}/entries`, `POST /accounts/{id}/owner` and `DELETE /accounts/{id}/invitations/{invitation}`.
    /// An entry that is in the log already is acknowledged again.
    pub struct NewEntry {
        /// The signed entry.
        pub entry: Bytes,
        /// One for an `admit`; one for each recipient, in order of id, for a `remove` or `rotate`.
        pub grants: Vec<Grant>,
    }

    /// A grant that the caller holds.
    pub struct HeldGrant {
        /// The epoch of its key.
        pub epoch: u32,
        /// The caller's identity, or the invitation that they came by.
        pub recipient: Id,
        /// The sealed key.
        pub sealed: Bytes,
        /// With an invitation's grant: the token, as the joiner encrypted it to themselves.
        pub claim: Option<Bytes>,
    }

    /// Answer of `GET /accounts/{id}/grants`, newest first.
    pub struct GrantPage {
        /// The rows.
        pub items: Vec<HeldGrant>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
        /// The manifest of the current epoch's rotation, which shows whose fault a bad grant is.
        /// Empty in epoch 0 and on later pages.
        pub manifest: Bytes,
    }

    /// Body of `PUT /accounts/{id}/grant`, where a joiner reseals the key to themselves and the server drops
    /// their claim, and of `PATCH /accounts/{id}/invitations/{invitation}/key`, where the epoch must be current.
    pub struct SealedKey {
        /// The epoch of the key.
        pub epoch: u32,
        /// The sealed key.
        pub sealed: Bytes,
    }

    /// The ends of an account's two chains.
    #[derive(Debug, PartialEq, Eq)]
    #[serde(rename_all = "camelCase")]
    pub struct Heads {
        /// The number of log entries.
        pub log_length: u32,
        /// The head of the log.
        pub log_head: Id,
        /// The number of the last commit; 0 when there is none.
        pub commit_seq: u64,
        /// Its hash; the account's id when there is none.
        pub commit_head: Id,
    }

    /// The JSON part of `GET /accounts/{id}/sync?log=…&commits=…&keys=…&history=…`.
    ///
    /// The answer is binary: this part's length as 4 bytes, this part, the entries after the first `log`
    /// (each behind its length as 4 bytes), the commits after `commits` in the short form, then the bodies
    /// that are not among them.
    /// Commits come only once the log is complete, and not at all without `commits`. With `commits=0`
    /// they start at the newest snapshot, or with `history` at an earlier one.
    #[serde(rename_all = "camelCase")]
    pub struct SyncMeta {
        /// The server's clock.
        pub now: u64,
        /// Which of the caller's identities is the member.
        pub member: Id,
        /// Where the chains ended when this page was read. Nothing in the page lies beyond.
        pub heads: Heads,
        /// The log's head after `log` entries, if there are that many and `log` is not 0.
        pub log_base: Option<Id>,
        /// The hash of commit number `commits`, if there is one.
        pub commit_base: Option<Id>,
        /// The size of the entries part.
        pub entry_bytes: u32,
        /// The size of the commits in the short form.
        pub short_bytes: u32,
        /// Their number.
        pub commit_count: u32,
        /// How many of those, from the first on, come without a body because a snapshot replaced them.
        pub dropped_bodies: u32,
        /// The encrypted first name, when `keys` is true or the page has entries, unless there is a later one.
        pub name: Option<Bytes>,
        /// When `keys` is true or the page has entries: the caller's newest grant up to `heads`, and any that has a claim.
        pub grants: Vec<HeldGrant>,
        /// How often the account has been renamed.
        pub renames: u32,
        /// The newest naming, as it stood with `heads`.
        pub naming: Option<Bytes>,
        /// The server's limit for the body of one commit.
        pub commit_bytes: u32,
        /// Someone who should not may know the key of `heads`, so no commit is taken before a rotation.
        pub rotation_asked: bool,
        /// With `history`: whatever a snapshot has replaced after this time is still kept.
        pub kept_since: Option<u64>,
    }

    /// What the server knows of a recipient that the log does not. It can only take access away.
    #[derive(Copy, Debug, PartialEq, Eq)]
    #[serde(rename_all = "snake_case")]
    pub enum Vacancy {
        /// Its person has joined again with other keys. Whoever may remove this seat should.
        Superseded,
        /// It must get no new key: its person has gone from their other seat, or it is an unconfirmed invitation.
        Withheld,
    }

    /// A published sealing key. Clients check it against the hash in the log.
    #[serde(rename_all = "camelCase")]
    pub struct RecipientKey {
        /// The identity or invitation.
        pub id: Id,
        /// The X-Wing public key.
        pub sealing_key: Bytes,
        /// Absent for most.
        pub vacancy: Option<Vacancy>,
    }

    /// Answer of `GET /accounts/{id}/recipients`: the members, and every invitation that carries a key and
    /// is open in the log, expired or not.
    pub struct RecipientPage {
        /// The rows.
        pub items: Vec<RecipientKey>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }

    /// What a row of the member list stands for.
    #[derive(Copy, Debug, PartialEq, Eq)]
    #[serde(rename_all = "snake_case")]
    pub enum MemberKind {
        /// Someone in the account.
        Member,
        /// Someone waiting for approval.
        Request,
        /// A pending invitation.
        Invitation,
    }

    /// Whether a row of the member list has access.
    #[derive(Copy, Debug, PartialEq, Eq)]
    #[serde(rename_all = "snake_case")]
    pub enum MemberStatus {
        /// In the account.
        Active,
        /// Invited, or waiting for approval.
        Pending,
    }

    /// A row of the member list.
    #[serde(rename_all = "camelCase")]
    pub struct MemberRow {
        /// The identity, or the invitation.
        pub id: Id,
        /// What it stands for.
        pub kind: MemberKind,
        /// Whether it has access.
        pub status: MemberStatus,
        /// The role held or offered.
        pub role: Role,
        /// The person's address, or the one that the invitation is bound to.
        pub email: Option<String>,
        /// Whether that person proved the address.
        pub email_verified: bool,
        /// The person's name.
        pub name: Option<String>,
        /// The `sub` of their JWT, if they have come by the app's own login.
        pub external_id: Option<String>,
        /// When they joined, asked or were invited.
        pub since: u64,
        /// With a member: their user has reset their login or is deleted. With an invitation: its bundle has ended.
        pub lost: bool,
        /// With an owner who is disabled or erased: from when an admin can take the account over.
        pub take_over_at: Option<u64>,
        /// With a member: this is a second seat. With an invitation: it needs confirming.
        pub vacant: bool,
        /// With a request to join: the signed `join`.
        pub join: Option<Bytes>,
        /// With a request to return.
        pub returning: Option<ReturnRequest>,
        /// With a mailed invitation: how the mail fared.
        pub delivery: Option<Delivery>,
    }

    /// Answer of `GET /accounts/{id}/members`: members, requests to join, requests to return, then pending invitations.
    #[serde(rename_all = "camelCase")]
    pub struct MemberPage {
        /// The rows.
        pub items: Vec<MemberRow>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
        /// The length of the log that the rows agree with.
        pub log_length: u32,
    }

    /// Someone who is or was a member.
    pub struct PersonRow {
        /// The identity.
        pub id: Id,
        /// Absent once the user is deleted.
        pub name: Option<String>,
    }

    /// Answer of `GET /accounts/{id}/people`.
    pub struct PersonPage {
        /// The rows.
        pub items: Vec<PersonRow>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }
}
