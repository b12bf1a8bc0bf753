//! The ways of unlocking an identity, but for the password's own exchange.

use std::fmt;

use base32::Alphabet::Crockford;
use keyfold_protocol::{Id, label};
use zeroize::Zeroizing;

use crate::{
    Error, Result,
    paste::plain_char,
    secret::{Cipher, Secret, fill_random},
};

const ENTROPY_LEN: usize = 22;
const CHECKSUM_LEN: usize = 3;
const TEXT_LEN: usize = (ENTROPY_LEN + CHECKSUM_LEN) * 8 / 5;
/// Far fewer than the checksum has values, so that other text is not taken for a key.
const SEARCHED_LEN: usize = 1000;

/// A key that an identity's seed is wrapped under.
#[derive(Debug)]
pub struct UnlockKey {
    pub(crate) cipher: Cipher,
    lookup: Option<Secret>,
}

impl UnlockKey {
    /// From a passkey's PRF output.
    pub fn from_passkey(output: &[u8]) -> Result<Self> {
        Self::require_32(output, "A passkey's output is 32 bytes long.")?;
        let lookup = Secret::derive(output, &[label::PASSKEY_LOOKUP]);
        Ok(Self::new(Cipher::derive(output, &[label::PASSKEY_SEED]), Some(lookup)))
    }

    /// From a key that the device's own keychain holds.
    pub fn from_device_key(key: &[u8]) -> Result<Self> {
        Self::require_32(key, "`deviceKey` must be 32 bytes long.")?;
        Ok(Self::new(Cipher::derive(key, &[label::DEVICE_SEED]), None))
    }

    /// For a recovery key or passkey: the credential that fetches the wrapped seed. It cannot unwrap it.
    pub fn expose_lookup(&self) -> Option<&[u8; 32]> {
        self.lookup.as_ref().map(Secret::expose)
    }

    /// What the server stores of that credential.
    pub fn lookup_hash(&self) -> Option<Id> {
        self.expose_lookup().map(|lookup| Id::digest(lookup))
    }

    pub(crate) fn new(cipher: Cipher, lookup: Option<Secret>) -> Self {
        Self { cipher, lookup }
    }

    fn require_32(bytes: &[u8], otherwise: &'static str) -> Result<()> {
        if bytes.len() == 32 { Ok(()) } else { Err(Error::Misuse(otherwise)) }
    }
}

/// 176 random bits that a person keeps on paper, with a 24-bit checksum.
pub struct RecoveryKey(Zeroizing<Vec<u8>>);

impl RecoveryKey {
    /// A fresh key.
    pub fn generate() -> Result<Self> {
        let mut entropy = Zeroizing::new(vec![0; ENTROPY_LEN]);
        fill_random(&mut entropy)?;
        Ok(Self(entropy))
    }

    /// Reads a key in any case, with any spaces and punctuation, and with look-alikes such as O for 0 and
    /// I or L for 1. Words around it, as in a saved note, do no harm: the checksum shows where it is.
    pub fn parse(text: &str) -> Result<Self> {
        let characters = text.chars().filter_map(plain_char).filter(|c| c.is_alphanumeric());
        let mut typed = Zeroizing::new(Vec::with_capacity(SEARCHED_LEN));
        typed.extend(characters.take(SEARCHED_LEN).map(unconfuse));
        typed.windows(TEXT_LEN).find_map(Self::decode).ok_or(Error::RecoveryKey(match typed.len() {
            TEXT_LEN => "This recovery key has a typing mistake. Check each group again.",
            _ => "A recovery key has 40 letters and digits, in 8 groups of 5.",
        }))
    }

    /// The key as it is shown, once.
    pub fn expose(&self) -> Zeroizing<String> {
        let bytes = Zeroizing::new([&self.0[..], &self.checksum()].concat());
        let digits = Zeroizing::new(base32::encode(Crockford, &bytes));
        let groups: Vec<_> = (0..TEXT_LEN).step_by(5).filter_map(|at| digits.get(at..at + 5)).collect();
        Zeroizing::new(groups.join("-"))
    }

    /// What it unlocks with.
    pub fn unlock_key(&self) -> UnlockKey {
        let lookup = Secret::derive(&self.0, &[label::RECOVERY_LOOKUP]);
        UnlockKey::new(Cipher::derive(&self.0, &[label::RECOVERY_SEED]), Some(lookup))
    }

    fn decode(digits: &[u8]) -> Option<Self> {
        let bytes = Zeroizing::new(base32::decode(Crockford, str::from_utf8(digits).ok()?)?);
        let (entropy, checksum) = bytes.split_at_checked(ENTROPY_LEN)?;
        Some(Self(Zeroizing::new(entropy.to_vec()))).filter(|key| key.checksum() == checksum)
    }

    fn checksum(&self) -> [u8; CHECKSUM_LEN] {
        let [a, b, c, ..] = Id::labelled(label::RECOVERY_CHECKSUM, &[&self.0]).0;
        [a, b, c]
    }
}

impl fmt::Debug for RecoveryKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RecoveryKey(<secret>)")
    }
}

/// The alphabet has no I, L, O or U, so each can only stand for its look-alike.
fn unconfuse(c: char) -> u8 {
    match c.to_ascii_uppercase() {
        'O' => b'0',
        'I' | 'L' => b'1',
        'U' => b'V',
        other => u8::try_from(other).unwrap_or(b'?'),
    }
}
