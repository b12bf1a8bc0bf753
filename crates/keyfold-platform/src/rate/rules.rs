//! Every rate limit. `docs/operations.md` has the table.
//!
//! Where strangers share a bucket, such as one for a mail address, each client also has one of its own
//! that drains more slowly. So no single client can keep the shared one full.

use crate::clock::{HOUR, MINUTE, SECOND};

/// A burst of attempts, and then one in each interval.
#[derive(Clone, Copy)]
pub struct Rule {
    /// Follows "Too many" in the refusal, and keeps the rules' buckets apart.
    pub name: &'static str,
    pub(super) burst: i64,
    pub(super) interval: i64,
}

macro_rules! rules {
    ($($rule:ident = $burst:literal then each $interval:expr, $name:literal;)*) => {$(
        #[doc = concat!("Limits ", $name, ".")]
        pub const $rule: Rule = Rule { name: $name, burst: $burst, interval: $interval };
    )*};
}

rules! {
    SIGN_IN = 60 then each 5 * SECOND, "sign-in attempts from your network";
    PASSWORD_BY_CLIENT = 10 then each 5 * MINUTE, "wrong passwords from your network";
    PASSWORD = 40 then each 2 * MINUTE, "wrong passwords for this login";
    NEW_PASSWORD = 60 then each 10 * SECOND, "new passwords from your network";
    SIGN_UP = 20 then each 3 * MINUTE, "sign-ups from your network";
    MAILED_TOKEN = 30 then each 20 * SECOND, "tries of mailed codes and links from your network";
    CODE = 20 then each HOUR, "tries of a code for this address; the link in the mail still works";
    PREVIEW = 120 then each SECOND, "invitation look-ups from your network";
    MISSING = 2000 then each 100, "checks of a device's copies from your network";
    INVITE = 2000 then each 5 * SECOND, "invitations from you";
    INVITE_BY_CLIENT = 5000 then each 2 * SECOND, "invitations from your network";
    MAIL_BY_CLIENT = 200 then each 5 * MINUTE, "mails from your network";
    LOGIN_MAIL_BY_CLIENT = 6 then each 20 * MINUTE, "mails to this address from your network";
    LOGIN_MAIL = 20 then each 10 * MINUTE, "mails to this address";
    INVITATION_MAIL_BY_USER = 100 then each 15 * MINUTE, "invitation mails from you";
    INVITATION_MAIL_BY_CLIENT = 6 then each 2 * HOUR, "invitation mails to this address from your network";
    INVITATION_MAIL = 20 then each HOUR, "invitation mails to this address";
    APPROVAL_MAIL_BY_USER = 1 then each HOUR, "mails to one member about one person's requests";
    APPROVAL_MAIL = 20 then each 30 * MINUTE, "mails to one member about requests";
    UNPROVED_NOTICE = 10 then each HOUR, "notices to an address that is not confirmed";
    SIGN_IN_CHANGE = 200 then each 5 * MINUTE, "changes to how you sign in";
    RETURN = 1000 then each MINUTE, "requests from you to be let back into {accounts}";
    ACCOUNT = 1000 then each MINUTE, "new {accounts} from you";
    COMMIT = 20000 then each 100, "writes from you";
    ENTRY = 5000 then each 5 * SECOND, "changes of membership from you";
    ROTATION = 300 then each 5 * MINUTE, "key replacements from you";
    RENAME = 300 then each 5 * SECOND, "account renames from you";
    MEMBERSHIP_TOKEN = 3000 then each 200, "membership tokens for you";
    RESEND = 3 then each 10 * MINUTE, "mails of this invitation";
}
