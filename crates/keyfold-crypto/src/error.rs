use keyfold_protocol::Violation;

/// The result of an operation on secrets.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, grouped by whose fault it is. No variant carries a secret.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// What a person pasted is no invitation.
    #[error(transparent)]
    Invite(#[from] Malformed),
    /// What a person typed is no recovery key.
    #[error("{0}")]
    RecoveryKey(&'static str),
    /// The password is wrong, or the user unknown.
    #[error("The address or password is wrong.")]
    WrongPassword,
    /// The caller asked for something that the membership rules forbid.
    #[error(transparent)]
    Refused(Violation),
    /// It would be readable with keys that a lost device holds.
    #[error("a lost device holds a member's keys")]
    Retired,
    /// The caller passed something unusable.
    #[error("{0}")]
    Misuse(&'static str),

    /// Bytes from elsewhere broke a format or a rule.
    #[error(transparent)]
    Protocol(#[from] keyfold_protocol::Error),
    /// A ciphertext was altered, or is not for this key and context.
    #[error("encrypted data does not open with this key and context")]
    Decryption,
    /// A key or invitation is not the one that the log names.
    #[error("{0} does not match the signed history")]
    Mismatch(&'static str),
    /// This device was given no valid key for an epoch.
    #[error("key number {0} is missing")]
    MissingKey(u32),

    /// The system's random number generator failed.
    #[error("This device could not produce random numbers.")]
    Randomness,
    /// Argon2id could not have its memory.
    #[error(
        "This device refused the 64 MB of memory needed to check a password. Close other tabs or apps and try again."
    )]
    OutOfMemory,
}

/// Why text is no invitation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    /// Nothing was given.
    #[error("Paste the invitation link, or type its code.")]
    Empty,
    /// A link or code with its end missing.
    #[error(
        "This invitation link or code is incomplete. Copy the whole of it, or ask for it to be sent again."
    )]
    Incomplete,
    /// As long as a code, with a character that codes never have.
    #[error("This code has a typing mistake: codes never contain 0, O, I or l.")]
    Mistyped,
    /// Anything else.
    #[error("This is not an invitation link or code.")]
    Unrecognised,
}
