//! The client's OPAQUE, against the library's own server and its own client.

use keyfold_crypto::{Error, Identity, Password, PasswordExchange, Result, UnlockKey, stretch};
use opaque_ke::{
    generic_array::{ArrayLength, GenericArray},
    *,
};
use opaque_rand::OsRng;

use crate::household::{id, person};

const CONTEXT: Option<&[u8]> = Some(b"keyfold/v1/opaque");

struct Suite;

impl CipherSuite for Suite {
    type OprfCs = Ristretto255;
    type KeyExchange = TripleDh<Ristretto255, opaque_sha2::Sha512>;
    type Ksf = Argon2id;
}

/// The parameters that `docs/protocol.md` states.
#[derive(Default)]
struct Argon2id;

impl ksf::Ksf for Argon2id {
    fn hash<L: ArrayLength<u8>>(
        &self,
        input: GenericArray<u8, L>,
    ) -> std::result::Result<GenericArray<u8, L>, errors::InternalError> {
        let (mut output, mut memory) = (GenericArray::default(), vec![argon2::Block::new(); 65_536]);
        let argon2 = argon2::Argon2::from(argon2::Params::new(65_536, 3, 4, None).unwrap());
        argon2.hash_password_into_with_memory(&input, &[0; 16], &mut output, &mut memory[..]).unwrap();
        Ok(output)
    }
}

type Stretch = fn(&[u8]) -> Vec<u8>;

/// Stands in for Argon2id where the test is about something else.
fn quick(input: &[u8]) -> Vec<u8> {
    <sha2::Sha512 as sha2::Digest>::digest(input).to_vec()
}

struct Server {
    setup: ServerSetup<Suite>,
    record: Option<ServerRegistration<Suite>>,
    wrapped_seed: Vec<u8>,
}

impl Server {
    fn where_ann_registered(password: &str, stretch: Stretch) -> Self {
        let setup = ServerSetup::new(&mut OsRng);
        let exchange = PasswordExchange::register(Password::new(password)).unwrap();
        let request = RegistrationRequest::deserialize(exchange.request()).unwrap();
        let response = ServerRegistration::start(&setup, request, b"ann").unwrap().message.serialize();
        let (upload, key) = finish(&exchange, &response, stretch).unwrap();
        let record = Some(ServerRegistration::finish(RegistrationUpload::deserialize(&upload).unwrap()));
        Self { setup, record, wrapped_seed: person("ann").wrap(&key).unwrap() }
    }

    fn answer(&self, request: &[u8]) -> ServerLoginStartResult<Suite> {
        let request = CredentialRequest::deserialize(request).unwrap();
        ServerLogin::start(&mut OsRng, &self.setup, self.record.clone(), request, b"ann", parameters())
            .unwrap()
    }

    fn log_in(&self, password: &str) -> Result<keyfold_protocol::Id> {
        let exchange = PasswordExchange::log_in(Password::new(password))?;
        let started = self.answer(exchange.request());
        let (last, key) = finish(&exchange, &started.message.serialize(), quick)?;
        started.state.finish(CredentialFinalization::deserialize(&last).unwrap(), parameters()).unwrap();
        Ok(Identity::unwrap(&self.wrapped_seed, &key)?.id())
    }
}

fn parameters() -> ServerLoginParameters<'static, 'static> {
    ServerLoginParameters { context: CONTEXT, identifiers: Identifiers::default() }
}

fn finish(exchange: &PasswordExchange, response: &[u8], stretch: Stretch) -> Result<(Vec<u8>, UnlockKey)> {
    exchange.finish(response, &stretch(&exchange.stretch_input(response)?))
}

#[test]
fn anns_password_opens_her_seed_however_her_keyboard_composes_it() {
    let server = Server::where_ann_registered("caf\u{e9} au lait", quick);
    assert_eq!(server.log_in("caf\u{e9} au lait"), Ok(id("ann")));
    assert_eq!(server.log_in("cafe\u{301} au lait"), Ok(id("ann")));
}

#[test]
fn a_wrong_password_an_unknown_user_and_another_server_look_the_same() {
    let mut server = Server::where_ann_registered("correct horse", quick);
    for wrong in ["Correct horse", "correct horse ", ""] {
        assert_eq!(server.log_in(wrong), Err(Error::WrongPassword));
    }
    server.setup = ServerSetup::new(&mut OsRng);
    assert_eq!(server.log_in("correct horse"), Err(Error::WrongPassword));
    server.record = None;
    assert_eq!(server.log_in("correct horse"), Err(Error::WrongPassword));
}

#[test]
fn the_server_cannot_hand_ann_a_seed_of_its_own() {
    let mut server = Server::where_ann_registered("correct horse", quick);
    server.wrapped_seed = Server::where_ann_registered("correct horse", quick).wrapped_seed;
    assert_eq!(server.log_in("correct horse"), Err(Error::Decryption));
}

#[test]
fn a_plain_opaque_client_with_the_stated_argon2id_logs_in_to_our_registration() {
    let server = Server::where_ann_registered("correct horse", |input| stretch(input).unwrap().to_vec());
    let client = ClientLogin::<Suite>::start(&mut OsRng, b"correct horse").unwrap();
    let started = server.answer(&client.message.serialize());
    let stated = ClientLoginFinishParameters::new(CONTEXT, Identifiers::default(), None);
    let done = client.state.finish(&mut OsRng, b"correct horse", started.message, stated).unwrap();
    assert_eq!(started.state.finish(done.message, parameters()).unwrap().session_key, done.session_key);
}

#[test]
fn no_flipped_or_cut_answer_completes_a_login() {
    let server = Server::where_ann_registered("correct horse", quick);
    let exchange = PasswordExchange::log_in(Password::new("correct horse")).unwrap();
    let response = server.answer(exchange.request()).message.serialize().to_vec();
    assert!(finish(&exchange, &response, quick).is_ok());
    for at in 0..response.len() {
        let mut flipped = response.clone();
        flipped[at] ^= 1 << (at % 8);
        assert!(finish(&exchange, &flipped, quick).is_err(), "byte {at}");
        assert!(finish(&exchange, &response[..at], quick).is_err(), "cut at {at}");
    }
}

#[test]
fn skipping_the_stretching_gives_no_key() {
    let exchange = PasswordExchange::register(Password::new("correct horse")).unwrap();
    let request = RegistrationRequest::<Suite>::deserialize(exchange.request()).unwrap();
    let response = ServerRegistration::start(&ServerSetup::new(&mut OsRng), request, b"ann").unwrap().message;
    assert!(exchange.finish(&response.serialize(), &[]).is_err());
    assert!(matches!(stretch(&[0; 15]), Err(Error::Misuse(_))));
}

#[test]
fn a_password_past_opaques_limit_is_the_callers_fault() {
    let longest = "x".repeat(65_535);
    assert_eq!(Server::where_ann_registered(&longest, quick).log_in(&longest), Ok(id("ann")));
    for begin in [PasswordExchange::register, PasswordExchange::log_in] {
        assert!(matches!(begin(Password::new(&"x".repeat(65_536))), Err(Error::Misuse(_))));
    }
}
