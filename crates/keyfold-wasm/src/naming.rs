//! An account's names. A rank crosses to JavaScript as its two numbers.

use js_sys::Array;
use keyfold_protocol::NameRank;
use wasm_bindgen::prelude::*;

use crate::{
    AccountState,
    convert::{decode, encode},
    error::Result,
};

#[wasm_bindgen]
impl AccountState {
    /// Decrypts the account's first name.
    #[wasm_bindgen(js_name = openName)]
    pub fn open_name(&self, name: &str) -> Result<String> {
        Ok(self.keyring.open_name(self.log()?, &decode(name)?)?)
    }

    /// Makes the naming that follows the rank which this reader has seen.
    pub fn rename(&self, name: &str, log_length: u32, count: u32) -> Result<String> {
        Ok(encode(self.author(0.0)?.rename(name, NameRank { log_length, count })?))
    }

    /// Takes the naming that came with the log: the name if it is a new one, and the rank that is now seen.
    #[wasm_bindgen(js_name = readNaming, unchecked_return_type = "[string | undefined, number, number]")]
    pub fn read_naming(&self, naming: Option<String>, log_length: u32, count: u32) -> Result<Array> {
        let (naming, seen) = (naming.as_deref().map(decode).transpose()?, NameRank { log_length, count });
        let (name, rank) = self.keyring.read_naming(self.log()?, naming.as_deref(), seen)?;
        Ok(Array::of3(&name.into(), &rank.log_length.into(), &rank.count.into()))
    }
}
