//! Every domain-separation label, in one place so that no two can be alike.
//!
//! Each ends in a zero byte, so none is the start of another.

macro_rules! labels {
    ($($name:ident = $text:literal,)*) => {
        $(
            #[doc = concat!("`keyfold/v1/", $text, "`")]
            pub const $name: &[u8] = concat!("keyfold/v1/", $text, "\0").as_bytes();
        )*

        #[test]
        fn no_two_are_alike() {
            let all = [$($name),*];
            assert_eq!(std::collections::BTreeSet::from(all).len(), all.len());
        }
    };
}

labels! {
    IDENTITY_ID = "identity-id",
    SEALING_KEY_HASH = "sealing-key-hash",
    SAFETY_IDENTITY = "safety-identity",
    SAFETY_ACCOUNT = "safety-account",
    ENTRY_HASH = "entry-hash",
    LOG_HEAD = "log-head",
    COMMIT_HASH = "commit-hash",
    MANIFEST = "manifest",
    RECEIPT = "receipt",
    TEXT_DIGEST = "text-digest",

    SIGN_CREATE = "sign-create",
    SIGN_CHANGE = "sign-change",
    SIGN_JOIN = "sign-join",
    SIGN_JOIN_TOKEN = "sign-join-token",
    SIGN_COMMIT = "sign-commit",
    SIGN_PROOF = "sign-proof",
    SIGN_SUCCESSION = "sign-succession",
    SIGN_ATTESTATION = "sign-attestation",
    SIGN_NAME = "sign-name",
    SIGN_ENVELOPE = "sign-envelope",

    IDENTITY_SIGNING = "identity-signing",
    IDENTITY_SEALING = "identity-sealing",
    IDENTITY_NOTES = "identity-notes",
    IDENTITY_CACHE = "identity-cache",
    IDENTITY_STORE = "identity-store",
    TOKEN_LOOKUP = "token-lookup",
    TOKEN_PREVIEW = "token-preview",
    TOKEN_SEALING = "token-sealing",
    TOKEN_SIGNING = "token-signing",
    TOKEN_WRAP = "token-wrap",
    TOKEN_COVER = "token-cover",
    TOKEN_CONTENTS = "token-contents",
    PASSWORD_SEED = "password-seed",
    PASSWORD_WRAP = "password-wrap",
    RECOVERY_CHECKSUM = "recovery-checksum",
    RECOVERY_LOOKUP = "recovery-lookup",
    RECOVERY_SEED = "recovery-seed",
    PASSKEY_LOOKUP = "passkey-lookup",
    PASSKEY_SEED = "passkey-seed",
    DEVICE_SEED = "device-seed",

    KEY_COMMITMENT = "key-commitment",
    NAME_COMMITMENT = "name-commitment",
    KEY_LINK = "key-link",
    KEY_RECORDS = "key-records",
    KEY_NAME = "key-name",
    KEY_ADMIN_NOTE = "key-admin-note",
    KEY_DATA = "key-data",
    KEY_ROWS = "key-rows",
    KEY_FILES = "key-files",
    FILE_KEY = "file-key",

    GRANT = "grant",
    ENVELOPE = "envelope",
    SAVED_KEYS = "saved-keys",
    SEALED_KEY = "sealed-key",
    NOTE_INVITATION = "note-invitation",
    NOTE_CLAIM = "note-claim",
    NOTE_SEED = "note-seed",
}
