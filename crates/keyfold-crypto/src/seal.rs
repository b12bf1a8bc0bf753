//! Sealing a key to a public key: HPKE in base mode with X-Wing, HKDF-SHA-256 and AES-256-GCM.

use std::{fmt, sync::OnceLock};

use hpke::{
    Deserializable, Kem, OpModeR, OpModeS, Serializable, aead::AesGcm256, kdf::HkdfSha256, kem::XWing,
};
use keyfold_protocol::{
    Error::BadKey,
    check_sealing_key,
    codec::{Reader, Writer},
};
use zeroize::Zeroizing;

use crate::{Error, Result, secret::Secret};

const ENCAPSULATION_LEN: usize = 1120;

/// An X-Wing key pair.
pub struct SealingPair {
    seed: Secret,
    /// Expanded on first use, since most uses of a token or identity never need it.
    expanded: OnceLock<Box<<XWing as Kem>::PrivateKey>>,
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
        Ok(XWing::sk_to_pk(self.private_key()?).to_bytes().to_vec())
    }

    pub(crate) fn new(seed: Secret) -> Self {
        Self { seed, expanded: OnceLock::new() }
    }

    pub(crate) fn open(&self, sealed: &[u8], info: &[&[u8]]) -> Result<Secret> {
        let mut reader = Reader::versioned(sealed, "sealed key")?;
        let encapsulation = Deserializable::from_bytes(reader.take(ENCAPSULATION_LEN)?);
        let opened = hpke::single_shot_open::<AesGcm256, HkdfSha256, XWing>(
            &OpModeR::Base,
            self.private_key()?,
            &encapsulation.map_err(|_| Error::Decryption)?,
            &info.concat(),
            reader.rest(),
            &[],
        );
        opened.ok().and_then(|key| Secret::from_slice(&Zeroizing::new(key))).ok_or(Error::Decryption)
    }

    fn private_key(&self) -> Result<&<XWing as Kem>::PrivateKey> {
        if let Some(key) = self.expanded.get() {
            return Ok(key);
        }
        let key = Deserializable::from_bytes(self.seed.expose()).map_err(|_| BadKey)?;
        Ok(self.expanded.get_or_init(|| Box::new(key)))
    }
}

impl fmt::Debug for SealingPair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SealingPair").field(&self.seed).finish()
    }
}

pub(crate) fn seal(public_key: &[u8], key: &Secret, info: &[&[u8]]) -> Result<Vec<u8>> {
    check_sealing_key(public_key)?;
    let (encapsulation, ciphertext) = hpke::single_shot_seal::<AesGcm256, HkdfSha256, XWing>(
        &OpModeS::Base,
        &Deserializable::from_bytes(public_key).map_err(|_| BadKey)?,
        &info.concat(),
        key.expose(),
        &[],
    )
    .map_err(|_| BadKey)?;
    let mut sealed = Writer::versioned();
    sealed.raw(&encapsulation.to_bytes()).raw(&ciphertext);
    Ok(sealed.0)
}
