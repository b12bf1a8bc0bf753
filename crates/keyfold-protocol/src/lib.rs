//! Keyfold's public facts: wire types, the membership rules and signature checks.
//!
//! The server and every client run this same code. It holds no secret, does no I/O and reads no
//! clock. `docs/protocol.md` states the formats.

mod chain;
pub mod codec;
mod commit;
mod entry;
mod error;
mod history;
mod id;
mod id_map;
mod keys;
pub mod label;
mod log;
pub mod manifest;
mod name;
mod role;
mod short;
mod signature;
mod succession;
pub mod wire;

pub use chain::{Chain, ReadCommit};
pub use commit::{Body, CommitHead, CommitHeader, HEADER_LEN, Part, SignedHeader};
pub use entry::{Action, Change, Create, Entry, Join, KeyLink, LostKey, Rotation, SignedEntry, Terms};
pub use error::{Error, Result, Violation};
pub use history::History;
pub use id::{Bytes, Id};
pub use id_map::IdMap;
pub use keys::{
    GRANT_LEN, PublicIdentity, SEALING_KEY_LEN, check_curve_half, check_sealing_key, safety_number,
    sealing_key_hash,
};
pub use log::{
    Arrival, Checked, Closing, Divergence, Effects, Epoch, Invitation, Log, Member, Mend, Recipient,
    Replacement,
};
pub use name::{NameRank, Naming, SignedNaming};
pub use role::Role;
pub use short::{INLINE_BODY_LEN, Shortener, expand};
pub use signature::{
    Attestation, Cover, Deferred, Immediate, ProofAction, Signature, SigningKey, Trusted, Uncovered,
    Verifier, check_batch,
};
pub use succession::{SUCCESSION_LEN, SignedSuccession, Succession};

/// The first byte of everything that is stored or signed, but for what has [`SECOND_VERSION`].
pub const FORMAT_VERSION: u8 = 1;
/// The first byte of a succession, of a part of a write, of a commit's body, and of the entries that [`SignedEntry::parse`] names.
pub const SECOND_VERSION: u8 = 2;
