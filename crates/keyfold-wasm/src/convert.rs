//! How values cross between JavaScript and Rust.

use js_sys::JsString;
use keyfold_crypto::Password;
use keyfold_protocol::{Bytes, Id};
use serde::Serialize;
use wasm_bindgen::JsValue;

use crate::{
    error::{Failure, Result},
    from_js::FromJs,
};

pub(crate) fn to_js(value: &impl Serialize) -> Result<JsValue> {
    let serializer = serde_wasm_bindgen::Serializer::json_compatible();
    value
        .serialize(&serializer)
        .map_err(|_| Failure::new("internal", "A value could not be passed to JavaScript."))
}

/// For part of a server's answer.
pub(crate) fn from_server<T: FromJs>(value: JsValue) -> Result<T> {
    T::from_js(&value).ok_or_else(|| keyfold_protocol::Error::Malformed("answer").into())
}

/// For an argument, which `message` describes.
pub(crate) fn from_caller<T: FromJs>(value: JsValue, message: &str) -> Result<T> {
    T::from_js(&value).ok_or_else(|| Failure::new("invalid_request", message))
}

pub(crate) fn id(text: &str) -> Result<Id> {
    text.parse().map_err(|_| Failure::new("invalid_request", "An id is 64 hex digits."))
}

pub(crate) fn decode(text: &str) -> Result<Bytes> {
    Ok(text.parse()?)
}

pub(crate) fn encode(bytes: impl Into<Vec<u8>>) -> String {
    Bytes(bytes.into()).encode()
}

pub(crate) fn password(typed: &JsString) -> Password {
    Password::from_nfc(typed.normalize("NFC").into())
}
