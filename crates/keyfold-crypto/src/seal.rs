//! Sealing a key to a public key: HPKE in base mode with X-Wing, HKDF-SHA-256 and AES-256-GCM.

use std::{fmt, sync::OnceLock};

use keyfold_ciphers::PrivateKey;
use keyfold_protocol::{
    Error::BadKey,
    check_curve_half,
    codec::{Reader, Writer},
};
use zeroize::Zeroizing;

use crate::{Error, Result, secret::Secret};

/// An X-Wing key pair.
pub struct SealingPair {
    seed: Secret,
    /// Expanded on first use, since most uses of a token or identity never need it.
    expanded: OnceLock<PrivateKey>,
}

impl SealingPair {
    /// A fresh pair.
    pub fn generate() -> Result<Self> {
        Secret::random().map(Self::new)
    }

    /// The pair with this 32-byte private key.
    pub fn import(bytes: &[u8]) -> Result<Self> {
        Secret::from_slice(bytes).map(Self::new).ok_or(Error::Misuse("A private key is 32 bytes long."))
    }

    /// The private key.
    pub fn expose(&self) -> &[u8; 32] {
        self.seed.expose()
    }

    /// The key to publish.
    pub fn public_key(&self) -> Result<Vec<u8>> {
        Ok(self.private_key()?.public_key())
    }

    pub(crate) fn new(seed: Secret) -> Self {
        Self { seed, expanded: OnceLock::new() }
    }

    pub(crate) fn open(&self, sealed: &[u8], info: &[&[u8]]) -> Result<Secret> {
        let reader = Reader::versioned(sealed, "sealed key")?;
        let opened = self.private_key()?.open(&info.concat(), reader.rest());
        opened.and_then(|key| Secret::from_slice(&Zeroizing::new(key))).ok_or(Error::Decryption)
    }

    fn private_key(&self) -> Result<&PrivateKey> {
        if let Some(key) = self.expanded.get() {
            return Ok(key);
        }
        let key = PrivateKey::new(self.seed.expose()).ok_or(BadKey)?;
        Ok(self.expanded.get_or_init(|| key))
    }
}

impl fmt::Debug for SealingPair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SealingPair").field(&self.seed).finish()
    }
}

pub(crate) fn seal(public_key: &[u8], key: &Secret, info: &[&[u8]]) -> Result<Vec<u8>> {
    // Sealing makes ML-KEM's check itself.
    check_curve_half(public_key.last_chunk().ok_or(BadKey)?)?;
    let mut sealed = Writer::versioned();
    sealed.raw(&keyfold_ciphers::seal(public_key, &info.concat(), key.expose()).ok_or(BadKey)?);
    Ok(sealed.0)
}
