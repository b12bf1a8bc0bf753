//! A remembered sign-in, in the browser's real IndexedDB.

use keyfold_wasm::{Identity, forget_device, recall_device, remember_device};
use wasm_bindgen::JsValue;
use wasm_bindgen_futures::JsFuture;
use wasm_bindgen_test::wasm_bindgen_test;

use crate::script::*;

async fn remember(name: &str, identity: &Identity, session: &str) {
    JsFuture::from(remember_device(name.into(), identity, session)).await.unwrap();
}

async fn recalled(name: &str) -> Option<[String; 2]> {
    let found = recall_device(name.into()).await.unwrap();
    (!found.is_undefined()).then(|| [text_at(&found, "0.id"), text_at(&found, "1")])
}

/// Runs `body` as any script of the page could, with the stored `record` and a way to `save` it.
async fn with_record(name: &str, body: &str) -> JsValue {
    let script = format!(
        "const done = (request) => new Promise((resolve, reject) =>
           Object.assign(request, {{ onsuccess: () => resolve(request.result), onerror: reject }}));
         const database = await done(indexedDB.open($[0]));
         const store = () => database.transaction('device', 'readwrite').objectStore('device');
         const record = await done(store().get('sign-in'));
         const save = () => done(store().put(record, 'sign-in'));
         try {{ {body} }} finally {{ database.close(); }}"
    );
    run(&script, &[&name.into()]).await
}

#[wasm_bindgen_test]
async fn the_last_sign_in_under_each_name_comes_back() {
    let ann = Identity::generate().unwrap();
    assert_eq!(recalled("one").await, None);
    remember("one", &ann, "first").await;
    remember("two", &ann, "Zoë's").await;
    remember("one", &bob(), "second").await;
    assert_eq!(recalled("one").await, Some([bob().id(), "second".into()]));
    assert_eq!(recalled("two").await, Some([ann.id(), "Zoë's".into()]));
}

#[wasm_bindgen_test]
async fn the_record_holds_ciphertext_and_a_key_that_cannot_be_exported() {
    remember("sealed", &bob(), "bearer-token").await;
    let export = "return await crypto.subtle.exportKey('raw', record[1]).then(() => 'exported', (error) => error.name)";
    assert_eq!(with_record("sealed", export).await, "InvalidAccessError");
    let stored = with_record("sealed", "return new Uint8Array(await new Blob(record).arrayBuffer())").await;
    let stored = js_sys::Uint8Array::from(stored).to_vec();
    assert!(stored.len() > 32 + 12);
    for secret in [&bytes("identity.seed")[..], b"bearer-token"] {
        assert!(!stored.windows(secret.len()).any(|window| window == secret));
    }
}

#[wasm_bindgen_test]
async fn signing_out_leaves_no_database() {
    let exists = "return (await indexedDB.databases()).some(({ name }) => name === 'gone')";
    remember("gone", &bob(), "session").await;
    assert_eq!(run(exists, &[]).await, true);
    for _ in 0..2 {
        forget_device("gone".into()).await.unwrap();
        assert_eq!(run(exists, &[]).await, false);
    }
    assert_eq!(recalled("gone").await, None);
}

#[wasm_bindgen_test]
async fn an_altered_or_newer_record_gives_no_identity() {
    remember("altered", &bob(), "session").await;
    with_record("altered", "new Uint8Array(record[3])[0] ^= 1; await save();").await;
    assert!(recall_device("altered".into()).await.is_err());
    with_record("altered", "record[0] = 2; await save();").await;
    assert_eq!(code(recall_device("altered".into()).await), "unsupported_version");
}
