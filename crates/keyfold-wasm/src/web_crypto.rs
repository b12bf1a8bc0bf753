//! The platform's AES-GCM, through keys that scripts cannot read.

use js_sys::{Array, Promise, Reflect, Uint8Array};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{AesGcmParams, AesKeyGenParams, Crypto, CryptoKey, SubtleCrypto};

use crate::error::{Failure, Result};

const AES_GCM: &str = "AES-GCM";

pub(crate) fn import_key(key: &[u8; 32]) -> Result<Promise> {
    let bytes = Uint8Array::from(key.as_slice());
    let imported =
        subtle().and_then(|subtle| subtle.import_key_with_str("raw", &bytes, AES_GCM, false, &usages()));
    // WebCrypto has taken its copy by the time the call returns.
    bytes.fill(0, 0, bytes.length());
    imported.map_err(|_| Failure::new("insecure_context", "This page has no WebCrypto. Serve it over HTTPS."))
}

pub(crate) async fn generate_key() -> std::result::Result<CryptoKey, JsValue> {
    let generated =
        subtle()?.generate_key_with_object(&AesKeyGenParams::new(AES_GCM, 256), false, &usages())?;
    Ok(JsFuture::from(generated).await?.unchecked_into())
}

pub(crate) async fn encrypt(
    key: &CryptoKey,
    nonce: &Uint8Array,
    plain: &[u8],
) -> std::result::Result<JsValue, JsValue> {
    let bytes = Uint8Array::from(plain);
    let encrypted =
        subtle()?.encrypt_with_object_and_buffer_source(&AesGcmParams::new(AES_GCM, nonce), key, &bytes);
    bytes.fill(0, 0, bytes.length());
    JsFuture::from(encrypted?).await
}

pub(crate) async fn decrypt(
    key: &CryptoKey,
    nonce: &Uint8Array,
    data: JsValue,
) -> std::result::Result<Vec<u8>, JsValue> {
    let parameters = AesGcmParams::new(AES_GCM, nonce);
    let decrypted =
        subtle()?.decrypt_with_object_and_buffer_source(&parameters, key, data.unchecked_ref())?;
    let bytes = Uint8Array::new(&JsFuture::from(decrypted).await?);
    let plain = bytes.to_vec();
    bytes.fill(0, 0, bytes.length());
    Ok(plain)
}

/// A global of windows, workers and Node alike.
pub(crate) fn global<T: JsCast>(name: &str) -> std::result::Result<T, JsValue> {
    Ok(Reflect::get(&js_sys::global(), &name.into())?.unchecked_into())
}

fn subtle() -> std::result::Result<SubtleCrypto, JsValue> {
    Ok(global::<Crypto>("crypto")?.subtle())
}

fn usages() -> Array {
    Array::of2(&"encrypt".into(), &"decrypt".into())
}
