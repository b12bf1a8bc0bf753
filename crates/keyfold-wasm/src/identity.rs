//! Handles for an identity and the ways of unlocking it.

use std::rc::Rc;

use js_sys::{JsString, Promise, Uint8Array};
use keyfold_crypto as crypto;
use wasm_bindgen::prelude::*;
use zeroize::Zeroizing;

use crate::{
    convert::{self, decode, encode, from_caller},
    error::{Failure, Result},
    web_crypto,
};

/// One person's keys.
#[wasm_bindgen]
pub struct Identity(pub(crate) Rc<crypto::Identity>);

#[wasm_bindgen]
impl Identity {
    /// A fresh identity.
    pub fn generate() -> Result<Identity> {
        Ok(Self(crypto::Identity::generate()?.into()))
    }

    /// Opens a wrapped seed.
    pub fn unwrap(wrapped: &str, unlock: &UnlockKey) -> Result<Identity> {
        Ok(Self(crypto::Identity::unwrap(&decode(wrapped)?, &unlock.0)?.into()))
    }

    /// Wraps the seed.
    pub fn wrap(&self, unlock: &UnlockKey) -> Result<String> {
        Ok(encode(self.0.wrap(&unlock.0)?))
    }

    /// Unlocks the same person's restored identities.
    #[wasm_bindgen(js_name = asUnlockKey)]
    pub fn as_unlock_key(&self) -> UnlockKey {
        UnlockKey(self.0.as_unlock_key())
    }

    /// An identity that derives one way from this one, to be the key of a device's store.
    #[wasm_bindgen(js_name = storeKeys)]
    pub fn store_keys(&self) -> Result<Identity> {
        Ok(Self(self.0.store_keys()?.into()))
    }

    /// The identity's name everywhere.
    #[wasm_bindgen(getter)]
    pub fn id(&self) -> String {
        self.0.id().to_string()
    }

    /// The Ed25519 public key.
    #[wasm_bindgen(getter, js_name = signingKey)]
    pub fn signing_key(&self) -> String {
        encode(self.0.public().signing_key.0)
    }

    /// The X-Wing public key.
    #[wasm_bindgen(getter, js_name = sealingKey)]
    pub fn sealing_key(&self) -> String {
        encode(self.0.sealing_key())
    }

    /// Signs a request that a bearer token is not enough for.
    pub fn proof(&self, action: JsValue, context: &str) -> Result<String> {
        Ok(encode(self.0.proof(from_caller(action, "There is no such action.")?, context)))
    }

    /// The same, for an attestation.
    pub fn attest(&self, attestation: JsValue, context: &str) -> Result<String> {
        Ok(encode(self.0.attest(from_caller(attestation, "There is no such attestation.")?, context)))
    }

    /// Signs a request to take a member's place.
    pub fn succeed(&self, account: &str, replaces: &str, time: f64) -> Result<String> {
        Ok(encode(self.0.succeed(convert::id(account)?, convert::id(replaces)?, time as u64)?.bytes()))
    }

    /// Another handle for the same keys, which are wiped when the last handle is freed.
    pub fn share(&self) -> Identity {
        Self(self.0.clone())
    }

    /// The non-extractable key of the local cache.
    #[wasm_bindgen(js_name = cacheKey, unchecked_return_type = "Promise<CryptoKey>")]
    pub fn cache_key(&self) -> Result<Promise> {
        web_crypto::import_key(&self.0.expose_cache_key())
    }
}

/// A key that an identity's seed is wrapped under.
#[wasm_bindgen]
pub struct UnlockKey(pub(crate) crypto::UnlockKey);

#[wasm_bindgen]
impl UnlockKey {
    /// The text of a fresh recovery key.
    #[wasm_bindgen(js_name = newRecoveryKey, unchecked_return_type = "string")]
    pub fn new_recovery_key() -> Result<JsString> {
        Ok(crypto::RecoveryKey::generate()?.expose().as_str().into())
    }

    /// From a recovery key as typed.
    #[wasm_bindgen(js_name = fromRecoveryKey)]
    pub fn from_recovery_key(typed: String) -> Result<UnlockKey> {
        Ok(Self(crypto::RecoveryKey::parse(&Zeroizing::new(typed))?.unlock_key()))
    }

    /// From a passkey's PRF output.
    #[wasm_bindgen(js_name = fromPasskey)]
    pub fn from_passkey(output: Vec<u8>) -> Result<UnlockKey> {
        Ok(Self(crypto::UnlockKey::from_passkey(&Zeroizing::new(output))?))
    }

    /// From a keychain's key.
    #[wasm_bindgen(js_name = fromDeviceKey)]
    pub fn from_device_key(key: Vec<u8>) -> Result<UnlockKey> {
        Ok(Self(crypto::UnlockKey::from_device_key(&Zeroizing::new(key))?))
    }

    /// The credential that fetches the wrapped seed.
    pub fn lookup(&self) -> Result<String> {
        self.0.expose_lookup().map(|lookup| encode(*lookup)).ok_or_else(no_lookup)
    }

    /// What the server stores of that credential.
    #[wasm_bindgen(js_name = lookupHash)]
    pub fn lookup_hash(&self) -> Result<String> {
        self.0.lookup_hash().map(|hash| hash.to_string()).ok_or_else(no_lookup)
    }
}

fn no_lookup() -> Failure {
    Failure::new("internal", "Only recovery keys and passkeys have a lookup credential.")
}

/// One OPAQUE registration or login.
#[wasm_bindgen]
pub struct PasswordExchange {
    exchange: crypto::PasswordExchange,
    message: Vec<u8>,
}

#[wasm_bindgen]
impl PasswordExchange {
    /// Begins a registration, or else a login.
    #[wasm_bindgen(constructor)]
    pub fn new(password: &JsString, register: bool) -> Result<PasswordExchange> {
        let begin =
            if register { crypto::PasswordExchange::register } else { crypto::PasswordExchange::log_in };
        let exchange = begin(convert::password(password))?;
        Ok(Self { message: exchange.request().to_vec(), exchange })
    }

    /// What to send: the first message, and after `finish` the last.
    #[wasm_bindgen(getter)]
    pub fn message(&self) -> String {
        encode(self.message.as_slice())
    }

    /// The input for `stretch`.
    #[wasm_bindgen(js_name = stretchInput)]
    pub fn stretch_input(&self, response: &str) -> Result<Uint8Array> {
        Ok(self.exchange.stretch_input(&decode(response)?)?.as_slice().into())
    }

    /// Gives the key that the seed is wrapped under.
    pub fn finish(&mut self, response: &str, stretched: Vec<u8>) -> Result<UnlockKey> {
        let (message, key) = self.exchange.finish(&decode(response)?, &Zeroizing::new(stretched))?;
        self.message = message;
        Ok(UnlockKey(key))
    }
}
