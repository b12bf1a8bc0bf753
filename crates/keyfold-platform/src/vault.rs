//! What `INVITE_SECRET` protects: addresses, names, queued mail and the OPAQUE set-up. None of it opens an
//! account.
//!
//! The secret only wraps a random root key in the database, so replacing it rewrites one row.

use std::{fmt, str::FromStr};

use aes_gcm::{
    Aes256Gcm, KeyInit,
    aead::{Aead, Payload},
};
use hkdf::Hkdf;
use hmac::{Hmac, Mac};
use keyfold_protocol::{FORMAT_VERSION, Id};
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::{
    address::Address,
    db::{Db, DbError},
    error::ApiError,
    sql,
};

type Key = Zeroizing<[u8; 32]>;

/// The operator's secret: 32 bytes, written as 64 hex digits.
#[derive(Clone)]
pub struct Secret(Key);

/// The keys that derive from the root key.
pub struct Vault {
    root: Key,
    cipher: Aes256Gcm,
    hasher: Hmac<Sha256>,
}

/// Why the vault failed.
#[derive(Debug, thiserror::Error)]
pub enum VaultError {
    /// The secret is not 64 hex digits.
    #[error("INVITE_SECRET must be 64 hex digits; `openssl rand -hex 32` makes one")]
    MalformedSecret,
    /// The database was set up under another secret.
    #[error("INVITE_SECRET is not the one that this database was set up with")]
    WrongSecret,
    /// A stored value was altered or moved.
    #[error("an encrypted value in the database does not decrypt, so it was damaged or altered")]
    Damaged,
    /// A primitive refused its input, or the system has no randomness.
    #[error("encryption failed")]
    Failed,
    /// The database failed.
    #[error(transparent)]
    Db(#[from] DbError),
}

type Result<T> = std::result::Result<T, VaultError>;

/// Fresh random bytes.
pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|_| VaultError::Failed)?;
    Ok(bytes)
}

impl Secret {
    /// A new secret.
    pub fn generate() -> Result<Self> {
        Ok(Self(random()?.into()))
    }

    /// The 64 hex digits.
    pub fn expose(&self) -> Zeroizing<String> {
        hex::encode(self.0.as_slice()).into()
    }

    fn cipher(&self) -> Result<Aes256Gcm> {
        cipher(&derive(&self.0, "root-wrap")?)
    }
}

impl FromStr for Secret {
    type Err = VaultError;

    fn from_str(text: &str) -> Result<Self> {
        let mut key = Key::default();
        hex::decode_to_slice(text.trim(), key.as_mut_slice()).map_err(|_| VaultError::MalformedSecret)?;
        Ok(Self(key))
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

impl Vault {
    /// Unwraps the database's root key. The first replica to start makes it.
    pub async fn unlock(db: &Db, secret: &Secret) -> Result<Self> {
        if !Self::exists(db).await? {
            let wrapped = encrypt(&secret.cipher()?, &[], Key::new(random()?).as_slice())?;
            sql!("INSERT INTO vault VALUES (1, $1) ON CONFLICT DO NOTHING", wrapped).run(db).await?;
        }
        let wrapped: Vec<u8> = sql!("SELECT wrapped_key FROM vault").one(db).await?;
        let root = decrypt(&secret.cipher()?, &[], &wrapped).map_err(|_| VaultError::WrongSecret)?;
        Self::new(Key::new(Zeroizing::new(root).as_slice().try_into().map_err(|_| VaultError::Damaged)?))
    }

    /// Whether the database has been set up under some secret.
    pub async fn exists(db: &Db) -> Result<bool> {
        Ok(sql!("SELECT 1 FROM vault").exists(db).await?)
    }

    /// Makes `secret` the only one that unlocks this database.
    pub async fn rewrap(&self, db: &Db, secret: &Secret) -> Result<()> {
        let wrapped = encrypt(&secret.cipher()?, &[], self.root.as_slice())?;
        sql!("UPDATE vault SET wrapped_key = $1", wrapped).run(db).await?;
        Ok(db.scrub().await?)
    }

    /// Encrypts a column, bound to its name and to the key of its row.
    pub fn seal(&self, column: &str, row: &Id, plain: impl AsRef<[u8]>) -> Result<Vec<u8>> {
        encrypt(&self.cipher, &[&row.0, column.as_bytes()].concat(), plain.as_ref())
    }

    /// Decrypts a column.
    pub fn open(&self, column: &str, row: &Id, sealed: &[u8]) -> Result<Vec<u8>> {
        decrypt(&self.cipher, &[&row.0, column.as_bytes()].concat(), sealed)
    }

    /// Decrypts a column that holds text.
    pub fn open_text(&self, column: &str, row: &Id, sealed: &[u8]) -> Result<String> {
        String::from_utf8(self.open(column, row, sealed)?).map_err(|_| VaultError::Damaged)
    }

    /// The same for a column that may be null, of a row that an outer join may not have found.
    pub fn open_optional(
        &self,
        column: &str,
        row: Option<Id>,
        sealed: Option<Vec<u8>>,
    ) -> Result<Option<String>> {
        row.zip(sealed).map(|(row, sealed)| self.open_text(column, &row, &sealed)).transpose()
    }

    /// A keyed hash, for finding what is stored encrypted or must not be guessable from a copy of the database.
    pub fn hash(&self, purpose: &str, data: impl AsRef<[u8]>) -> Id {
        let hasher = self.hasher.clone().chain_update(purpose).chain_update([0]).chain_update(data);
        Id(hasher.finalize().into_bytes().into())
    }

    /// What apps know a user by. The id of their row never leaves the server.
    pub fn public_id(&self, user: Id) -> Id {
        self.hash("token-subject", user.0)
    }

    /// How an address is looked up.
    pub fn address_hash(&self, address: &Address) -> Id {
        self.hash("address", address.as_str())
    }

    /// A key for one purpose, which stays the same when the secret is replaced.
    pub fn derive(&self, purpose: &str) -> Result<Key> {
        derive(&self.root, purpose)
    }

    fn new(root: Key) -> Result<Self> {
        let hasher =
            Hmac::new_from_slice(derive(&root, "hash")?.as_slice()).map_err(|_| VaultError::Failed)?;
        Ok(Self { cipher: cipher(&derive(&root, "columns")?)?, hasher, root })
    }
}

/// The names that encrypted columns are bound to. The row is the user's or the invitation's id.
pub mod column {
    /// A user's address.
    pub const USER_ADDRESS: &str = "users.address";
    /// A user's name.
    pub const USER_NAME: &str = "users.name";
    /// What the app's own login calls a user.
    pub const USER_EXTERNAL_ID: &str = "users.external_id";
    /// The address that an invitation is bound to.
    pub const INVITATION_ADDRESS: &str = "invitations.address";
}

impl From<VaultError> for ApiError {
    fn from(error: VaultError) -> Self {
        match error {
            VaultError::Db(error) => error.into(),
            other => Self::internal(other),
        }
    }
}

fn derive(key: &Key, purpose: &str) -> Result<Key> {
    let mut derived = Key::default();
    Hkdf::<Sha256>::new(None, key.as_slice())
        .expand_multi_info(&[b"keyfold/v1/vault/", purpose.as_bytes()], derived.as_mut_slice())
        .map_err(|_| VaultError::Failed)?;
    Ok(derived)
}

fn cipher(key: &Key) -> Result<Aes256Gcm> {
    Aes256Gcm::new_from_slice(key.as_slice()).map_err(|_| VaultError::Failed)
}

fn encrypt(cipher: &Aes256Gcm, aad: &[u8], msg: &[u8]) -> Result<Vec<u8>> {
    let nonce = random::<12>()?;
    let sealed = cipher.encrypt(&nonce.into(), Payload { msg, aad }).map_err(|_| VaultError::Failed)?;
    Ok([&[FORMAT_VERSION], nonce.as_slice(), &sealed].concat())
}

fn decrypt(cipher: &Aes256Gcm, aad: &[u8], sealed: &[u8]) -> Result<Vec<u8>> {
    let parts = sealed.strip_prefix(&[FORMAT_VERSION]).and_then(<[u8]>::split_first_chunk::<12>);
    let (nonce, msg) = parts.ok_or(VaultError::Damaged)?;
    cipher.decrypt(&(*nonce).into(), Payload { msg, aad }).map_err(|_| VaultError::Damaged)
}

#[cfg(test)]
#[allow(clippy::unwrap_used)]
mod tests {
    use super::*;

    #[test]
    fn a_value_opens_only_in_its_own_column_and_row() {
        let vault = Vault::new(random().unwrap().into()).unwrap();
        let (row, other_row) = (Id([1; 32]), Id([2; 32]));
        let sealed = vault.seal(column::USER_NAME, &row, "Ann").unwrap();

        assert_eq!(vault.open_text(column::USER_NAME, &row, &sealed).unwrap(), "Ann");
        assert!(vault.open(column::USER_NAME, &other_row, &sealed).is_err());
        assert!(vault.open(column::USER_ADDRESS, &row, &sealed).is_err());
        assert!((0..sealed.len()).all(|end| vault.open(column::USER_NAME, &row, &sealed[..end]).is_err()));
    }

    #[test]
    fn a_hash_depends_on_the_key_and_the_purpose() {
        let [one, two] = [1, 2].map(|byte| Vault::new([byte; 32].into()).unwrap());
        assert_eq!(one.hash("code", "123456"), one.hash("code", "123456"));
        assert_ne!(one.hash("code", "123456"), two.hash("code", "123456"));
        assert_ne!(one.hash("code", "123456"), one.hash("code1", "23456"));
    }

    #[test]
    fn a_secret_is_64_hex_digits_and_is_never_printed() {
        let secret: Secret = format!(" {}\n", "aB".repeat(32)).parse().unwrap();
        assert_eq!(*secret.expose(), "ab".repeat(32));
        assert_eq!(format!("{secret:?}"), "Secret(..)");
        assert!(["", &"ab".repeat(31), &"xy".repeat(32)].iter().all(|text| text.parse::<Secret>().is_err()));
    }
}
