//! The server's side of OPAQUE (RFC 9807).

use std::sync::Arc;

use keyfold_platform::{
    error::{ApiError, Result},
    sql,
    state::AppState,
};
use keyfold_protocol::{Bytes, Id};
use opaque_ke::{
    CredentialFinalization, CredentialRequest, RegistrationRequest, RegistrationUpload, Ristretto255,
    ServerLogin, ServerLoginParameters, ServerRegistration, ServerSetup, TripleDh, ksf,
};
use opaque_rand::OsRng;
use tokio::sync::OnceCell;
use zeroize::Zeroizing;

const CONTEXT: &[u8] = b"keyfold/v1/opaque";
const COLUMN: &str = "password_setup.setup";

struct Suite;

impl opaque_ke::CipherSuite for Suite {
    type OprfCs = Ristretto255;
    type KeyExchange = TripleDh<Ristretto255, opaque_sha2::Sha512>;
    /// Only clients stretch.
    type Ksf = ksf::Identity;
}

/// The server's long-term OPAQUE keys, which the first replica to need them makes.
#[derive(Default)]
struct Keys(OnceCell<Arc<ServerSetup<Suite>>>);

/// Answers the first message of a registration.
pub async fn start_registration(state: &AppState, credential_id: Id, request: &[u8]) -> Result<Bytes> {
    let request = RegistrationRequest::deserialize(request).map_err(malformed("request"))?;
    let started = ServerRegistration::start(&*setup(state).await?, request, &credential_id.0);
    Ok(started.map_err(malformed("request"))?.message.serialize().to_vec().into())
}

/// What is stored of a registration's last message.
pub fn record(upload: &[u8]) -> Result<Vec<u8>> {
    let upload = RegistrationUpload::<Suite>::deserialize(upload).map_err(malformed("record"))?;
    Ok(ServerRegistration::finish(upload).serialize().to_vec())
}

/// Gives the answer to a login's first message, and the state for its last. Without a record the answer is
/// a lookalike, which no password finishes.
pub async fn start_login(
    state: &AppState,
    credential_id: Id,
    record: Option<&[u8]>,
    request: &[u8],
) -> Result<(Bytes, Bytes)> {
    let request = CredentialRequest::deserialize(request).map_err(malformed("request"))?;
    let record = record.map(ServerRegistration::deserialize).transpose().map_err(ApiError::internal)?;
    let setup = setup(state).await?;
    let started = ServerLogin::start(&mut OsRng, &setup, record, request, &credential_id.0, parameters())
        .map_err(malformed("request"))?;
    Ok((started.message.serialize().to_vec().into(), started.state.serialize().to_vec().into()))
}

/// Whether a login's last message proves the password.
pub fn finishes(login: &[u8], finalization: &[u8]) -> bool {
    let finish = |login: ServerLogin<Suite>| {
        login.finish(CredentialFinalization::deserialize(finalization)?, parameters())
    };
    ServerLogin::deserialize(login).and_then(finish).is_ok()
}

async fn setup(state: &AppState) -> Result<Arc<ServerSetup<Suite>>> {
    state.memory::<Keys>().0.get_or_try_init(async || load(state).await.map(Arc::new)).await.cloned()
}

async fn load(state: &AppState) -> Result<ServerSetup<Suite>> {
    let row = Id::default();
    if !sql!("SELECT 1 FROM password_setup").exists(&state.db).await? {
        let sealed = state.vault.seal(COLUMN, &row, ServerSetup::<Suite>::new(&mut OsRng).serialize())?;
        sql!("INSERT INTO password_setup VALUES (1, $1) ON CONFLICT DO NOTHING", sealed)
            .run(&state.db)
            .await?;
    }
    let sealed: Vec<u8> = sql!("SELECT setup FROM password_setup").one(&state.db).await?;
    ServerSetup::deserialize(&Zeroizing::new(state.vault.open(COLUMN, &row, &sealed)?))
        .map_err(ApiError::internal)
}

fn parameters() -> ServerLoginParameters<'static, 'static> {
    ServerLoginParameters { context: Some(CONTEXT), ..ServerLoginParameters::default() }
}

fn malformed<E>(field: &'static str) -> impl FnOnce(E) -> ApiError {
    move |_| ApiError::invalid(field, "not a valid OPAQUE message")
}
