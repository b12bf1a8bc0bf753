//! The client's side of OPAQUE (RFC 9807), with Argon2id split out so that another thread can run it.

use std::{cell::RefCell, fmt};

use argon2::{Algorithm, Argon2, Block, Params, Version};
use keyfold_protocol::label;
use opaque_ke::{
    ClientLogin, ClientLoginFinishParameters, ClientRegistration, ClientRegistrationFinishParameters,
    CredentialResponse, Identifiers, RegistrationResponse, Ristretto255, TripleDh,
    errors::{InternalError, ProtocolError},
    generic_array::{ArrayLength, GenericArray},
    ksf::Ksf,
};
use opaque_rand::OsRng;
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::{Error, Result, UnlockKey, secret::Cipher};

pub(crate) const SALT_LEN: usize = 16;
const MEMORY_KIB: u32 = 64 * 1024;
const STRETCHED_LEN: usize = 64;
const CONTEXT: &[u8] = b"keyfold/v1/opaque";
const UNUSABLE: Error = Error::Misuse("This password cannot be used.");

/// Argon2id with 64 MiB, 3 passes and 4 lanes. The input is a 16-byte salt and then the password.
/// The parameters are fixed here, so no server can weaken them.
pub fn stretch(input: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
    let misuse = |_| UNUSABLE;
    let (salt, password) = input.split_at_checked(SALT_LEN).ok_or(Error::Misuse("The salt is missing."))?;
    let params = Params::new(MEMORY_KIB, 3, 4, Some(STRETCHED_LEN)).map_err(misuse)?;
    // A `Vec` would be wiped a second time, byte by byte.
    let mut memory = Zeroizing::new(working_memory()?.into_boxed_slice());
    let mut output = Zeroizing::new(vec![0; STRETCHED_LEN]);
    Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
        .hash_password_into_with_memory(password, salt, &mut output, &mut memory[..])
        .map_err(misuse)?;
    Ok(output)
}

/// Takes the memory that [`stretch`] needs, and frees it. In wasm it then stays at hand, and getting it from the
/// system is a fifth of the first run.
pub fn prepare_stretch() {
    drop(std::hint::black_box(working_memory()));
}

fn working_memory() -> Result<Vec<Block>> {
    let mut memory = Vec::new();
    memory.try_reserve_exact(MEMORY_KIB as usize).map_err(|_| Error::OutOfMemory)?;
    memory.resize(MEMORY_KIB as usize, Block::new());
    Ok(memory)
}

/// A password in Unicode's composed form, so that every keyboard gives the same bytes.
pub struct Password(pub(crate) Zeroizing<String>);

impl Password {
    /// Normalises to NFC.
    pub fn new(typed: &str) -> Self {
        // Sized for the most that NFC can expand: growing would leave a copy in freed memory.
        let mut normalised = String::with_capacity(3 * typed.len());
        normalised.extend(typed.nfc());
        Self::from_nfc(normalised)
    }

    /// For a platform that normalises by itself, which spares a download Unicode's tables.
    pub fn from_nfc(normalised: String) -> Self {
        Self(Zeroizing::new(normalised))
    }

    /// OPAQUE would notice its limit only on the server's answer, which would then get the blame.
    fn oprf_input(&self) -> Result<&[u8]> {
        let fits = self.0.len() <= usize::from(u16::MAX);
        if fits {
            Ok(self.0.as_bytes())
        } else {
            Err(Error::Misuse("A password may have at most 65,535 bytes."))
        }
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(<secret>)")
    }
}

/// One registration or login: send [`request`](Self::request), pass the answer to
/// [`stretch_input`](Self::stretch_input), run [`stretch`] on that, and [`finish`](Self::finish).
pub struct PasswordExchange {
    password: Password,
    request: Vec<u8>,
    state: State,
}

enum State {
    Registration(Box<ClientRegistration<Suite>>),
    Login(Box<ClientLogin<Suite>>),
}

impl PasswordExchange {
    /// Begins setting a password.
    pub fn register(password: Password) -> Result<Self> {
        let start = ClientRegistration::start(&mut OsRng, password.oprf_input()?).map_err(|_| UNUSABLE)?;
        let request = start.message.serialize().to_vec();
        Ok(Self { password, request, state: State::Registration(Box::new(start.state)) })
    }

    /// Begins proving a password.
    pub fn log_in(password: Password) -> Result<Self> {
        let start = ClientLogin::start(&mut OsRng, password.oprf_input()?).map_err(|_| UNUSABLE)?;
        let request = start.message.serialize().to_vec();
        Ok(Self { password, request, state: State::Login(Box::new(start.state)) })
    }

    /// The first message.
    pub fn request(&self) -> &[u8] {
        &self.request
    }

    /// What must be stretched, given the server's response.
    pub fn stretch_input(&self, response: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        let stretcher = Stretcher::default();
        // This run stops at the stretching, which notes its input.
        let stopped = self.run(response, &stretcher).err();
        stretcher.input.take().ok_or_else(|| failure(stopped))
    }

    /// The last message, and the key that the seed is wrapped under.
    pub fn finish(&self, response: &[u8], stretched: &[u8]) -> Result<(Vec<u8>, UnlockKey)> {
        let stretcher = Stretcher { output: Zeroizing::new(stretched.to_vec()), ..Stretcher::default() };
        self.run(response, &stretcher).map_err(|error| failure(Some(error)))
    }

    fn run(&self, response: &[u8], stretcher: &Stretcher) -> Result<(Vec<u8>, UnlockKey), ProtocolError> {
        let (password, names) = (self.password.0.as_bytes(), Identifiers::default());
        let (message, export_key) = match &self.state {
            State::Registration(state) => {
                let parameters = ClientRegistrationFinishParameters::new(names, Some(stretcher));
                let response = RegistrationResponse::deserialize(response)?;
                let done = state.clone().finish(&mut OsRng, password, response, parameters)?;
                (done.message.serialize().to_vec(), done.export_key)
            }
            State::Login(state) => {
                let parameters = ClientLoginFinishParameters::new(Some(CONTEXT), names, Some(stretcher));
                let response = CredentialResponse::deserialize(response)?;
                let done = state.clone().finish(&mut OsRng, password, response, parameters)?;
                (done.message.serialize().to_vec(), done.export_key)
            }
        };
        let cipher = Cipher::derive(&Zeroizing::new(export_key), &[label::PASSWORD_SEED]);
        Ok((message, UnlockKey::new(cipher, None)))
    }
}

impl fmt::Debug for PasswordExchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PasswordExchange(<secret>)")
    }
}

fn failure(error: Option<ProtocolError>) -> Error {
    match error {
        Some(ProtocolError::InvalidLoginError) => Error::WrongPassword,
        _ => keyfold_protocol::Error::Malformed("password exchange").into(),
    }
}

struct Suite;

impl opaque_ke::CipherSuite for Suite {
    type OprfCs = Ristretto255;
    type KeyExchange = TripleDh<Ristretto255, opaque_sha2::Sha512>;
    type Ksf = Stretcher;
}

/// Stands where OPAQUE calls Argon2id: it notes the input, and answers only if it was given the output.
#[derive(Default)]
struct Stretcher {
    input: RefCell<Option<Zeroizing<Vec<u8>>>>,
    output: Zeroizing<Vec<u8>>,
}

impl Ksf for Stretcher {
    fn hash<L: ArrayLength<u8>>(
        &self,
        input: GenericArray<u8, L>,
    ) -> Result<GenericArray<u8, L>, InternalError> {
        // The salt is zero, as in the RFC: the input is already salted by the server's secret OPRF key.
        self.input.replace(Some(Zeroizing::new([&[0; SALT_LEN], input.as_slice()].concat())));
        GenericArray::from_exact_iter(self.output.iter().copied()).ok_or(InternalError::KsfError)
    }
}
