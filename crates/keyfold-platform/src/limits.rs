//! How much one request, account or user may ask of the server. `docs/api.md` has the table.

use clap::builder::RangedU64ValueParser;

use crate::error::{ApiError, Result};

/// A JSON body, unless it carries a rotation.
pub const JSON_BYTES: usize = 64 << 10;
/// Each encrypted preview or note.
pub const NOTE_BYTES: usize = 12 << 10;
/// A share's or a bundle's cover, and its contents.
pub const SHARE_BYTES: usize = 1 << 20;
/// The invitations in one bundle.
pub const BUNDLE_PARTS: usize = 1000;
/// The shares and bundles that one user may have open, and their bytes.
pub const USER_SHARES: (u64, u64) = (1000, 64 << 20);
/// An encrypted account name, or a claim.
pub const NAME_BYTES: usize = 2 << 10;
/// A log entry: a rotation can name every open invitation and link many earlier keys.
pub const ENTRY_BYTES: usize = 256 << 10;
/// All the parts of one write.
pub const WRITE_BYTES: u64 = 128 << 20;
/// The entries, or the commits, of one sync page; a single commit may be larger.
pub const SYNC_BYTES: usize = 4 << 20;
/// A body that every open connection can hold at once. Signing up and in needs no more.
pub const SMALL_BODY_BYTES: usize = 8 << 10;
/// What all bodies larger than [`SMALL_BODY_BYTES`] may take up in memory at once.
pub const BODY_BUDGET: usize = 64 << 20;
/// The same for sync pages, apart from it so that slow readers cannot keep a removal out.
pub const PAGE_BUDGET: usize = 48 << 20;

/// One grant in JSON, with room for white space.
const GRANT_JSON_BYTES: usize = 1750;

/// The limits that an operator can set.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Bytes in one commit's body
    #[arg(long = "max-commit-bytes", env = "KEYFOLD_MAX_COMMIT_BYTES", default_value_t = 4 << 20, value_parser = up_to(16 << 20))]
    pub commit_bytes: usize,
    /// Bytes stored for one account
    #[arg(long = "max-account-bytes", env = "KEYFOLD_MAX_ACCOUNT_BYTES", default_value_t = 1 << 30, value_parser = clap::value_parser!(u64).range(1..=1 << 50))]
    pub account_bytes: u64,
    /// Further bytes that a full account may use for deletes and rotations; twice for admins, thrice for the owner
    #[arg(long = "max-reserve-bytes", env = "KEYFOLD_MAX_RESERVE_BYTES", default_value_t = 16 << 20, value_parser = clap::value_parser!(u64).range(1..=1 << 50))]
    pub reserve_bytes: u64,
    /// Members of one account
    #[arg(long = "max-members", env = "KEYFOLD_MAX_MEMBERS", default_value_t = 10_000, value_parser = up_to(20_000))]
    pub members: usize,
    /// Pending invitations of one account
    #[arg(long = "max-open-invitations", env = "KEYFOLD_MAX_OPEN_INVITATIONS", default_value_t = 5_000, value_parser = up_to(7_500))]
    pub open_invitations: usize,
    /// Uses of one invitation
    #[arg(long = "max-uses", env = "KEYFOLD_MAX_USES", default_value_t = 10_000, value_parser = up_to(20_000))]
    pub uses: usize,
    /// Rows in one page of a list
    #[arg(long = "max-page-rows", env = "KEYFOLD_MAX_PAGE_ROWS", default_value_t = 500, value_parser = up_to(5_000))]
    pub page_rows: usize,
    /// Entries, and commits, in one page of a sync
    #[arg(long = "max-sync-items", env = "KEYFOLD_MAX_SYNC_ITEMS", default_value_t = 2_000, value_parser = up_to(20_000))]
    pub sync_items: usize,
    /// Accounts that one user owns
    #[arg(long = "max-user-accounts", env = "KEYFOLD_MAX_USER_ACCOUNTS", default_value_t = 1_000, value_parser = up_to(1_000_000))]
    pub user_accounts: usize,
    /// Bytes stored for all the accounts that one user owns
    #[arg(long = "max-user-bytes", env = "KEYFOLD_MAX_USER_BYTES", default_value_t = 10 << 30, value_parser = clap::value_parser!(u64).range(1..=1 << 50))]
    pub user_bytes: u64,
}

impl Limits {
    /// The JSON body of an entry with a grant for each of so many recipients.
    pub fn entry_body(recipients: usize) -> usize {
        (2 * ENTRY_BYTES + recipients * GRANT_JSON_BYTES).min(BODY_BUDGET)
    }
}

/// Refuses a field of more than `limit` bytes.
pub fn check_size(field: &str, bytes: &[u8], limit: usize) -> Result<()> {
    if bytes.len() > limit { Err(ApiError::too_large(field, limit, "bytes")) } else { Ok(()) }
}

/// The upper bounds keep the largest rotation within [`ENTRY_BYTES`] and [`BODY_BUDGET`].
fn up_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}
