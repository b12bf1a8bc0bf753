//! Remembers a sign-in in IndexedDB: the seed and the session, under a non-extractable WebCrypto key.
//!
//! Each `name` is a database with one record, `[version, key, nonce, ciphertext]`. No connection stays
//! open, so one tab never blocks another from deleting it.

use js_sys::{Array, Function, Promise, Uint8Array};
use keyfold_crypto as crypto;
use keyfold_protocol::FORMAT_VERSION;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::{JsFuture, future_to_promise};
use web_sys::{IdbDatabase, IdbFactory, IdbObjectStore, IdbRequest, IdbTransactionMode};
use zeroize::Zeroizing;

use crate::{Identity, error::Failure, web_crypto};

const STORE: &str = "device";
const RECORD: &str = "sign-in";

type Result<T> = std::result::Result<T, JsValue>;

/// Stores the identity and `session`, replacing what was there.
#[wasm_bindgen(js_name = rememberDevice, unchecked_return_type = "Promise<void>")]
pub fn remember_device(name: String, identity: &Identity, session: &str) -> Promise {
    let plain = Zeroizing::new([identity.0.expose_seed(), session.as_bytes()].concat());
    future_to_promise(async move {
        let mut nonce = [0; 12];
        getrandom::fill(&mut nonce).map_err(|_| Failure::from(crypto::Error::Randomness))?;
        let (key, nonce) = (web_crypto::generate_key().await?, Uint8Array::from(nonce.as_slice()));
        let ciphertext = web_crypto::encrypt(&key, &nonce, &plain).await?;
        let record = Array::of4(&FORMAT_VERSION.into(), &key, &nonce, &ciphertext);
        let put = |store: &IdbObjectStore| store.put_with_key(&record, &RECORD.into());
        transact(&name, IdbTransactionMode::Readwrite, put).await.map(|_| JsValue::UNDEFINED)
    })
}

/// What was remembered, if anything.
#[wasm_bindgen(js_name = recallDevice, unchecked_return_type = "[Identity, string] | undefined")]
pub async fn recall_device(name: String) -> Result<JsValue> {
    let record = transact(&name, IdbTransactionMode::Readonly, |store| store.get(&RECORD.into())).await?;
    let Ok(record) = record.dyn_into::<Array>() else {
        return Ok(JsValue::UNDEFINED);
    };
    let version = record.get(0).as_f64().unwrap_or_default() as u8;
    if version != FORMAT_VERSION {
        return Err(Failure::from(keyfold_protocol::Error::UnsupportedVersion(version)).into());
    }
    let (key, nonce) = (record.get(1).unchecked_into(), record.get(2).unchecked_into());
    let plain = Zeroizing::new(web_crypto::decrypt(&key, &nonce, record.get(3)).await?);
    let (seed, session) = plain.split_at(plain.len().min(32));
    let identity = Identity(crypto::Identity::from_seed(seed).map_err(Failure::from)?.into());
    Ok(Array::of2(&identity.into(), &String::from_utf8_lossy(session).as_ref().into()).into())
}

/// Deletes the database.
#[wasm_bindgen(js_name = forgetDevice)]
pub async fn forget_device(name: String) -> Result<()> {
    let request = web_crypto::global::<IdbFactory>("indexedDB")?.delete_database(&name)?;
    succeeded(&request).await.map(drop)
}

/// Runs one request in a transaction of its own, and waits until that has committed.
async fn transact(
    name: &str,
    mode: IdbTransactionMode,
    request: impl FnOnce(&IdbObjectStore) -> Result<IdbRequest>,
) -> Result<JsValue> {
    let database = open(name).await?;
    let started = database.transaction_with_str_and_mode(STORE, mode);
    // Closing waits for the transaction.
    database.close();
    let transaction = started?;
    let request = request(&transaction.object_store(STORE)?)?;
    wait(|resolve, reject| {
        transaction.set_oncomplete(Some(resolve));
        transaction.set_onabort(Some(reject));
    })
    .await?;
    request.result()
}

async fn open(name: &str) -> Result<IdbDatabase> {
    let request = web_crypto::global::<IdbFactory>("indexedDB")?.open_with_u32(name, 1)?;
    let opening = request.clone();
    // Should this fail, the store is missing, and the first transaction reports that.
    let upgrade = Closure::<dyn FnMut()>::new(move || {
        _ = opening
            .result()
            .and_then(|database| database.unchecked_into::<IdbDatabase>().create_object_store(STORE));
    });
    request.set_onupgradeneeded(Some(upgrade.as_ref().unchecked_ref()));
    Ok(succeeded(&request).await?.unchecked_into())
}

async fn succeeded(request: &IdbRequest) -> Result<JsValue> {
    wait(|resolve, reject| {
        request.set_onsuccess(Some(resolve));
        request.set_onerror(Some(reject));
    })
    .await?;
    request.result()
}

fn wait(listen: impl Fn(&Function, &Function)) -> JsFuture {
    Promise::new(&mut |resolve, reject| listen(&resolve, &reject)).into()
}
