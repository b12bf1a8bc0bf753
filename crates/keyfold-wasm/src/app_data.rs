//! An app's own rows and files. Their bytes come from the caller, so no Keyfold server is to blame for them.

use js_sys::{Array, Uint8Array};
use keyfold_crypto::FileKey;
use wasm_bindgen::prelude::*;
use zeroize::Zeroizing;

use crate::{
    AccountKey, AccountState,
    error::{Failure, Result},
    web_crypto,
};

#[wasm_bindgen]
impl AccountState {
    /// Encrypts a row under the current key.
    #[wasm_bindgen(js_name = encryptRow)]
    pub fn encrypt_row(&self, plaintext: Vec<u8>, context: &str) -> Result<Vec<u8>> {
        Ok(self.author(0.0)?.encrypt_row(&Zeroizing::new(plaintext), context)?)
    }

    /// Decrypts a row.
    #[wasm_bindgen(js_name = decryptRow)]
    pub fn decrypt_row(&self, sealed: &[u8], context: &str) -> Result<Uint8Array> {
        self.history.verified()?;
        Ok(self.keyring.decrypt_row(sealed, context).map_err(Failure::of_caller)?.as_slice().into())
    }

    /// The header and key of a new file under the current key.
    #[wasm_bindgen(js_name = beginFile, unchecked_return_type = "[Uint8Array, Promise<CryptoKey>]")]
    pub fn begin_file(&self, context: &str) -> Result<Array> {
        import(&self.author(0.0)?.begin_file(context)?)
    }

    /// The same for the file with this header. After a restore several keys may fit it, and `candidate` counts them.
    #[wasm_bindgen(js_name = openFile, unchecked_return_type = "[Uint8Array, Promise<CryptoKey>] | undefined")]
    pub fn open_file(&self, header: &[u8], context: &str, candidate: usize) -> Result<Option<Array>> {
        self.history.verified()?;
        let key = self.keyring.open_file(header, context, candidate).map_err(Failure::of_caller)?;
        key.as_ref().map(import).transpose()
    }
}

#[wasm_bindgen]
impl AccountKey {
    /// The header and key of a new file.
    #[wasm_bindgen(js_name = beginFile, unchecked_return_type = "[Uint8Array, Promise<CryptoKey>]")]
    pub fn begin_file(&self, context: &str) -> Result<Array> {
        import(&self.0.begin_file(context)?)
    }

    /// The same for the file with this header.
    #[wasm_bindgen(js_name = openFile, unchecked_return_type = "[Uint8Array, Promise<CryptoKey>]")]
    pub fn open_file(&self, header: &[u8], context: &str) -> Result<Array> {
        import(&self.0.open_file(header, context).map_err(Failure::of_caller)?)
    }
}

pub(crate) fn import(file: &FileKey) -> Result<Array> {
    Ok(Array::of2(&Uint8Array::from(file.header()), &web_crypto::import_key(file.expose())?.into()))
}
