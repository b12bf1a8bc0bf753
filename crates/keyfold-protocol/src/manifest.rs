//! The list of a rotation's grants. The entry signs its digest, so a member who cannot open their
//! grant can tell a dishonest rotator from a dishonest server.

use crate::{Id, label, wire::Grant};

/// For each grant in turn: its recipient, then the SHA-256 of the sealed key.
pub fn of(grants: &[Grant]) -> Vec<u8> {
    grants.iter().flat_map(|grant| line(&grant.recipient, &grant.sealed)).collect()
}

/// What the rotation's entry holds.
pub fn digest(manifest: &[u8]) -> Id {
    Id::labelled(label::MANIFEST, &[manifest])
}

/// Whether the rotator gave exactly these bytes to this recipient.
pub fn lists(manifest: &[u8], recipient: &Id, sealed: &[u8]) -> bool {
    let wanted = line(recipient, sealed);
    manifest.chunks_exact(wanted.len()).any(|line| line == wanted)
}

fn line(recipient: &Id, sealed: &[u8]) -> Vec<u8> {
    [recipient.0, Id::digest(sealed).0].concat()
}
