use crate::{Bytes, Id, Role};

wire! {
    /// A place in an account that one of the caller's lost identities holds.
    #[serde(rename_all = "camelCase")]
    pub struct LostPlace {
        /// The account.
        pub account_id: Id,
        /// The lost identity.
        pub replaces: Id,
        /// Its role.
        pub role: Role,
        /// When it came into the account.
        pub since: u64,
        /// The names of up to three members who can approve a return. With none, nobody can.
        pub approvers: Vec<String>,
        /// Once the caller has asked to return: the time from which a member can approve.
        pub ready_at: Option<u64>,
        /// Whether a member has declined that request.
        pub declined: bool,
    }

    /// Answer of `GET /me/returns`: one row for each account that has another member.
    pub struct LostPlacePage {
        /// The rows.
        pub items: Vec<LostPlace>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }

    /// Body of `POST /me/returns`. Sending it again is harmless, and does not restart an owner's wait.
    pub struct NewReturn {
        /// A succession that the caller's current identity has signed.
        pub succession: Bytes,
    }

    /// A request to return.
    #[serde(rename_all = "camelCase")]
    pub struct ReturnRequest {
        /// The signed succession.
        pub succession: Bytes,
        /// The successor's X-Wing public key.
        pub sealing_key: Bytes,
        /// From when it can be approved: at once, or for the owner after the waiting period.
        pub ready_at: u64,
    }
}
