use crate::{Id, Role};

wire! {
    /// Body of the routes under `/admin/users`. Exactly one of the two is needed.
    #[serde(rename_all = "camelCase")]
    pub struct NamedUser {
        /// The `sub` of their JWT.
        pub external_id: Option<String>,
        /// The address that they hold.
        pub email: Option<String>,
    }

    /// Answer of `POST /admin/users/erase`.
    #[serde(rename_all = "camelCase")]
    pub struct Erasure {
        /// When the user is erased, unless they are enabled before.
        pub erases_at: u64,
    }

    /// An account that a user is in.
    #[serde(rename_all = "camelCase")]
    pub struct UserAccount {
        /// The account.
        pub account_id: Id,
        /// Their role there.
        pub role: Role,
    }

    /// Answer of `POST /admin/users/accounts`.
    pub struct UserAccountPage {
        /// The rows.
        pub items: Vec<UserAccount>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }

    /// A person in an account. Each is listed once, however many sets of keys they have had.
    #[serde(rename_all = "camelCase")]
    pub struct AccountUser {
        /// As in a membership token.
        pub user_id: Id,
        /// The `sub` of their JWT.
        pub external_id: Option<String>,
        /// Their role.
        pub role: Role,
        /// Whether they are kept from signing in.
        pub disabled: bool,
    }

    /// Answer of `GET /admin/accounts/{id}/members`.
    pub struct AccountUserPage {
        /// The rows.
        pub items: Vec<AccountUser>,
        /// Pass as `?after=` for more.
        pub next: Option<String>,
    }
}
