//! The keys that sign membership tokens. They are read from the database at each use, so replicas always agree.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use keyfold_platform::{
    clock::{self, MINUTE},
    db::{Db, Executor},
    error::{ApiError, Result},
    sql,
    vault::{self, Vault},
};
use keyfold_protocol::{Id, wire::JsonWebKey};
use p256::{SecretKey, elliptic_curve::sec1::ToSec1Point, pkcs8::EncodePrivateKey};
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

/// The `typ` of a membership token, by which no check takes it for a JWT of another kind.
pub const TOKEN_TYPE: &str = "keyfold-membership+jwt";
/// How long a token lives.
pub const TOKEN_LIFETIME: i64 = 5 * MINUTE;
/// How long a new key is published before it signs, so that back ends which keep a copy of the keys have it.
pub const LEAD: i64 = 15 * MINUTE;
/// How long a key stays published after its last signature: a token's life, and as much again for slow clocks.
const AFTERLIFE: i64 = 2 * TOKEN_LIFETIME;
const COLUMN: &str = "token_keys.sealed_key";

/// The keys that no successor had taken over from by the time `$1`.
const UNREPLACED: &str = "NOT EXISTS (SELECT 1 FROM token_keys next
    WHERE next.number > token_keys.number AND next.signs_from <= $1)";

/// A P-256 key.
pub struct TokenKey(SecretKey);

/// The key that signs now.
pub async fn signing_key(db: &Db, vault: &Vault) -> Result<TokenKey> {
    let oldest = unreplaced(db, vault, clock::now()).await?.into_iter().next();
    oldest.ok_or_else(|| ApiError::internal("no key signs membership tokens"))
}

/// What back ends check tokens with.
pub async fn published(db: &Db, vault: &Vault) -> Result<Vec<JsonWebKey>> {
    unreplaced(db, vault, clock::now() - AFTERLIFE).await?.iter().map(TokenKey::public).collect()
}

/// A token's claims, if one of the published keys has signed it. The caller checks what they say.
pub async fn verify<T: DeserializeOwned>(db: &Db, vault: &Vault, token: &str) -> Result<Option<T>> {
    let header = jsonwebtoken::decode_header(token).ok();
    let Some(kid) =
        header.and_then(|header| header.kid.filter(|_| header.typ.as_deref() == Some(TOKEN_TYPE)))
    else {
        return Ok(None);
    };
    let Some(key) = published(db, vault).await?.into_iter().find(|key| key.kid == kid) else {
        return Ok(None);
    };
    let key = DecodingKey::from_ec_components(&key.x, &key.y).map_err(ApiError::internal)?;
    let mut signature_only = Validation::new(Algorithm::ES256);
    (signature_only.validate_exp, signature_only.validate_aud) = (false, false);
    Ok(jsonwebtoken::decode(token, &key, &signature_only).ok().map(|token| token.claims))
}

/// Adds a key that takes over after [`LEAD`]. With `at_once` it takes over now, and all earlier keys are withdrawn.
pub async fn roll_over(db: &Db, vault: &Vault, at_once: bool) -> Result<()> {
    let now = clock::now();
    signing_key(db, vault).await?;
    let mut tx = db.begin().await?;
    // Two of these that run together take turns.
    sql!("SELECT 1 FROM vault").for_update().exists(&mut tx).await?;
    let last: i64 = sql!("SELECT MAX(number) FROM token_keys").one(&mut tx).await?;
    if at_once {
        sql!("DELETE FROM token_keys").run(&mut tx).await?;
    } else {
        sql!(format!("DELETE FROM token_keys WHERE NOT {UNREPLACED}"), now - AFTERLIFE).run(&mut tx).await?;
    }
    add(last + 1, if at_once { now } else { now + LEAD }, vault, &mut tx).await?;
    Ok(tx.commit().await?)
}

/// Oldest first. The first replica to need a key makes one.
async fn unreplaced(db: &Db, vault: &Vault, time: i64) -> Result<Vec<TokenKey>> {
    let read = || sql!(format!("SELECT sealed_key FROM token_keys WHERE {UNREPLACED} ORDER BY number"), time);
    let mut sealed: Vec<Vec<u8>> = read().all(db).await?;
    if sealed.is_empty() {
        add(1, 0, vault, db).await?;
        sealed = read().all(db).await?;
    }
    let open = |sealed: &Vec<u8>| {
        let bytes = Zeroizing::new(vault.open(COLUMN, &Id::default(), sealed)?);
        SecretKey::from_slice(&bytes).map(TokenKey).map_err(ApiError::internal)
    };
    sealed.iter().map(open).collect()
}

async fn add(number: i64, signs_from: i64, vault: &Vault, on: impl Executor) -> Result<()> {
    // One in 2^32 strings of 32 bytes is too large to be a key.
    let key = loop {
        let bytes = Zeroizing::new(vault::random::<32>()?);
        if SecretKey::from_slice(bytes.as_slice()).is_ok() {
            break bytes;
        }
    };
    let sealed = vault.seal(COLUMN, &Id::default(), key.as_slice())?;
    sql!("INSERT INTO token_keys VALUES ($1, $2, $3) ON CONFLICT DO NOTHING", number, signs_from, sealed)
        .run(on)
        .await?;
    Ok(())
}

impl TokenKey {
    /// Makes a membership token.
    pub fn sign(&self, claims: &impl serde::Serialize) -> Result<String> {
        let mut header = Header::new(Algorithm::ES256);
        (header.typ, header.kid) = (Some(TOKEN_TYPE.into()), Some(self.public()?.kid));
        let key = EncodingKey::from_ec_der(self.0.to_pkcs8_der().map_err(ApiError::internal)?.as_bytes());
        jsonwebtoken::encode(&header, claims, &key).map_err(ApiError::internal)
    }

    fn public(&self) -> Result<JsonWebKey> {
        let point = self.0.public_key().to_sec1_point(false);
        let (x, y) =
            point.x().zip(point.y()).ok_or_else(|| ApiError::internal("a token key has no point"))?;
        Ok(JsonWebKey {
            kty: "EC".into(),
            crv: "P-256".into(),
            alg: "ES256".into(),
            usage: "sig".into(),
            kid: BASE64_URL_SAFE_NO_PAD.encode(&Id::digest(point.as_bytes()).0[..12]),
            x: BASE64_URL_SAFE_NO_PAD.encode(x),
            y: BASE64_URL_SAFE_NO_PAD.encode(y),
        })
    }
}
