//! Settings for OpenID Connect providers.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

use clap::{ArgAction, Args, CommandFactory, FromArgMatches, Parser, ValueEnum, builder::BoolishValueParser};
use jsonwebtoken::EncodingKey;
use p256::pkcs8::DecodePrivateKey;
use rustls_pki_types::{PrivatePkcs8KeyDer, pem::PemObject};
use serde_json::{Map, Value};
use url::Url;

use super::{
    JWT_PROVIDER, Refusal, input,
    presets::{Preset, SecretSigner, TENANT, Traits},
    urls,
};
use crate::text;

/// An OpenID Connect provider.
#[derive(Clone)]
pub struct Provider {
    /// Its name in the API and in users' rows.
    pub id: String,
    /// The text of its button.
    pub label: String,
    /// What its documents and tokens must name as their issuer, letter for letter.
    pub issuer: String,
    /// Where its discovery document is.
    pub discovery_url: Url,
    /// This server's name there.
    pub client_id: String,
    /// Absent for a public client.
    pub client_secret: Option<String>,
    /// Whether a PKCE challenge is sent.
    pub pkce: bool,
    /// Whether a nonce is sent, and demanded in the ID token.
    pub nonce: bool,
    /// How it differs from the standard.
    pub traits: Traits,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ResponseMode {
    Query,
    #[value(name = "form_post", alias = "form-post")]
    FormPost,
}

/// One provider, from flags or from an item of `--oidc-file`.
#[derive(Parser, Default, PartialEq)]
struct Draft {
    /// Take the issuer, discovery URL, label and quirks of a known provider
    #[arg(long = "oidc-preset", env = "KEYFOLD_OIDC_PRESET", value_enum)]
    preset: Option<Preset>,
    /// The provider's issuer
    #[arg(long = "oidc-issuer", env = "KEYFOLD_OIDC_ISSUER", value_name = "URL")]
    issuer: Option<String>,
    /// This server's client id there
    #[arg(long = "oidc-client-id", env = "KEYFOLD_OIDC_CLIENT_ID", value_name = "ID")]
    client_id: Option<String>,
    /// Its client secret
    #[arg(
        long = "oidc-client-secret",
        env = "KEYFOLD_OIDC_CLIENT_SECRET",
        hide_env_values = true,
        value_name = "PASSWORD"
    )]
    client_secret: Option<String>,
    /// The provider's lasting name in Keyfold [default: oidc, or the preset's]
    #[arg(long = "oidc-id", env = "KEYFOLD_OIDC_ID", value_name = "NAME")]
    id: Option<String>,
    /// The text of its button
    #[arg(long = "oidc-label", env = "KEYFOLD_OIDC_LABEL", value_name = "TEXT")]
    label: Option<String>,
    /// Its discovery document, if that is not under the issuer
    #[arg(long = "oidc-discovery-url", env = "KEYFOLD_OIDC_DISCOVERY_URL", value_name = "URL")]
    discovery_url: Option<String>,
    /// Whether to use PKCE [default: on, but off for Intuit and Apple]
    #[arg(long = "oidc-pkce", env = "KEYFOLD_OIDC_PKCE", value_name = "on|off")]
    #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pkce: Option<bool>,
    /// Whether to use a nonce [default: on, but off for Intuit]
    #[arg(long = "oidc-nonce", env = "KEYFOLD_OIDC_NONCE", value_name = "on|off")]
    #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    nonce: Option<bool>,
    /// The scopes to ask for beside openid [default: email,profile]
    #[arg(long = "oidc-scopes", env = "KEYFOLD_OIDC_SCOPES", value_name = "NAMES", value_delimiter = ',')]
    scopes: Vec<String>,
    /// How the code comes back [default: query]
    #[arg(long = "oidc-response-mode", env = "KEYFOLD_OIDC_RESPONSE_MODE", value_name = "MODE")]
    response_mode: Option<ResponseMode>,
    /// Audiences that an ID token may name beside the client id
    #[arg(
        long = "oidc-audiences",
        env = "KEYFOLD_OIDC_AUDIENCES",
        value_name = "NAMES",
        value_delimiter = ','
    )]
    audiences: Vec<String>,
    /// The claim that holds the address; with several, the first that has one [default: email]
    #[arg(
        long = "oidc-address-claim",
        env = "KEYFOLD_OIDC_ADDRESS_CLAIM",
        value_name = "NAMES",
        value_delimiter = ','
    )]
    address_claim: Vec<String>,
    /// The claim that says that the first of those is verified [default: email_verified, for email]
    #[arg(long = "oidc-verified-claim", env = "KEYFOLD_OIDC_VERIFIED_CLAIM", value_name = "NAME")]
    verified_claim: Option<String>,
    /// Whether to refuse someone whose address the provider has not verified [default: off]
    #[arg(long = "oidc-require-verified", env = "KEYFOLD_OIDC_REQUIRE_VERIFIED", value_name = "on|off")]
    #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    require_verified: Option<bool>,
    /// Microsoft's tenant ids or Google's Workspace domains whose people may sign in, or any
    #[arg(long = "oidc-tenants", env = "KEYFOLD_OIDC_TENANTS", value_name = "NAMES", value_delimiter = ',')]
    tenants: Vec<String>,
    /// Apple's .p8 key, from which a client secret is made for each sign-in
    #[arg(long = "oidc-signing-key", env = "KEYFOLD_OIDC_SIGNING_KEY", value_name = "FILE")]
    signing_key: Option<PathBuf>,
    /// That key's id
    #[arg(long = "oidc-key-id", env = "KEYFOLD_OIDC_KEY_ID", value_name = "ID")]
    key_id: Option<String>,
    /// The team that it belongs to
    #[arg(long = "oidc-team-id", env = "KEYFOLD_OIDC_TEAM_ID", value_name = "ID")]
    team_id: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "OpenID Connect")]
pub(super) struct ProviderSettings {
    #[command(flatten)]
    first: Draft,
    /// A JSON list of further providers, each an object with these settings less their "oidc-"
    #[arg(long, env = "KEYFOLD_OIDC_FILE", value_name = "FILE")]
    oidc_file: Option<PathBuf>,
}

impl ProviderSettings {
    pub(super) fn resolve(self) -> Result<Vec<Provider>, Refusal> {
        let mut drafts = Vec::new();
        if self.first != Draft::default() {
            drafts.push(("--oidc-".to_owned(), self.first));
        }
        let items = self.oidc_file.as_deref().map(read_items).transpose();
        for (index, item) in
            items.map_err(|why| Refusal::of("--oidc-file", why))?.into_iter().flatten().enumerate()
        {
            let place = format!("--oidc-file, provider {}", index + 1);
            drafts.push((
                format!("{place}, "),
                Draft::from_item(item).map_err(|why| Refusal::of(&place, why))?,
            ));
        }
        let mut providers = Vec::<Provider>::new();
        for (prefix, draft) in drafts {
            let provider = draft.resolve(&prefix)?;
            if providers.iter().any(|other| other.id == provider.id) {
                return Err(Refusal::of("--oidc-file", format!("two providers have the id {}", provider.id)));
            }
            providers.push(provider);
        }
        Ok(providers)
    }
}

fn read_items(file: &Path) -> Result<Vec<Map<String, Value>>, String> {
    let contents = text::read(file).map_err(|error| format!("{}: {error}", file.display()))?;
    if text::trim(&contents).is_empty() {
        return Err(format!("{} is empty; for no providers, write []", file.display()));
    }
    let parsed = serde_json::from_str(&contents).map_err(|error| {
        format!("it is not JSON, which has straight double quotes, no comments and no comma after a last item: {error}")
    })?;
    let items = match parsed {
        Value::Array(items) => items,
        single => vec![single],
    };
    let object = |item| if let Value::Object(fields) = item { Some(fields) } else { None };
    items.into_iter().map(object).collect::<Option<_>>().ok_or("expected a list of objects".into())
}

impl Draft {
    /// An item's fields become flags, so that they are cleaned and checked in the same way.
    fn from_item(fields: Map<String, Value>) -> Result<Self, String> {
        let command = Self::command().mut_args(|flag| flag.env(None).ignore_case(true));
        let mut words = vec![OsString::new()];
        let bare = |name: &str| name.replace(['-', '_'], "").to_lowercase();
        let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        for (name, value) in fields {
            let wanted = bare(&format!("oidc{}", text::trim(&name)));
            let flag =
                command.get_arguments().find(|flag| flag.get_long().is_some_and(|long| bare(long) == wanted));
            let flag = flag.ok_or_else(|| format!("there is no setting {name:?}"))?;
            let value = match value {
                Value::Null => continue,
                Value::Object(_) => return Err(format!("{name:?} cannot be an object")),
                Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(","),
                other => plain(&other),
            };
            words.extend(input::spell(flag, value.into()));
        }
        command.try_get_matches_from(words).and_then(|matches| Self::from_arg_matches(&matches)).map_err(
            |error| {
                error
                    .to_string()
                    .lines()
                    .next()
                    .unwrap_or_default()
                    .trim_start_matches("error: ")
                    .replace("--oidc-", "")
            },
        )
    }

    fn resolve(self, prefix: &str) -> Result<Provider, Refusal> {
        let refuse = |name: &str, why: &str| Refusal::of(&format!("{prefix}{name}"), why);
        let known = Preset::describe(self.preset);
        let issuer = self.issuer.clone().or(known.issuer.map(str::to_owned));
        let issuer = issuer.ok_or_else(|| refuse("issuer", "a provider needs its issuer, or a preset"))?;
        let issuer = if issuer == "accounts.google.com" { format!("https://{issuer}") } else { issuer };
        let issuer_url = urls::endpoint(&issuer).map_err(|why| refuse("issuer", why))?;
        let traits = known.traits.of_issuer(known.issuer.unwrap_or(&issuer));
        let traits = self.traits(traits, &issuer).map_err(|(name, why)| refuse(name, &why))?;
        let discovery = self.discovery_url.or(known.discovery_url.map(str::to_owned)).unwrap_or_else(|| {
            let home = issuer.replace(TENANT, traits.only_tenant().unwrap_or("common"));
            format!("{}/.well-known/openid-configuration", home.trim_end_matches('/'))
        });
        let id = self.id.unwrap_or_else(|| known.id.to_owned());
        let plain = |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit() || letter == '-';
        if id == JWT_PROVIDER || !id.chars().all(plain) {
            return Err(refuse("id", "use small letters, digits and dashes, and not \"jwt\""));
        }
        let pkce = self.pkce.unwrap_or(known.pkce);
        if !pkce && self.client_secret.is_none() && traits.signer.is_none() {
            return Err(refuse(
                "client-secret",
                "it is needed when PKCE is off, unless there is a signing key",
            ));
        }
        let label = self.label.or(known.label.map(str::to_owned));
        Ok(Provider {
            id,
            label: label
                .unwrap_or_else(|| format!("Continue with {}", issuer_url.host_str().unwrap_or_default())),
            issuer,
            discovery_url: urls::endpoint(&discovery).map_err(|why| refuse("discovery-url", why))?,
            client_id: self.client_id.ok_or_else(|| {
                refuse(
                    "client-id",
                    "a provider needs it; give the client id that the provider issued for this server",
                )
            })?,
            client_secret: self.client_secret,
            pkce,
            nonce: self.nonce.unwrap_or(known.nonce),
            traits,
        })
    }

    /// The preset's traits, as far as no setting replaces them. An error is a setting's name and its fault.
    fn traits(&self, mut traits: Traits, issuer: &str) -> Result<Traits, (&'static str, String)> {
        if !self.scopes.is_empty() {
            traits.scopes = self.scopes.iter().filter(|scope| *scope != "openid").cloned().collect();
        }
        if let Some(first) = self.address_claim.first() {
            // A provider's flag is about `email`, and says nothing of an address in another claim.
            traits.verified_claims.retain(|_| first == "email");
            traits.address_claims.clone_from(&self.address_claim);
        }
        if let Some(claim) = &self.verified_claim {
            traits.verified_claims = vec![claim.clone()];
        }
        traits.form_post = self.response_mode.map_or(traits.form_post, |mode| mode == ResponseMode::FormPost);
        traits.require_verified = self.require_verified.unwrap_or(traits.require_verified);
        traits.audiences.clone_from(&self.audiences);
        traits.tenants = self.tenants.iter().map(|tenant| tenant.to_lowercase()).collect();
        let is_id = |tenant: &String| tenant == "any" || tenant.len() == 36 && !tenant.contains('.');
        if issuer.contains(TENANT) && (traits.tenants.is_empty() || !traits.tenants.iter().all(is_id)) {
            let why = "give the ids of the tenants whose people may sign in (GUIDs, not domains), or `any`";
            return Err(("tenants", why.into()));
        }
        traits.signer = match (&self.signing_key, &self.key_id, &self.team_id) {
            (None, None, None) => None,
            (Some(file), Some(key_id), Some(team_id)) => {
                let key =
                    read_key(file).map_err(|why| ("signing-key", format!("{}: {why}", file.display())))?;
                Some(SecretSigner { key, key_id: key_id.clone(), team_id: team_id.clone() })
            }
            _ => {
                return Err((
                    "signing-key",
                    "the key, its key-id and its team-id are needed together".into(),
                ));
            }
        };
        Ok(traits)
    }
}

fn read_key(file: &Path) -> Result<EncodingKey, String> {
    let pem = text::read_pem(file).map_err(|error| error.to_string())?;
    let key = PrivatePkcs8KeyDer::from_pem_slice(pem.as_bytes()).ok();
    let key = key.filter(|key| p256::SecretKey::from_pkcs8_der(key.secret_pkcs8_der()).is_ok());
    key.map(|key| EncodingKey::from_ec_der(key.secret_pkcs8_der()))
        .ok_or("it holds no P-256 PRIVATE KEY".into())
}

#[cfg(test)]
mod tests {
    use crate::settings::tests::config;

    #[test]
    fn each_preset_is_discovered_where_its_service_says() {
        let tenant = "9188040d-6c67-4c5b-b112-36a304b66dad";
        for (flags, home) in [
            ("google", "https://accounts.google.com"),
            ("apple", "https://appleid.apple.com"),
            ("microsoft --oidc-tenants any", "https://login.microsoftonline.com/common/v2.0"),
            (
                &format!("microsoft --oidc-tenants {tenant}"),
                &format!("https://login.microsoftonline.com/{tenant}/v2.0"),
            ),
        ] {
            let config = config(&format!("--oidc-client-id a --oidc-client-secret b --oidc-preset {flags}"));
            assert_eq!(
                config.providers[0].discovery_url.as_str(),
                format!("{home}/.well-known/openid-configuration")
            );
        }
    }

    #[test]
    fn the_intuit_preset_has_intuits_traits() {
        for (preset, document) in [("intuit", "openid"), ("intuit-sandbox", "openid_sandbox")] {
            let config = config(&format!("--oidc-preset {preset} --oidc-client-id a --oidc-client-secret b"));
            let intuit = &config.providers[0];
            assert_eq!(
                intuit.discovery_url.as_str(),
                format!("https://developer.api.intuit.com/.well-known/{document}_configuration")
            );
            assert_eq!(intuit.issuer, "https://oauth.platform.intuit.com/op/v1");
            assert_eq!((intuit.pkce, intuit.nonce), (false, false));
        }
    }
}
