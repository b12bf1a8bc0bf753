//! One person's verified view of one account, kept with the same crates as the SDK's.

use std::ops::Deref;

use keyfold_crypto::{Author, InviteToken, Keyring, TokenFormat};
use keyfold_protocol::{
    Action, Attestation, Chain, CommitHead, CommitHeader, Id, Immediate, Log, Part, Role, SignedEntry,
    SignedHeader, SignedSuccession,
    codec::Reader,
    expand,
    wire::{
        HeldGrant, InvitationDraft, InvitationLookup, InvitationMail, InvitationRow, InvitationStatus,
        MembershipTokenRequest, NewEntry, NewInvitation, RecipientKey, SyncMeta,
    },
};

use crate::{
    app::{Answer, Client, TestApp},
    person::{Person, now},
};

/// Derefs to a client whose paths are below `/accounts/{id}`.
pub struct Device {
    pub person: Person,
    pub id: Id,
    pub keyring: Keyring,
    /// The plaintext of each commit since the newest snapshot began.
    pub texts: Vec<String>,
    client: Client,
    log: Option<Log>,
    chain: Chain,
}

pub struct Invite {
    pub id: Id,
    pub account: Id,
    pub token: InviteToken,
    pub request: NewInvitation,
}

pub struct SyncPage {
    pub meta: SyncMeta,
    pub entries: Vec<SignedEntry>,
    pub headers: Vec<u8>,
    pub bodies: Vec<u8>,
}

/// A one-use link for a member, which does not expire.
pub fn link() -> InvitationDraft {
    InvitationDraft {
        role: Role::Member,
        expires_at: None,
        max_uses: 1,
        approval: false,
        email: None,
        account_name: "Household".into(),
        inviter_name: "Ann".into(),
        message: None,
    }
}

pub fn bound_to(email: &str) -> InvitationDraft {
    InvitationDraft { email: Some(email.into()), ..link() }
}

pub fn with_approval() -> InvitationDraft {
    InvitationDraft { approval: true, ..link() }
}

pub fn expired() -> InvitationDraft {
    InvitationDraft { expires_at: Some(now() - 1000), ..link() }
}

/// A server on which Ann owns an account.
pub async fn household(flags: &str) -> (TestApp, Device) {
    let app = TestApp::with(flags).await;
    let ann = app.person("Ann").await.create_account().await;
    (app, ann)
}

/// The commit `model`, changed and then signed by `signer` without a look at the rules.
pub fn resigned(signer: Author, model: &[u8], change: impl FnOnce(&mut CommitHeader)) -> Vec<u8> {
    let (signed, body) = SignedHeader::parse(model).unwrap();
    let mut header = CommitHeader { author: signer.identity.id(), ..signed.header };
    change(&mut header);
    [&signer.sign_header(&header), body].concat()
}

pub fn token_request(person: &Person, account: Id, audience: &str, time: u64) -> MembershipTokenRequest {
    let context = format!("{}{account}{time} {audience}", person.me.session_id);
    let proof = person.identity.attest(Attestation::MembershipToken, &context).into();
    MembershipTokenRequest { audience: audience.into(), time, proof }
}

impl Device {
    pub async fn open(person: &Person, id: Id) -> Self {
        let client = person.below(&format!("/accounts/{id}"));
        let (person, keyring, chain) = (person.clone(), Keyring::default(), Chain::new(id));
        let mut device = Self { person, id, keyring, texts: Vec::new(), client, log: None, chain };
        device.sync().await;
        device
    }

    pub fn log(&self) -> &Log {
        self.log.as_ref().unwrap()
    }

    pub fn author(&self) -> Author<'_> {
        let (identity, commits) = (&*self.person.identity, self.chain.head());
        Author { identity, log: self.log(), commits, keyring: &self.keyring, time: now() }
    }

    pub async fn page(&self, query: &str) -> SyncPage {
        let answer = self.get(&format!("/sync?{query}")).await;
        answer.ok();
        let mut reader = Reader::new(&answer.body, "page");
        let meta: SyncMeta = serde_json::from_slice(reader.run().unwrap()).unwrap();
        let mut runs = Reader::new(reader.take(meta.entry_bytes as usize).unwrap(), "entries");
        let mut entries = Vec::new();
        while !runs.rest().is_empty() {
            entries.push(SignedEntry::parse(runs.run().unwrap()).unwrap());
        }
        let commits = expand(reader.take(meta.short_bytes as usize).unwrap()).unwrap();
        assert_eq!(commits.len(), meta.commit_count as usize);
        let (headers, mut bodies) = (commits.iter().flat_map(|(header, _)| *header).collect(), Vec::new());
        for (header, inline) in &commits[meta.dropped_bodies as usize..] {
            let length = SignedHeader::parse(header).unwrap().0.header.body_len as usize;
            bodies.extend(inline.unwrap_or_else(|| reader.take(length).unwrap()));
        }
        reader.finish().unwrap();
        SyncPage { meta, entries, headers, bodies }
    }

    /// Verifies everything new, and says how many pages that took.
    pub async fn sync(&mut self) -> usize {
        for pages in 1.. {
            let known = self.log.as_ref().map_or(0, Log::length);
            let page = self.page(&format!("log={known}&commits={}", self.chain.head().seq)).await;
            if self.take(page) {
                self.chain.finish(self.log.as_ref().unwrap()).unwrap();
                return pages;
            }
        }
        unreachable!()
    }

    /// Signs an action without asking whether the rules allow it.
    pub fn unchecked(&self, action: Action) -> NewEntry {
        NewEntry {
            entry: self.author().sign_action(action).unwrap().bytes().to_vec().into(),
            grants: Vec::new(),
        }
    }

    pub async fn append(&mut self, entry: keyfold_crypto::Result<NewEntry>) {
        self.post("/entries", &entry.unwrap()).await.ok();
        self.sync().await;
    }

    pub fn commit(&self, text: &str) -> Vec<u8> {
        self.author().commit(text.as_bytes(), None).unwrap()
    }

    pub async fn try_write(&self, text: &str) -> Answer {
        self.raw("POST", "/commits", &self.commit(text)).await
    }

    /// Rotates if a closed link could open the key, as a writer must.
    pub async fn prepare(&mut self) {
        self.sync().await;
        if self.log().is_exposed(now()) {
            self.rotate().await;
        }
    }

    pub async fn write(&mut self, text: &str) {
        self.prepare().await;
        self.try_write(text).await.ok();
        self.sync().await;
    }

    pub fn snapshot(&self, texts: &[&str]) -> Vec<Vec<u8>> {
        self.parts(true, texts)
    }

    pub fn parts(&self, snapshot: bool, texts: &[&str]) -> Vec<Vec<u8>> {
        let (mut author, count) = (self.author(), texts.len() as u16);
        let part = |(text, index): (&&str, u16)| {
            let commit = author.commit(text.as_bytes(), Some(Part { snapshot, index, count })).unwrap();
            let (signed, _) = SignedHeader::parse(&commit).unwrap();
            author.commits = CommitHead { seq: signed.header.seq, hash: signed.hash() };
            commit
        };
        texts.iter().zip(0..).map(part).collect()
    }

    pub async fn send_part(&self, part: &[u8]) -> Answer {
        self.raw("POST", "/parts", part).await
    }

    pub async fn compact(&mut self, texts: &[&str]) {
        for part in self.snapshot(texts) {
            self.send_part(&part).await.ok();
        }
        self.sync().await;
        self.erase_history().await.ok();
    }

    pub async fn erase_history(&self) -> Answer {
        self.raw("DELETE", "/history?commits=9007199254740991", &[]).await
    }

    pub fn draft(&self, draft: InvitationDraft) -> Invite {
        let token = InviteToken::generate(TokenFormat::Link).unwrap();
        let (id, request) = self.author().invite(&token, draft).unwrap();
        Invite { id, account: self.id, token, request }
    }

    pub async fn invite(&mut self, draft: InvitationDraft) -> Invite {
        self.sync().await;
        let invite = self.draft(draft);
        self.post("/invitations", &invite.request).await.ok();
        self.sync().await;
        invite
    }

    pub async fn revoke(&mut self, invite: &Invite) -> Answer {
        self.sync().await;
        self.send("DELETE", &invite.path(""), &self.author().revoke(invite.id).unwrap()).await
    }

    /// Brings in a new person with this role, and replaces the key that their link could open.
    pub async fn add(&mut self, app: &TestApp, name: &str, role: Role) -> Self {
        let invite = self.invite(InvitationDraft { role, ..link() }).await;
        let mut device = app.person(name).await.join(&invite).await;
        self.prepare().await;
        device.sync().await;
        device
    }

    pub async fn recipients(&self) -> Vec<RecipientKey> {
        self.list("/recipients").await
    }

    pub async fn removal(&mut self, member: &Self) -> keyfold_crypto::Result<NewEntry> {
        self.sync().await;
        self.author().remove(member.person.id(), &self.recipients().await)
    }

    pub async fn remove(&mut self, member: &Self) {
        let removal = self.removal(member).await;
        self.append(removal).await;
    }

    pub async fn rotate(&mut self) {
        self.sync().await;
        self.append(self.author().rotate(Vec::new(), &self.recipients().await)).await;
    }

    /// The entry by which this member vouches for whoever has signed `succession`.
    pub async fn vouching(&mut self, succession: &SignedSuccession, successor: &Person) -> NewEntry {
        self.sync().await;
        let (published, key) = (self.recipients().await, successor.identity.sealing_key());
        let epoch = self.author().begin_replacement(succession, key, &published).unwrap();
        self.author().finish_epoch(&epoch, &epoch.seal().unwrap()).unwrap()
    }

    pub async fn row(&self, invite: &Invite) -> InvitationRow {
        self.list::<InvitationRow>("/invitations").await.into_iter().find(|row| row.id == invite.id).unwrap()
    }

    pub async fn status(&self, invite: &Invite) -> InvitationStatus {
        self.row(invite).await.status
    }

    /// Returns whether that was all.
    fn take(&mut self, SyncPage { meta, entries, headers, bodies }: SyncPage) -> bool {
        assert_eq!(meta.log_base, self.log.as_ref().map(Log::head));
        assert_eq!(meta.commit_base, Some(self.chain.head().hash).filter(|hash| *hash != self.id));
        for entry in &entries {
            match &mut self.log {
                Some(log) => log.append(entry, &mut Immediate).unwrap(),
                None => self.log = Some(Log::create(entry, &mut Immediate).unwrap()),
            }
        }
        let log = self.log.as_ref().unwrap();
        if log.head() != meta.heads.log_head {
            assert!(headers.is_empty());
            return false;
        }
        // A repaired key comes beside the first one, and one of the two must open.
        let accept = |grant: &&HeldGrant| self.keyring.accept(log, &self.person.identity, grant).is_ok();
        let opened: Vec<u32> = meta.grants.iter().filter(accept).map(|grant| grant.epoch).collect();
        assert!(meta.grants.iter().all(|grant| opened.contains(&grant.epoch)), "a key does not open");

        let dropped = meta.dropped_bodies as usize;
        let mut bodies = Reader::new(&bodies, "bodies");
        for header in &self.chain.read(log, &headers, dropped, &mut Immediate).unwrap()[dropped..] {
            let (body, mut text) = (bodies.take(header.body_len as usize).unwrap(), Vec::new());
            header.check_body(body).unwrap();
            self.keyring.open_commit(header, body, &mut text).unwrap();
            if header.part.is_some_and(|part| part.snapshot && part.index == 0) {
                self.texts.clear();
            }
            self.texts.push(String::from_utf8(text).unwrap());
        }
        bodies.finish().unwrap();
        self.chain.head().hash == meta.heads.commit_head
    }
}

impl Deref for Device {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Invite {
    pub fn path(&self, rest: &str) -> String {
        format!("/invitations/{}{rest}", self.id)
    }

    pub fn lookup(&self) -> InvitationLookup {
        InvitationLookup { lookup: self.token.expose_lookup().to_vec().into() }
    }

    pub fn mail(&self) -> InvitationMail {
        let token = self.token.expose().into();
        InvitationMail { token, account_name: "Household".into(), message: None, invite_url: None }
    }

    /// The key that is sealed to it.
    pub fn grant(&self) -> &[u8] {
        self.request.grant.as_ref().unwrap()
    }
}
