use super::AccountHeads;
use crate::Id;

wire! {
    /// The data of each event of `GET /me/events`.
    pub struct AccountNews {
        /// True in a stream's first event, which lists every account of the caller's.
        pub all: bool,
        /// Accounts that are new or have changed. If the heads are as before, its requests or mail have changed.
        pub accounts: Vec<AccountHeads>,
        /// Accounts that the caller is no longer in.
        pub gone: Vec<Id>,
        /// The caller's inbox may have changed.
        pub inbox: bool,
    }
}
