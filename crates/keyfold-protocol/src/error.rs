/// The result of decoding or checking.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why bytes were refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// Written in a format that this release does not know.
    #[error("format version {0} is not supported")]
    UnsupportedVersion(u8),
    /// Cut short, too long, or with a value that the format does not allow.
    #[error("malformed {0}")]
    Malformed(&'static str),
    /// Not signed by the key that it names.
    #[error("a signature is not valid")]
    BadSignature,
    /// A published key that is unsafe or impossible to use.
    #[error("a public key is not usable")]
    BadKey,
    /// Made for another head than the present one. From a writer this is a lost race; in a stored
    /// chain it means that something was dropped, moved or replaced.
    #[error("{0} does not follow what came before it")]
    WrongHead(&'static str),
    /// The server's history lacks something that this reader has verified.
    #[error("the history lacks changes that this device has seen")]
    Rewritten,
    /// What the server says cannot all be true.
    #[error("{0}")]
    Inconsistent(&'static str),
    /// The verified log shows that the reader is a member no longer.
    #[error("the reader is no longer a member")]
    Departed {
        /// Their place went to other keys.
        replaced: bool,
    },
    /// The caller has skipped a step of reading, or gone on after one failed.
    #[error("{0} is not verified")]
    Unverified(&'static str),
    /// Well formed, but against the membership rules.
    #[error(transparent)]
    Violation(#[from] Violation),
}

/// A membership rule that an entry or commit breaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Violation {
    /// The signer is not in the account.
    #[error("the author is not a member")]
    NotAMember,
    /// The signer's role is too low.
    #[error("the author's role does not allow this")]
    NotAllowed,
    /// The owner cannot leave.
    #[error("an account needs its owner; transfer ownership first")]
    OwnerNeeded,
    /// The entry is about someone who is not in the account.
    #[error("that person is not a member")]
    UnknownMember,
    /// The joiner is in the account already.
    #[error("that person is a member already")]
    AlreadyMember,
    /// The entry names an invitation that the log does not hold.
    #[error("there is no such invitation")]
    UnknownInvitation,
    /// Withdrawn, or older than the joiner's own removal.
    #[error("the invitation was revoked")]
    InvitationRevoked,
    /// No use is left.
    #[error("the invitation is used up")]
    InvitationUsed,
    /// A rotation after its expiry left it without a key.
    #[error("the invitation has expired")]
    InvitationExpired,
    /// A join where approval is needed, or an admission where it is not.
    #[error("the invitation needs approval and got none, or needs none and got one")]
    WrongWayIn,
    /// The join names another account.
    #[error("the join is for another account")]
    WrongAccount,
    /// Someone has left, so the key must be replaced before the next write.
    #[error("someone has left, so the key must be replaced before writing")]
    RotationDue,
    /// A commit under another epoch than the log's, or a link to an epoch that is not earlier.
    #[error("the wrong epoch (version of the account's key) is named")]
    WrongEpoch,
    /// The grants are not those that the entry calls for.
    #[error("the grants (sealed keys) are not those that the entry calls for")]
    WrongGrants,
    /// Parts are out of order or missing, or bodies are missing with no snapshot after them.
    #[error("a snapshot, or a write in several parts, is incomplete")]
    Incomplete,
}
