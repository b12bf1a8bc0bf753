//! The account of the test vectors, as a setting for inputs.

use std::sync::LazyLock;

use keyfold_crypto::{Identity, InviteToken, Keyring};
use keyfold_protocol::{Bytes, Id, Immediate, Log, SignedEntry, wire::HeldGrant};
use serde_json::{Value, from_value};

pub struct Frozen {
    pub log: Log,
    /// The log's head after each entry.
    pub heads: Vec<Id>,
    pub bob: Identity,
    pub token: InviteToken,
    /// The invitation that has a note for admins.
    pub mailed: Id,
    pub grant: HeldGrant,
    pub keyring: Keyring,
}

pub static FROZEN: LazyLock<Frozen> = LazyLock::new(|| {
    let all = include_str!("../../crates/keyfold-crypto/tests/data/vectors.json");
    let all: Value = serde_json::from_str(all).unwrap();
    let entries: Vec<Bytes> = from_value(all["account"]["entries"].clone()).unwrap();
    let mut entries = entries.iter().map(|entry| SignedEntry::parse(entry).unwrap());
    let mut log = Log::create(&entries.next().unwrap(), &mut Immediate).unwrap();
    let mut heads = vec![log.head()];
    for entry in entries {
        log.append(&entry, &mut Immediate).unwrap();
        heads.push(log.head());
    }
    let bob = Identity::from_seed(&Id::digest(b"bob").0).unwrap();
    let token = InviteToken::parse(all["invitation"]["token"].as_str().unwrap()).unwrap();
    let (grant, mut keyring) = (from_value(all["account"]["grant"].clone()).unwrap(), Keyring::default());
    keyring.accept(&log, &bob, &grant).unwrap();
    let mailed = from_value(all["mailed"]["id"].clone()).unwrap();
    Frozen { log, heads, bob, token, mailed, grant, keyring }
});

/// A fuzzer cannot guess a hash, so one that is not among the candidates picks one by its first byte.
pub fn pick(id: &mut Id, candidates: &[Id]) {
    if !candidates.contains(id) {
        *id = candidates.get(usize::from(id.0[0]) % (candidates.len() + 1)).copied().unwrap_or(*id);
    }
}
