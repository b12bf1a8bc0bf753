//! Finding the TLS library's own error inside those of the libraries that use it.

use std::{error::Error, io, iter::successors};

/// What went wrong in the handshake, if that is what `error` comes from.
pub fn fault<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a rustls::Error> {
    // The `source` of an I/O error skips the error that it wraps.
    successors(Some(error), |error| (*error).source())
        .find_map(|error| error.downcast_ref::<io::Error>()?.get_ref()?.downcast_ref())
}
