//! An account with all that an honest server would keep of it. A person's seed follows from their name.

use std::sync::LazyLock;

use keyfold_crypto::*;
use keyfold_protocol::{
    Chain, CommitHead, HEADER_LEN, Id, Immediate, Log, Role, SignedEntry, SignedHeader, manifest, wire::*,
};

pub const NOW: u64 = 1_800_000_000_000;

#[derive(Clone)]
pub struct Household {
    pub log: Log,
    pub entries: Vec<SignedEntry>,
    pub head: CommitHead,
    pub commits: Vec<Vec<u8>>,
    pub name: Vec<u8>,
    pub published: Vec<RecipientKey>,
    /// Every grant ever made, oldest first.
    pub grants: Vec<HeldGrant>,
    /// Grants to invitations, as they were handed to the named joiner.
    pub claimed: Vec<(Id, HeldGrant)>,
    pub manifest: Vec<u8>,
}

pub struct Link {
    pub id: Id,
    pub token: InviteToken,
    pub stored: NewInvitation,
}

impl Household {
    /// Ann's account, with these others in it as members.
    pub fn with(others: &[&str]) -> Self {
        let Founded { id: account, request } = found_account(person("ann"), "Household", NOW).unwrap();
        let first = SignedEntry::parse(&request.entry).unwrap();
        let mut home = Self {
            log: Log::create(&first, &mut Immediate).unwrap(),
            entries: vec![first],
            head: CommitHead { seq: 0, hash: account },
            commits: Vec::new(),
            name: request.name.0,
            published: vec![published("ann")],
            grants: vec![HeldGrant { epoch: 0, recipient: id("ann"), sealed: request.grant, claim: None }],
            claimed: Vec::new(),
            manifest: Vec::new(),
        };
        for name in others {
            let link = home.invite("ann", draft());
            home.join(name, &link);
        }
        home
    }

    /// The same, under a key that their links cannot open.
    pub fn rotated_with(others: &[&str]) -> Self {
        let mut home = Self::with(others);
        home.rotate("ann");
        home
    }

    /// What a new device of theirs gets from all their grants. False ones are passed over.
    pub fn keyring(&self, who: &str) -> Keyring {
        let (identity, mut keyring) = (person(who), Keyring::default());
        let claimed = self.claimed.iter().filter(|(by, _)| *by == identity.id()).map(|(_, grant)| grant);
        for grant in claimed.chain(self.grants.iter().filter(|grant| grant.recipient == identity.id())) {
            _ = keyring.accept(&self.log, identity, grant);
        }
        keyring
    }

    pub fn newest_grant(&self, recipient: Id) -> HeldGrant {
        self.grants.iter().rfind(|grant| grant.recipient == recipient).unwrap().clone()
    }

    /// Runs `deed` on a device of theirs, and sends nothing.
    pub fn on_device<T>(&self, who: &str, deed: impl FnOnce(Author) -> T) -> T {
        let (identity, keyring) = (person(who), &self.keyring(who));
        deed(Author { identity, log: &self.log, commits: self.head, keyring, time: NOW })
    }

    pub fn send(&mut self, NewEntry { entry, grants }: NewEntry) {
        let entry = SignedEntry::parse(&entry).unwrap();
        let (effects, epoch) = (self.log.check(&entry, &mut Immediate).unwrap().effects, self.log.epoch());
        self.log.check_grants(&entry, &effects, &grants).unwrap();
        self.log.append(&entry, &mut Immediate).unwrap();
        self.entries.push(entry);
        if self.log.epoch() > epoch {
            self.manifest = manifest::of(&grants);
        }
        grants.into_iter().for_each(|grant| self.keep(grant));
    }

    pub fn act(&mut self, who: &str, deed: impl FnOnce(Author, &[RecipientKey]) -> Result<NewEntry>) {
        self.send(self.on_device(who, |author| deed(author, &self.published)).unwrap());
    }

    pub fn rotate(&mut self, who: &str) {
        self.act(who, |author, keys| author.rotate(Vec::new(), keys));
    }

    pub fn remove(&mut self, whom: &str) {
        self.act("ann", |ann, keys| ann.remove(id(whom), keys));
    }

    pub fn invite(&mut self, who: &str, draft: InvitationDraft) -> Link {
        let token = InviteToken::generate(TokenFormat::Link).unwrap();
        let (id, stored) = self.on_device(who, |author| author.invite(&token, draft)).unwrap();
        self.send(NewEntry { entry: stored.entry.clone(), grants: Vec::new() });
        if let (Some(sealing_key), Some(sealed)) = (stored.sealing_key.clone(), stored.grant.clone()) {
            self.published.push(RecipientKey { id, sealing_key, vacancy: None });
            self.keep(Grant { recipient: id, sealed });
        }
        Link { id, token, stored }
    }

    /// Gives the grant that the joiner is handed.
    pub fn join(&mut self, who: &str, link: &Link) -> HeldGrant {
        let accept = link.accept(who);
        assert_eq!(Id::digest(&accept.lookup), link.stored.lookup_hash);
        self.send(NewEntry { entry: accept.join, grants: Vec::new() });
        self.published.push(published(who));
        let grant = HeldGrant { claim: Some(accept.claim), ..self.newest_grant(link.id) };
        self.claimed.push((id(who), grant.clone()));
        grant
    }

    pub fn write(&mut self, who: &str, text: &str) {
        if self.log.is_exposed(NOW) {
            self.rotate(who);
        }
        self.store(self.on_device(who, |author| author.commit(text.as_bytes(), None)).unwrap());
    }

    pub fn store(&mut self, commit: Vec<u8>) {
        let (header, body) = SignedHeader::parse(&commit).unwrap();
        self.head = self.head.admit(&self.log, &header, body).unwrap();
        self.commits.push(commit);
    }

    /// Each commit's text, or "?" where these keys do not open it.
    pub fn read_with(&self, keyring: &Keyring) -> Vec<String> {
        let mut chain = Chain::new(self.log.account());
        let read = |commit: &Vec<u8>| {
            let (header, body) = commit.split_at(HEADER_LEN);
            let (headers, mut text) = (chain.read(&self.log, header, 0, &mut Immediate).unwrap(), Vec::new());
            let opened = keyring.open_commit(&headers[0], body, &mut text);
            opened.map_or("?".into(), |()| String::from_utf8(text).unwrap())
        };
        let texts = self.commits.iter().map(read).collect();
        chain.finish(&self.log).unwrap();
        texts
    }

    pub fn read(&self, who: &str) -> Vec<String> {
        self.read_with(&self.keyring(who))
    }

    fn keep(&mut self, Grant { recipient, sealed }: Grant) {
        self.grants.push(HeldGrant { epoch: self.log.epoch(), recipient, sealed, claim: None });
    }
}

impl Link {
    pub fn preview(&self) -> Preview {
        Preview::open(&self.stored.preview, &self.token).unwrap()
    }

    pub fn accept(&self, who: &str) -> Accept {
        self.preview().accept(&self.token, person(who), NOW).unwrap()
    }

    pub fn request(&self, who: &str) -> JoinRequest {
        JoinRequest { join: self.accept(who).join, sealing_key: published(who).sealing_key }
    }
}

pub fn person(name: &str) -> &'static Identity {
    static PEOPLE: LazyLock<[(&str, Identity); 8]> = LazyLock::new(|| {
        let names = ["ann", "bob", "cat", "eve", "mallory", "ann 2", "bob 2", "cat 2"];
        names.map(|name| (name, Identity::from_seed(&Id::digest(name.as_bytes()).0).unwrap()))
    });
    &PEOPLE.iter().find(|(known, _)| *known == name).unwrap().1
}

pub fn id(name: &str) -> Id {
    person(name).id()
}

pub fn published(name: &str) -> RecipientKey {
    let identity = person(name);
    RecipientKey { id: identity.id(), sealing_key: identity.sealing_key().to_vec().into(), vacancy: None }
}

/// A one-use link for a member.
pub fn draft() -> InvitationDraft {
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

/// The kind that a server may mail.
pub fn mailed() -> InvitationDraft {
    let (email, message) = (Some("bob@example.com".into()), Some("Schön, dass du kommst 🎉".into()));
    InvitationDraft { approval: true, email, message, ..draft() }
}

pub fn mismatch<T>(result: Result<T>) -> bool {
    matches!(result, Err(Error::Mismatch(_)))
}
