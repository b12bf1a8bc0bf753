use crate::{Bytes, Id};

wire! {
    /// The stable name of a refusal.
    #[derive(Copy, Debug, PartialEq, Eq)]
    #[serde(rename_all = "snake_case")]
    pub enum ErrorCode {
        /// The invitation is unknown, or its account was deleted.
        InviteNotFound,
        /// The invitation's time has passed.
        InviteExpired,
        /// The invitation has no use left.
        InviteUsed,
        /// The invitation was withdrawn.
        InviteRevoked,
        /// The invitation is from a restored backup, and no admin has confirmed it yet.
        InviteUnconfirmed,
        /// The invitation is bound to another address.
        InviteEmailMismatch,
        /// The join names another account than the invitation's.
        InviteAccountMismatch,
        /// This step needs a verified address.
        EmailUnverified,
        /// This step needs mail, which the server is not set up to send.
        MailUnavailable,
        /// Another user holds this address.
        EmailTaken,
        /// A verification code or a mailed link is wrong, spent or too old.
        InvalidCode,
        /// Sign-up is open to invitees only.
        SignUpClosed,
        /// This user signs in through an identity provider.
        ProviderRequired,
        /// The identity provider refused, or its answer failed a check.
        ProviderFailed,
        /// The person is a member already.
        AlreadyMember,
        /// The user must first leave, hand over or delete their accounts.
        AccountsRemain,
        /// The bearer token is missing, expired or ended.
        Unauthenticated,
        /// Wrong password, recovery key or passkey, or an unknown address.
        InvalidCredentials,
        /// The sign-in must be fresh, or the person must be asked first.
        ConfirmationRequired,
        /// The role does not allow it, or the caller is no member.
        Forbidden,
        /// There is no such route or item.
        NotFound,
        /// The head moved, or the account is briefly held. Sync and try again.
        Conflict,
        /// The request is malformed; the detail names the field.
        InvalidRequest,
        /// The request does not name the server's version of the API.
        UnsupportedVersion,
        /// A limit was passed; the detail names it.
        TooLarge,
        /// Too many attempts; see `Retry-After`.
        RateLimited,
        /// The database is out of reach or full. Trying again later is safe.
        Unavailable,
        /// A fault in the server.
        Internal,
    }

    /// Which of a code's causes it was, where a client acts on that.
    #[derive(Copy, Debug, PartialEq, Eq)]
    #[serde(rename_all = "snake_case")]
    pub enum Reason {
        /// With `forbidden`: the caller is a member, and their role is too low.
        Role,
        /// With `confirmation_required`: signing in so would undo a reset, and hide the accounts from since.
        Reset,
        /// With `confirmation_required`: signing in so leads to a sign-up whose address another login has proved.
        SignUp,
        /// With a commit's `conflict`: its time is not the server's, so it must be made anew.
        Time,
        /// With an `invite_…` code: the token is a share's, and no invitation's.
        Share,
        /// With an `invite_…` code: the token is a bundle's, which whoever has taken it can take again.
        Bundle,
        /// With an `invite_…` code: the caller asked to join by it, and was declined.
        Declined,
        /// With an `invite_…` code: the caller used it themselves, and is no member now.
        Former,
        /// With `invalid_request`: what was given as a mail address is none.
        Address,
    }

    /// An `application/problem+json` answer.
    #[derive(Debug)]
    #[serde(rename_all = "camelCase")]
    pub struct Problem {
        /// The HTTP status.
        pub status: u16,
        /// The status in words.
        pub title: String,
        /// What a program should match on.
        pub code: ErrorCode,
        /// What happened and what to do next.
        pub detail: String,
        /// The detail with `{account}` and `{accounts}` for those words, if it has them, for an app to fill in.
        #[serde(skip_serializing_if = "Option::is_none", default)]
        pub template: Option<String>,
        /// More than the code says.
        #[serde(skip_serializing_if = "Option::is_none", default)]
        pub reason: Option<Reason>,
        /// With a commit's `conflict`: the page of a sync that its sender lacks. The next turn is kept for them.
        #[serde(skip_serializing_if = "Option::is_none", default)]
        pub missed: Option<Bytes>,
        /// With `already_member`: the account.
        #[serde(skip_serializing_if = "Option::is_none", default)]
        pub account_id: Option<Id>,
    }
}

impl ErrorCode {
    /// The HTTP status that carries this code.
    pub fn status(self) -> u16 {
        use ErrorCode::*;
        match self {
            InvalidRequest | UnsupportedVersion | InviteAccountMismatch | InvalidCode | ProviderFailed => 400,
            Unauthenticated | InvalidCredentials => 401,
            Forbidden | InviteEmailMismatch | EmailUnverified | SignUpClosed | ProviderRequired => 403,
            MailUnavailable | ConfirmationRequired => 403,
            NotFound | InviteNotFound => 404,
            Conflict | InviteUnconfirmed | AlreadyMember | EmailTaken | AccountsRemain => 409,
            InviteExpired | InviteUsed | InviteRevoked => 410,
            TooLarge => 413,
            RateLimited => 429,
            Internal => 500,
            Unavailable => 503,
        }
    }
}
