use super::{InvitationMail, InvitationStatus};
use crate::{Bytes, Id};

wire! {
    /// What is kept under a token, for a share or a bundle.
    pub struct SealedShare {
        /// SHA-256 of the lookup credential.
        pub id: Id,
        /// What anyone with the token may read, without using it up.
        pub cover: Bytes,
        /// What a use gives.
        pub contents: Bytes,
        /// The token, encrypted to its author.
        pub note: Bytes,
    }

    /// Body of `POST /accounts/{id}/shares`. Sending it again is harmless.
    #[serde(rename_all = "camelCase")]
    pub struct NewShare {
        /// What it holds.
        pub sealed: SealedShare,
        /// When it ends.
        pub expires_at: Option<u64>,
        /// How often it may be opened.
        pub max_uses: u32,
    }

    /// A share, as its author and the admins see it.
    #[serde(rename_all = "camelCase")]
    pub struct ShareRow {
        /// SHA-256 of its lookup credential.
        pub id: Id,
        /// Its state.
        pub status: InvitationStatus,
        /// Its author's identity.
        pub author: Id,
        /// When it was made.
        pub created_at: u64,
        /// When it ends.
        pub expires_at: Option<u64>,
        /// How often it may be opened.
        pub max_uses: u32,
        /// How often it was.
        pub uses: u32,
        /// For its author, while it is pending.
        pub note: Option<Bytes>,
    }

    /// Answer of `GET /accounts/{id}/shares`, newest first.
    pub struct SharePage {
        /// The rows.
        pub items: Vec<ShareRow>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }

    /// Body of `POST /shares/open`.
    pub struct ShareOpening {
        /// The lookup credential.
        pub lookup: Bytes,
        /// Random bytes. A request that repeats them within ten minutes uses nothing more up.
        pub opener: Bytes,
    }

    /// Answer of `POST /shares/open` and `POST /bundles/take`.
    pub struct OpenedShare {
        /// Its cover.
        pub cover: Bytes,
        /// Its contents.
        pub contents: Bytes,
    }

    /// Whose inbox a bundle waits in.
    pub struct Addressee {
        /// Their identity.
        pub id: Id,
        /// The token, sealed to them and signed by the inviter.
        pub envelope: Bytes,
    }

    /// Body of `POST /bundles`, which puts invitations under one token. Sending it again is harmless.
    pub struct NewBundle {
        /// Its contents are their tokens.
        pub sealed: SealedShare,
        /// Unused invitations of the caller's.
        pub parts: Vec<Id>,
        /// The only one who may take it.
        pub to: Option<Addressee>,
        /// Asks the server to mail it. Only if every part needs approval and is for one address.
        pub mail: Option<InvitationMail>,
    }

    /// One invitation of a bundle.
    #[serde(rename_all = "camelCase")]
    pub struct BundlePart {
        /// Its account.
        pub account_id: Id,
        /// Its id.
        pub invitation_id: Id,
    }

    /// Answer of `DELETE /bundles/{id}`.
    pub struct EndedBundle {
        /// For its author: the parts that their logs have not closed yet.
        pub parts: Vec<BundlePart>,
    }

    /// A bundle that waits for the caller.
    pub struct InboxRow {
        /// The identity that it is sealed to.
        pub recipient: Id,
        /// Its token.
        pub envelope: Bytes,
        /// Its cover.
        pub cover: Bytes,
    }

    /// Answer of `GET /me/invitations`.
    pub struct InboxPage {
        /// The rows.
        pub items: Vec<InboxRow>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }

    /// Someone who shares an account with the caller.
    pub struct KnownRow {
        /// Their identity there.
        pub id: Id,
        /// Their name.
        pub name: Option<String>,
        /// Their address.
        pub email: Option<String>,
    }

    /// Answer of `GET /me/people`.
    pub struct KnownPage {
        /// The rows.
        pub items: Vec<KnownRow>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }

    /// A person's seat in one of the caller's accounts.
    #[serde(rename_all = "camelCase")]
    pub struct KnownSeat {
        /// The account.
        pub account_id: Id,
        /// Whichever of their identities holds it.
        pub member_id: Id,
    }

    /// Answer of `GET /me/people/{id}`.
    #[serde(rename_all = "camelCase")]
    pub struct KnownPerson {
        /// Who they are.
        pub person: KnownRow,
        /// False once these keys are lost or replaced, or their user cannot sign in.
        pub in_use: bool,
        /// The Ed25519 public key.
        pub signing_key: Bytes,
        /// The X-Wing public key.
        pub sealing_key: Bytes,
        /// Their seats.
        pub seats: Vec<KnownSeat>,
    }
}
