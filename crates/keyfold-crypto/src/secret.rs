//! The two symmetric building blocks: derivation with HKDF-SHA-256, and boxes of AES-256-GCM.

use std::fmt;

use hkdf::Hkdf;
use keyfold_ciphers::Aes;
use keyfold_protocol::{FORMAT_VERSION, codec::Reader};
use sha2::Sha256;
use zeroize::{Zeroize, ZeroizeOnDrop, Zeroizing};

use crate::{Error, Result};

const NONCE_LEN: usize = 12;
const TAG_LEN: usize = 16;

/// Thirty-two secret bytes. They live on the heap, so that moving their owner leaves no copy behind.
pub(crate) struct Secret(Box<[u8; 32]>);

impl Secret {
    pub(crate) fn random() -> Result<Self> {
        let mut secret = Self(Box::default());
        fill_random(secret.0.as_mut())?;
        Ok(secret)
    }

    pub(crate) fn from_slice(bytes: &[u8]) -> Option<Self> {
        Some(Self(Box::new(bytes.try_into().ok()?)))
    }

    /// `info` is a label and then the context, of which only the last part may vary in length.
    pub(crate) fn derive(material: &[u8], info: &[&[u8]]) -> Self {
        let mut secret = Self(Box::default());
        let expanded = Hkdf::<Sha256>::new(None, material).expand_multi_info(info, secret.0.as_mut());
        debug_assert!(expanded.is_ok(), "HKDF refuses only outputs of more than 255 blocks");
        secret
    }

    pub(crate) fn expose(&self) -> &[u8; 32] {
        &self.0
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl ZeroizeOnDrop for Secret {}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}

pub(crate) fn fill_random(bytes: &mut [u8]) -> Result<()> {
    getrandom::fill(bytes).map_err(|_| Error::Randomness)
}

/// Makes and opens boxes: version, random nonce, ciphertext, tag. Its key serves one purpose only.
pub(crate) struct Cipher(Aes);

impl Cipher {
    pub(crate) fn derive(material: &[u8], info: &[&[u8]]) -> Self {
        Self::new(&Secret::derive(material, info))
    }

    pub(crate) fn new(key: &Secret) -> Self {
        Self(Aes::new(key.expose()))
    }

    pub(crate) fn encrypt(&self, plaintext: &[u8], aad: &[u8]) -> Result<Vec<u8>> {
        let mut nonce = [0; NONCE_LEN];
        fill_random(&mut nonce)?;
        let mut boxed = Vec::with_capacity(1 + NONCE_LEN + plaintext.len() + TAG_LEN);
        boxed.push(FORMAT_VERSION);
        boxed.extend_from_slice(&nonce);
        boxed.extend_from_slice(plaintext);
        let tag = self.0.encrypt(&nonce, aad, &mut boxed[1 + NONCE_LEN..]);
        boxed.extend_from_slice(&tag.ok_or(Error::Misuse("This is too large to encrypt at once."))?);
        Ok(boxed)
    }

    pub(crate) fn decrypt(&self, boxed: &[u8], aad: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        let mut plaintext = Zeroizing::new(Vec::new());
        self.decrypt_onto(boxed, aad, &mut plaintext)?;
        Ok(plaintext)
    }

    /// Appends the plaintext to `out`, or leaves `out` as it was.
    pub(crate) fn decrypt_onto(&self, boxed: &[u8], aad: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let mut reader = Reader::versioned(boxed, "encrypted data")?;
        let nonce: [u8; NONCE_LEN] = reader.array()?;
        let (text, tag) = reader.rest().split_last_chunk::<TAG_LEN>().ok_or(reader.malformed())?;
        let start = out.len();
        out.extend_from_slice(text);
        if self.0.decrypt(&nonce, aad, &mut out[start..], tag) {
            return Ok(());
        }
        out.truncate(start);
        Err(Error::Decryption)
    }

    pub(crate) fn unwrap(&self, boxed: &[u8], aad: &[u8]) -> Result<Secret> {
        Secret::from_slice(&self.decrypt(boxed, aad)?).ok_or(Error::Decryption)
    }
}

impl fmt::Debug for Cipher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<cipher>")
    }
}
