//! AES-256-GCM, and HPKE with X-Wing, as plain functions. Only `keyfold-crypto` should call them.
//!
//! Generic code is optimised as the crate that uses it is. This crate lets the wasm module have these two
//! compiled for speed and Keyfold's own code for size, which is why nothing here is generic or inline.

use aes_gcm::{AeadInOut, Aes256Gcm, KeyInit};
use hpke::{
    Deserializable, Kem, OpModeR, OpModeS, Serializable, aead::AesGcm256, kdf::HkdfSha256, kem::XWing,
};

const ENCAPSULATION_LEN: usize = 1120;

/// An AES-256-GCM key, which wipes itself.
pub struct Aes(Box<Aes256Gcm>);

impl Aes {
    /// Expands a key.
    #[inline(never)]
    pub fn new(key: &[u8; 32]) -> Self {
        Self(Box::new(Aes256Gcm::new(key.into())))
    }

    /// Encrypts in place and gives the tag, unless the text is too long.
    #[inline(never)]
    pub fn encrypt(&self, nonce: &[u8; 12], aad: &[u8], text: &mut [u8]) -> Option<[u8; 16]> {
        self.0.encrypt_inout_detached(nonce.into(), aad, text.into()).ok().map(Into::into)
    }

    /// Decrypts in place, if the tag is right.
    #[inline(never)]
    #[must_use]
    pub fn decrypt(&self, nonce: &[u8; 12], aad: &[u8], text: &mut [u8], tag: &[u8; 16]) -> bool {
        self.0.decrypt_inout_detached(nonce.into(), aad, text.into(), tag.into()).is_ok()
    }
}

/// An X-Wing private key, which wipes itself.
pub struct PrivateKey(Box<<XWing as Kem>::PrivateKey>);

impl PrivateKey {
    /// Expands a seed.
    #[inline(never)]
    pub fn new(seed: &[u8; 32]) -> Option<Self> {
        Some(Self(Box::new(Deserializable::from_bytes(seed).ok()?)))
    }

    /// The key to seal to.
    #[inline(never)]
    pub fn public_key(&self) -> Vec<u8> {
        XWing::sk_to_pk(&self.0).to_bytes().to_vec()
    }

    /// Opens what [`seal`] made.
    #[inline(never)]
    pub fn open(&self, info: &[u8], sealed: &[u8]) -> Option<Vec<u8>> {
        let (encapsulation, ciphertext) = sealed.split_at_checked(ENCAPSULATION_LEN)?;
        let encapsulation = Deserializable::from_bytes(encapsulation).ok()?;
        let open = hpke::single_shot_open::<AesGcm256, HkdfSha256, XWing>;
        open(&OpModeR::Base, &self.0, &encapsulation, info, ciphertext, &[]).ok()
    }
}

/// HPKE in base mode with HKDF-SHA-256 and AES-256-GCM: the encapsulation, then the ciphertext.
#[inline(never)]
pub fn seal(public_key: &[u8], info: &[u8], plaintext: &[u8]) -> Option<Vec<u8>> {
    let public_key = Deserializable::from_bytes(public_key).ok()?;
    let seal = hpke::single_shot_seal::<AesGcm256, HkdfSha256, XWing>;
    let (encapsulation, ciphertext) = seal(&OpModeS::Base, &public_key, info, plaintext, &[]).ok()?;
    Some([encapsulation.to_bytes().as_slice(), &ciphertext].concat())
}
