//! Just enough of `keyfold-crypto` to show an invitation, while the main module is still on its way.
//!
//! It keeps nothing between calls. Where a preview does not open, the SDK asks the main module why.

use keyfold_crypto::{Error, InviteToken, Preview};
use keyfold_protocol::{Bytes, wire::PreviewView};
use serde::Serialize;
use serde_wasm_bindgen::Serializer;
use wasm_bindgen::prelude::*;
use zeroize::Zeroizing;

/// The clean token in whatever was pasted. Throws a sentence that says why there is none.
#[wasm_bindgen(js_name = findToken, unchecked_return_type = "string")]
pub fn find_token(pasted: String) -> Result<JsValue, JsValue> {
    Ok(parse(pasted)?.expose().into())
}

/// The credential that fetches the invitation.
#[wasm_bindgen(js_name = lookupOf)]
pub fn lookup_of(token: String) -> Result<String, JsValue> {
    Ok(Bytes(parse(token)?.expose_lookup().into()).encode())
}

/// Decrypts a preview, if it is this token's.
#[wasm_bindgen(js_name = openPreview, unchecked_return_type = "Wire.PreviewView | undefined")]
pub fn open_preview(token: String, preview: &str) -> JsValue {
    let open = || {
        let preview = Preview::open(&preview.parse::<Bytes>().ok()?, &parse(token).ok()?).ok()?;
        PreviewView::from(preview).serialize(&Serializer::json_compatible()).ok()
    };
    open().unwrap_or_default()
}

fn parse(pasted: String) -> Result<InviteToken, JsValue> {
    InviteToken::parse(&Zeroizing::new(pasted)).map_err(|error| match error {
        Error::Invite(fault) => fault.to_string().into(),
        // Parsing has no other error, and their texts would make the module larger.
        _ => "This is not an invitation.".into(),
    })
}

#[wasm_bindgen(typescript_custom_section)]
const WIRE_TYPES: &str = r#"import type * as Wire from "./wire.js";"#;
