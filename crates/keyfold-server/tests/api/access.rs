//! Every route against every kind of caller.

use std::collections::BTreeSet;

use keyfold_crypto::{Author, Contents, InviteToken, TokenFormat};
use keyfold_protocol::{
    Attestation, Bytes, Entry, Id, NameRank, Naming, Part, ProofAction, Role, SignedEntry,
    wire::{InvitationDraft, NewEntry, NewInvitation, NewShare},
};
use serde_json::{Value, json};

use self::Standing::*;
use crate::{
    app::{Answer, TestApp},
    device::{Device, bound_to, household, link, resigned, token_request, with_approval},
    person::{Person, now},
};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Standing {
    /// With no token, or that of a sign-in that has ended.
    SignedOut,
    /// No member, or a removed one.
    SignedIn,
    Viewer,
    Member,
    Admin,
    Owner,
    /// With the admin token, which is no sign-in.
    BackEnd,
}

const ADMIN_TOKEN: &str = "an-admin-token-for-tests";

/// The least that each route takes. A third word names one of several things that the route can do.
const ROUTES: &[(&str, Standing)] = &[
    ("GET /config", SignedOut),
    ("GET /jwks.json", SignedOut),
    ("POST /registrations", SignedOut),
    ("POST /users", SignedOut),
    ("POST /logins", SignedOut),
    ("POST /sessions", SignedOut),
    ("POST /sessions/passkey", SignedOut),
    ("POST /sessions/missed", SignedOut),
    ("POST /verifications", SignedOut),
    ("POST /recoveries", SignedOut),
    ("POST /recoveries/finish", SignedOut),
    ("POST /resets", SignedOut),
    ("POST /resets/finish", SignedOut),
    ("POST /sso/start", SignedOut),
    ("GET /sso/callback/{provider}", SignedOut),
    ("POST /sso/callback/{provider}", SignedOut),
    ("POST /sso/finish", SignedOut),
    ("POST /sso/jwt", SignedOut),
    ("POST /invitations/preview", SignedOut),
    ("POST /missing", SignedOut),
    ("POST /shares/preview", SignedOut),
    ("POST /shares/open", SignedOut),
    ("POST /bundles", SignedIn),
    ("POST /bundles/take", SignedIn),
    ("DELETE /bundles/{id}", SignedIn),
    ("GET /me/invitations", SignedIn),
    ("GET /me/people", SignedIn),
    ("GET /me/people/{id}", SignedIn),
    ("GET /me", SignedIn),
    ("POST /sessions/resume", SignedIn),
    ("POST /sessions/vouch", SignedIn),
    ("PATCH /me", SignedIn),
    ("DELETE /me", SignedIn),
    ("GET /me/security", SignedIn),
    ("POST /me/confirmations", SignedIn),
    ("DELETE /me/changes", SignedIn),
    ("PUT /me/address", SignedIn),
    ("POST /me/verification", SignedIn),
    ("POST /me/verification/confirm", SignedIn),
    ("POST /me/logins", SignedIn),
    ("PUT /me/password", SignedIn),
    ("PUT /me/recovery-key", SignedIn),
    ("POST /me/identities/search", SignedIn),
    ("POST /me/identities", SignedIn),
    ("POST /me/identities/inherited", SignedIn),
    ("POST /me/identity", SignedIn),
    ("GET /me/returns", SignedIn),
    ("POST /me/returns", SignedIn),
    ("GET /me/passkeys", SignedIn),
    ("POST /me/passkeys", SignedIn),
    ("DELETE /me/passkeys/{id}", SignedIn),
    ("GET /me/sessions", SignedIn),
    ("DELETE /me/sessions/{id}", SignedIn),
    ("GET /me/requests", SignedIn),
    ("GET /me/approvals", SignedIn),
    ("GET /membership", SignedIn),
    ("GET /me/events", SignedIn),
    ("POST /invitations/check", SignedIn),
    ("POST /invitations/accept", SignedIn),
    ("POST /accounts", SignedIn),
    ("GET /accounts", SignedIn),
    ("GET /accounts/{id}/sync", Viewer),
    ("GET /accounts/{id}/grants", Viewer),
    ("PUT /accounts/{id}/grant", Viewer),
    ("GET /accounts/{id}/recipients", Viewer),
    ("GET /accounts/{id}/members", Viewer),
    ("GET /accounts/{id}/people", Viewer),
    ("GET /accounts/{id}/invitations", Viewer),
    ("POST /accounts/{id}/membership-tokens", Viewer),
    ("GET /accounts/{id}/shares", Viewer),
    ("POST /accounts/{id}/shares", Member),
    ("DELETE /accounts/{id}/shares/{share}", Admin),
    ("POST /accounts/{id}/commits", Member),
    ("POST /accounts/{id}/entries rotate", Member),
    ("POST /accounts/{id}/entries change-role", Admin),
    ("POST /accounts/{id}/entries remove", Admin),
    ("POST /accounts/{id}/entries admit", Admin),
    ("POST /accounts/{id}/entries appoint-admin", Owner),
    ("POST /accounts/{id}/entries remove-admin", Owner),
    ("POST /accounts/{id}/parts", Member),
    ("PUT /accounts/{id}/name", Admin),
    ("POST /accounts/{id}/invitees", Admin),
    ("POST /accounts/{id}/invitations", Admin),
    ("DELETE /accounts/{id}/invitations/{invitation}", Admin),
    ("PATCH /accounts/{id}/invitations/{invitation}/key", Admin),
    ("POST /accounts/{id}/invitations/{invitation}/resend", Admin),
    ("POST /accounts/{id}/invitations/{invitation}/confirm", Admin),
    ("GET /accounts/{id}/requests/{identity}", Admin),
    ("DELETE /accounts/{id}/requests/{identity}", Admin),
    ("DELETE /accounts/{id}/returns/{identity}", Admin),
    ("DELETE /accounts/{id}/history", Admin),
    ("POST /accounts/{id}/owner", Owner),
    ("POST /admin/users/disable", BackEnd),
    ("POST /admin/users/enable", BackEnd),
    ("POST /admin/users/sign-out", BackEnd),
    ("POST /admin/users/erase", BackEnd),
    ("POST /admin/users/accounts", BackEnd),
    ("GET /admin/accounts/{id}/members", BackEnd),
    // These two come last: one would hold up the rows after it, and the other ends the account.
    ("POST /accounts/{id}/hold", Admin),
    ("DELETE /accounts/{id}", Owner),
];

#[tokio::test]
async fn the_table_has_every_route() {
    let document: Value = TestApp::start().await.get("/openapi.json").await.json();
    let mut served = BTreeSet::new();
    for (path, methods) in document["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            served.insert((method.to_uppercase(), path.as_str(), operation["security"] == json!([])));
        }
    }
    let listed =
        ROUTES.iter().map(|(route, least)| (words(route)[0].into(), words(route)[1], *least == SignedOut));
    let listed = listed.collect();
    assert_eq!(served.symmetric_difference(&listed).collect::<Vec<_>>(), Vec::<&(String, &str, bool)>::new());
}

#[tokio::test]
async fn each_route_lets_in_exactly_whom_the_table_says() {
    let (app, mut owner) = household(&format!("--admin-token {ADMIN_TOKEN}")).await;
    let removed = owner.add(&app, "Removed", Role::Admin).await;
    owner.remove(&removed).await;
    let ended = owner.add(&app, "Ended", Role::Admin).await.person;
    ended.raw("DELETE", &format!("/me/sessions/{}", ended.me.session_id), &[]).await.ok();
    let outsider = app.person("Outsider").await;
    outsider.create_account().await;
    let callers = [
        (SignedOut, Person { client: app.signed_in(None), ..owner.person.clone() }),
        (SignedOut, ended),
        (BackEnd, Person { client: app.signed_in(Some(ADMIN_TOKEN.into())), ..owner.person.clone() }),
        (SignedIn, outsider),
        (SignedIn, removed.person),
        (Viewer, owner.add(&app, "Viewer", Role::Viewer).await.person),
        (Member, owner.add(&app, "Member", Role::Member).await.person),
        (Admin, owner.add(&app, "Admin", Role::Admin).await.person),
        (Owner, owner.person.clone()),
    ];

    let mut wrong = Vec::new();
    for (route, least) in ROUTES {
        let mut scene = Scene { app: &app, owner: &mut owner, target: None };
        for (standing, caller) in &callers {
            let outcome = scene.attempt(route, caller).await.outcome();
            let expected: &[&str] = match standing {
                BackEnd if *least == BackEnd => &["invalid_request"],
                _ if *least == BackEnd => &["unauthenticated"],
                // It reads its body first, and this one has no JWT.
                _ if *route == "POST /sessions/vouch" && caller.token.is_some() => &["invalid_request"],
                BackEnd if *least > SignedOut => &["unauthenticated"],
                // A sign-in that ended itself by its token alone is only suspended, but this brings no signature.
                SignedOut if *route == "POST /sessions/resume" && caller.token.is_some() => &["forbidden"],
                // Its bearer is a membership token, for which a sign-in's is no substitute.
                _ if *route == "GET /membership" => &["unauthenticated"],
                SignedOut if *least > SignedOut => &["unauthenticated"],
                _ if standing < least => &["forbidden"],
                // These get no real body, which is enough to see who comes past the door.
                _ if *least <= SignedIn => &["ok", "invalid_request", "not_found"],
                _ => &["ok"],
            };
            if !expected.contains(&outcome.as_str()) {
                wrong.push(format!("{route} by {} ({standing:?}): {outcome}", caller.me.name));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// Makes requests that would succeed if the caller had the owner's rights.
struct Scene<'a> {
    app: &'a TestApp,
    owner: &'a mut Device,
    /// Whom the request is about. One serves until a request succeeds.
    target: Option<Person>,
}

impl Scene<'_> {
    async fn attempt(&mut self, route: &str, caller: &Person) -> Answer {
        let [method, path, action] = words(route);
        let Some(below) = path.strip_prefix("/accounts/{id}") else {
            let body = if method == "GET" { "" } else { "{}" };
            return answer(caller.open(method, &path.replace(['{', '}'], ""), body.into()).await).await;
        };
        let (id, body) = self.prepare(method, below, action, caller).await;
        let below = below
            .replace("{invitation}", &id.to_string())
            .replace("{identity}", &id.to_string())
            .replace("{share}", &id.to_string());
        let query = if below == "/history" { "?commits=0" } else { "" };
        let response = caller.open(method, &format!("/accounts/{}{below}{query}", self.owner.id), body).await;
        let changed = self.target.take_if(|_| response.status().is_success());
        if let Some(heir) = changed.filter(|_| below == "/owner") {
            let heir = Device::open(&heir, self.owner.id).await;
            heir.post("/owner", &heir.author().transfer(caller.id()).unwrap()).await.ok();
        }
        answer(response).await
    }

    /// The id for the path, and the body.
    async fn prepare(&mut self, method: &str, below: &str, action: &str, caller: &Person) -> (Id, Vec<u8>) {
        self.owner.prepare().await;
        let mut id = Id::default();
        let body = match (method, below) {
            (_, "/requests/{identity}") => return (self.target(None).await, Vec::new()),
            (_, "/returns/{identity}") => return (self.returning().await, Vec::new()),
            ("GET", _) | (_, "/hold" | "/history") => return (id, Vec::new()),
            (_, "/commits") => return (id, self.commit(caller, None)),
            (_, "/parts") => {
                return (id, self.commit(caller, Some(Part { snapshot: false, index: 0, count: 1 })));
            }
            (_, "") => json!(caller.confirm(ProofAction::DeleteAccount)),
            (_, "/grant") => {
                let (owner, epoch) = (self.owner.author(), self.owner.log().epoch());
                json!(Author { identity: &caller.identity, ..owner }.reseal_to_self(epoch).unwrap())
            }
            (_, "/entries") => {
                let entry = self.entry(action).await;
                json!(NewEntry { entry: self.signed_by(caller, &entry.entry), ..entry })
            }
            (_, "/name") => {
                let (author, log) =
                    (Author { identity: &caller.identity, ..self.owner.author() }, self.owner.log());
                let (rank, log_head) = (NameRank::default().next(log), log.head());
                let naming = Naming { rank, log_head, author: caller.id(), boxed: vec![1; 40] };
                json!({ "naming": Bytes::from(author.sign_naming(&naming)) })
            }
            (_, "/membership-tokens") => json!(token_request(caller, self.owner.id, "api", now())),
            (_, "/shares") => json!(new_share(caller)),
            (_, "/shares/{share}") => {
                let share = new_share(&self.owner.person);
                self.owner.post("/shares", &share).await.ok();
                return (share.sealed.id, Vec::new());
            }
            (_, "/invitees") => json!({ "email": "new@example.com" }),
            (_, "/invitations") => {
                let request = self.owner.draft(link()).request;
                json!(NewInvitation { entry: self.signed_by(caller, &request.entry), ..request })
            }
            (_, "/invitations/{invitation}") => {
                id = self.owner.invite(link()).await.id;
                let entry = self.owner.author().revoke(id).unwrap();
                json!(NewEntry { entry: self.signed_by(caller, &entry.entry), ..entry })
            }
            (_, "/invitations/{invitation}/key") => {
                id = self.owner.invite(link()).await.id;
                json!(self.owner.author().reseal_to_invitation(id, &self.owner.recipients().await).unwrap())
            }
            (_, "/invitations/{invitation}/confirm") => {
                id = self.owner.invite(with_approval()).await.id;
                json!({ "proof": caller.attest(Attestation::ConfirmInvitation, &id.to_string()) })
            }
            (_, "/owner") => {
                let heir = self.target(Some(Role::Member)).await;
                let entry = self.owner.author().transfer(heir).unwrap();
                json!(NewEntry { entry: self.signed_by(caller, &entry.entry), ..entry })
            }
            (_, "/invitations/{invitation}/resend") => {
                let invite = self
                    .owner
                    .invite(InvitationDraft { approval: true, ..bound_to("new@example.com") })
                    .await;
                id = invite.id;
                json!(invite.mail())
            }
            _ => panic!("no request is made for {method} {below}"),
        };
        (id, body.to_string().into_bytes())
    }

    async fn entry(&mut self, action: &str) -> NewEntry {
        let target = match action {
            "rotate" => Id::default(),
            "admit" => self.target(None).await,
            "remove-admin" => self.target(Some(Role::Admin)).await,
            _ => self.target(Some(Role::Member)).await,
        };
        let (owner, author) = (&self.owner, self.owner.author());
        match action {
            "rotate" => author.rotate(Vec::new(), &owner.recipients().await),
            "admit" => author.admit(target, &owner.get(&format!("/requests/{target}")).await.json()),
            "change-role" => author.change_role(target, Role::Viewer),
            "appoint-admin" => author.change_role(target, Role::Admin),
            _ => author.remove(target, &owner.recipients().await),
        }
        .unwrap()
    }

    /// A member with this role, or else someone who waits for approval.
    async fn target(&mut self, role: Option<Role>) -> Id {
        if self.target.is_none() {
            let person = self.app.person(&format!("Target{}", self.owner.log().length())).await;
            let draft = role.map_or(with_approval(), |role| InvitationDraft { role, ..link() });
            person.accept(&self.owner.invite(draft).await).await.ok();
            self.owner.sync().await;
            self.target = Some(person);
        }
        self.target.as_ref().unwrap().id()
    }

    /// The new identity of a member who has reset their login and asks to return.
    async fn returning(&mut self) -> Id {
        if self.target.is_none() {
            let lost = self.target(Some(Role::Member)).await;
            let person = self.app.reset(self.target.as_ref().unwrap()).await;
            person.ask_to_return(self.owner.id, lost).await.ok();
            self.target = Some(person);
        }
        self.target.as_ref().unwrap().id()
    }

    fn signed_by(&self, caller: &Person, model: &[u8]) -> Bytes {
        let Entry::Change(change) = SignedEntry::parse(model).unwrap().entry().clone() else { panic!() };
        let author = Author { identity: &caller.identity, ..self.owner.author() };
        author.sign_action(change.action).unwrap().bytes().to_vec().into()
    }

    fn commit(&self, caller: &Person, part: Option<Part>) -> Vec<u8> {
        let author = Author { identity: &caller.identity, ..self.owner.author() };
        let unchecked = |_| resigned(author, &self.owner.author().commit(b"text", part).unwrap(), |_| {});
        author.commit(b"text", part).unwrap_or_else(unchecked)
    }
}

fn new_share(author: &Person) -> NewShare {
    let contents = Contents { text: String::from("1").into(), file_keys: Vec::new() };
    let sealed =
        InviteToken::generate(TokenFormat::Link).unwrap().seal_share(&author.identity, "{}", &contents);
    NewShare { sealed: sealed.unwrap(), expires_at: None, max_uses: 1 }
}

/// Without a success's body, since an event stream has no end to wait for.
async fn answer(response: reqwest::Response) -> Answer {
    let status = response.status().as_u16();
    let body = if status < 300 { Vec::new() } else { response.bytes().await.unwrap().into() };
    Answer { status, body, provisional: false }
}

fn words(route: &str) -> [&str; 3] {
    let mut words = route.split(' ');
    [(); 3].map(|()| words.next().unwrap_or_default())
}
