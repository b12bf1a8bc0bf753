//! An account's key on its own, with the ways of handing it over that need no Keyfold server.
//!
//! `context` names the account or the datum; the same text must be given to open.

use keyfold_protocol::{
    codec::{Reader, Writer},
    label,
};
use zeroize::Zeroizing;

use crate::{
    Error, InviteToken, Password, Result, SealingPair,
    password::SALT_LEN,
    seal::seal,
    secret::{Cipher, Secret, fill_random},
};

/// The key of an account, or of one of its epochs.
#[derive(Debug)]
pub struct AccountKey(pub(crate) Secret);

impl AccountKey {
    /// A fresh key.
    pub fn generate() -> Result<Self> {
        Secret::random().map(Self)
    }

    /// The key with these 32 bytes.
    pub fn import(bytes: &[u8]) -> Result<Self> {
        Secret::from_slice(bytes).map(Self).ok_or(Error::Misuse("An account key is 32 bytes long."))
    }

    /// The key's bytes.
    pub fn expose(&self) -> &[u8; 32] {
        self.0.expose()
    }

    /// Encrypts data.
    pub fn encrypt(&self, plaintext: &[u8], context: &str) -> Result<Vec<u8>> {
        self.cipher(&[label::KEY_DATA]).encrypt(plaintext, context.as_bytes())
    }

    /// Opens what [`AccountKey::encrypt`] made.
    pub fn decrypt(&self, ciphertext: &[u8], context: &str) -> Result<Zeroizing<Vec<u8>>> {
        self.cipher(&[label::KEY_DATA]).decrypt(ciphertext, context.as_bytes())
    }

    /// Wraps the key for whoever holds the token.
    pub fn wrap(&self, token: &InviteToken, context: &str) -> Result<Vec<u8>> {
        token.cipher(&[label::TOKEN_WRAP]).encrypt(self.expose(), context.as_bytes())
    }

    /// Opens what [`AccountKey::wrap`] made.
    pub fn unwrap(wrapped: &[u8], token: &InviteToken, context: &str) -> Result<Self> {
        token.cipher(&[label::TOKEN_WRAP]).unwrap(wrapped, context.as_bytes()).map(Self)
    }

    /// Seals the key to a person's public key.
    pub fn seal(&self, public_key: &[u8], context: &str) -> Result<Vec<u8>> {
        seal(public_key, &self.0, &[label::SEALED_KEY, context.as_bytes()])
    }

    /// Opens what [`AccountKey::seal`] made.
    pub fn unseal(sealed: &[u8], pair: &SealingPair, context: &str) -> Result<Self> {
        pair.open(sealed, &[label::SEALED_KEY, context.as_bytes()]).map(Self)
    }

    pub(crate) fn cipher(&self, info: &[&[u8]]) -> Cipher {
        Cipher::derive(self.expose(), info)
    }
}

/// A key under a password, in two steps, so that [`crate::stretch`] can run on another thread between them.
#[derive(Debug)]
pub struct PasswordWrap {
    salt: [u8; SALT_LEN],
    boxed: Vec<u8>,
}

impl PasswordWrap {
    /// Begins wrapping, with a fresh salt.
    pub fn generate() -> Result<Self> {
        let mut salt = [0; SALT_LEN];
        fill_random(&mut salt)?;
        Ok(Self { salt, boxed: Vec::new() })
    }

    /// Begins unwrapping.
    pub fn parse(wrapped: &[u8]) -> Result<Self> {
        let mut reader = Reader::versioned(wrapped, "wrapped key")?;
        Ok(Self { salt: reader.array()?, boxed: reader.rest().to_vec() })
    }

    /// What must be stretched.
    pub fn stretch_input(&self, password: &Password) -> Zeroizing<Vec<u8>> {
        Zeroizing::new([&self.salt, password.0.as_bytes()].concat())
    }

    /// Finishes wrapping.
    pub fn wrap(&self, key: &AccountKey, stretched: &[u8], context: &str) -> Result<Vec<u8>> {
        let mut wrapped = Writer::versioned();
        wrapped.raw(&self.salt).raw(&Self::cipher(stretched).encrypt(key.expose(), context.as_bytes())?);
        Ok(wrapped.0)
    }

    /// Finishes unwrapping.
    pub fn unwrap(&self, stretched: &[u8], context: &str) -> Result<AccountKey> {
        Self::cipher(stretched).unwrap(&self.boxed, context.as_bytes()).map(AccountKey)
    }

    fn cipher(stretched: &[u8]) -> Cipher {
        Cipher::derive(stretched, &[label::PASSWORD_WRAP])
    }
}
