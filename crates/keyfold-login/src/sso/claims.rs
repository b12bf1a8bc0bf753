//! What a provider says of a person.

use keyfold_platform::{address::Address, settings::Traits};
use serde_json::Value;

/// Read from one document, so that an address and the word that it is verified always belong together.
pub struct Claims {
    pub subject: String,
    pub address: Option<Address>,
    /// Absent if the document does not say.
    pub verified: Option<bool>,
    pub name: Option<String>,
}

impl Claims {
    /// Keeps "verified" only where it tells who holds the address today. `token` is what the provider signed.
    pub fn judged_for_today(self, token: &Value, traits: &Traits) -> Self {
        let domain = self.address.as_ref().and_then(|address| address.as_str().rsplit('@').next());
        // Google also gives logins to addresses whose mail it does not host, and checks those only once.
        let mut hosted = ["gmail.com", "googlemail.com"].into_iter().chain(token["hd"].as_str());
        let knows = !traits.is_google
            || domain.is_some_and(|domain| hosted.any(|own| own.eq_ignore_ascii_case(domain)));
        Self { verified: self.verified.map(|verified| verified && knows), ..self }
    }

    /// Takes the standard's spellings and Intuit's.
    pub fn read(document: &Value, traits: &Traits) -> Self {
        let text = |name: &str| document[name].as_str().filter(|text| !text.trim().is_empty());
        let mut places = traits.address_claims.iter().enumerate();
        let found = places.find_map(|(place, name)| Some((place, Address::parse(text(name)?).ok()?)));
        let (place, address) = found.unzip();
        let flags = traits.verified_claims.iter().map(|name| &document[name]).filter(|flag| !flag.is_null());
        // Some providers write the flag as text.
        let verified = flags.map(|flag| *flag == true || *flag == "true" || *flag == "1").max();
        let parts = [text("given_name").or(text("givenName")), text("family_name").or(text("familyName"))];
        let joined = parts.into_iter().flatten().collect::<Vec<_>>().join(" ");
        Self {
            subject: text("sub").unwrap_or_default().to_owned(),
            address,
            verified: verified.filter(|_| place == Some(0)),
            name: text("name").map(str::to_owned).or(Some(joined).filter(|name| !name.is_empty())),
        }
    }
}
