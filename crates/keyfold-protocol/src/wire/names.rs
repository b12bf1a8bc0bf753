use super::SyncMeta;
use crate::Bytes;

wire! {
    /// Body of `PUT /accounts/{id}/name`. Sending it again is harmless.
    pub struct NewName {
        /// The signed naming.
        pub naming: Bytes,
    }

    /// The JSON part of a sync page, with all that release 1's lacks.
    #[serde(rename_all = "camelCase")]
    pub struct NamedSyncMeta {
        /// All the rest.
        #[serde(flatten)]
        pub page: SyncMeta,
        /// How often the account has been renamed.
        pub renames: u32,
        /// The newest naming, as it stood with `heads`.
        pub naming: Option<Bytes>,
        /// The size of the commits in the short form, which then stand in place of the headers. Null unless
        /// the caller asked for that form.
        pub short_bytes: Option<u32>,
        /// The key of the parcel whose ticket the caller has shown, or null.
        pub parcel_key: Option<Bytes>,
    }
}
