//! The slow, stateless functions that the SDK runs in workers.

use wasm_bindgen::prelude::*;
use zeroize::Zeroizing;

use crate::error::Result;

/// Argon2id, at Keyfold's fixed cost.
#[wasm_bindgen]
pub fn stretch(input: Vec<u8>) -> Result<js_sys::Uint8Array> {
    Ok(keyfold_crypto::stretch(&Zeroizing::new(input))?.as_slice().into())
}

/// Makes the next `stretch` of this instance quicker.
#[wasm_bindgen(js_name = prepareStretch)]
pub fn prepare_stretch() {
    keyfold_crypto::prepare_stretch();
}

/// Throws unless every signature in a batch from `AccountState.takeSignatures` is valid. Gives their receipts.
#[wasm_bindgen(js_name = checkSignatures)]
pub fn check_signatures(batch: &[u8]) -> Result<Vec<u8>> {
    Ok(keyfold_protocol::check_batch(batch)?)
}

/// Seals a new key to some of its recipients: one of `NewEpoch.jobs`.
#[wasm_bindgen(js_name = sealGrants)]
pub fn seal_grants(job: Vec<u8>) -> Result<Vec<u8>> {
    Ok(keyfold_crypto::seal_grants(&Zeroizing::new(job))?)
}
