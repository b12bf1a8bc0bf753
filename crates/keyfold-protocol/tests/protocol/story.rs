//! An account whose people and invitations go by name. A name's keys follow from it.

use ed25519_dalek::Signer;
use keyfold_protocol::{Role::*, *};

pub const ONCE: Terms = Terms { role: Member, expires_at: None, max_uses: 1, approval: false, bound: false };
pub const MANY: Terms = Terms { max_uses: 100, ..ONCE };
pub const ASK: Terms = Terms { approval: true, ..ONCE };
pub const BODY: &[u8] = b"ciphertext";

#[derive(Clone)]
pub struct Story {
    pub log: Log,
    pub entries: Vec<SignedEntry>,
    pub head: CommitHead,
    pub commits: Vec<Vec<u8>>,
    pub now: u64,
}

impl Story {
    /// Ann's account, with these others in it.
    pub fn with(others: &[(&str, Role)]) -> Self {
        let first = creation("ann", 1000);
        let log = Log::create(&first, &mut Immediate).unwrap();
        let head = CommitHead { seq: 0, hash: log.account() };
        let mut story = Self { log, entries: vec![first], head, commits: Vec::new(), now: 1000 };
        for (name, role) in others {
            let link = story.invite("ann", Terms { role: *role, ..ONCE }).unwrap();
            story.join(name, link).unwrap();
        }
        story
    }

    pub fn append(&mut self, entry: SignedEntry) -> Result<Id> {
        self.log.append(&entry, &mut Immediate)?;
        let hash = entry.hash();
        self.entries.push(entry);
        Ok(hash)
    }

    pub fn change(&self, who: &str, action: Action) -> Change {
        Change { time: self.now, previous: self.log.head(), pin: self.head, author: id(who), action }
    }

    pub fn sign(&self, signer: &str, change: Change) -> SignedEntry {
        let prefix = [label::SIGN_CHANGE, &self.log.account().0].concat();
        SignedEntry::parse(&signed(signer, &prefix, Entry::Change(change).unsigned_bytes())).unwrap()
    }

    pub fn act(&mut self, who: &str, action: Action) -> Result<Id> {
        self.append(self.sign(who, self.change(who, action)))
    }

    /// All invitations share the token named "token"; their entries tell them apart.
    pub fn invite(&mut self, who: &str, terms: Terms) -> Result<Id> {
        let PublicIdentity { signing_key, sealing_key_hash } = public("token");
        let sealing_key_hash = (!terms.approval).then_some(sealing_key_hash);
        self.act(who, Action::Invite { terms, signing_key, sealing_key_hash })
    }

    pub fn joining(&self, who: &str, invitation: Id) -> Join {
        Join { time: self.now, account: self.log.account(), invitation, joiner: public(who) }
    }

    pub fn request(&self, who: &str, invitation: Id) -> SignedEntry {
        sign_join(self.joining(who, invitation), who, "token")
    }

    pub fn join(&mut self, who: &str, invitation: Id) -> Result<Id> {
        self.append(self.request(who, invitation))
    }

    pub fn admit(&mut self, who: &str, joiner: &str, invitation: Id) -> Result<Id> {
        self.act(who, Action::Admit(self.request(joiner, invitation).into()))
    }

    pub fn set_role(&mut self, who: &str, whom: &str, role: Role) -> Result<Id> {
        self.act(who, Action::ChangeRole(id(whom), role))
    }

    pub fn remove(&mut self, who: &str, whom: &str) -> Result<Id> {
        self.act(who, Action::Remove(id(whom), vec![], rotation(&[self.log.epoch()])))
    }

    pub fn rotate(&mut self, who: &str) -> Result<Id> {
        self.act(who, Action::Rotate(Vec::new(), rotation(&[self.log.epoch()])))
    }

    /// A rotation that saves the keys of these epochs of a lost history.
    pub fn save(&mut self, who: &str, epochs: impl IntoIterator<Item = u32>) -> Result<Id> {
        let saved =
            |epoch| LostKey { key_commitment: Id([1; 32]), link: KeyLink { epoch, wrapped: [7; 61] } };
        let lost = epochs.into_iter().map(saved).collect();
        self.act(who, Action::Rotate(Vec::new(), Rotation { lost, ..rotation(&[self.log.epoch()]) }))
    }

    /// The wish of `new` to take the place of `old`.
    pub fn succession(&self, old: &str, new: &str) -> Succession {
        Succession { time: self.now, account: self.log.account(), replaces: id(old), successor: public(new) }
    }

    /// A `replace` entry, with a rotation or without, whether or not the rules allow it.
    pub fn sign_replace(
        &self,
        who: &str,
        succession: &SignedSuccession,
        new: Option<Rotation>,
    ) -> Result<SignedEntry> {
        let action =
            new.map_or(Action::Leave, |new| Action::Remove(succession.succession.replaces, vec![], new));
        let prefix = [label::SIGN_CHANGE, &self.log.account().0].concat();
        SignedEntry::parse(&signed(who, &prefix, self.change(who, action).unsigned_replace(succession)))
    }

    /// It rotates, unless a viewer replaces their own keys.
    pub fn replacement(&self, who: &str, old: &str, new: &str) -> SignedEntry {
        let rotates = who != old || self.role(who) != Some(Viewer);
        let succession = sign_succession(self.succession(old, new), new);
        self.sign_replace(who, &succession, rotates.then(|| rotation(&[self.log.epoch()]))).unwrap()
    }

    pub fn replace(&mut self, who: &str, old: &str, new: &str) -> Result<Id> {
        self.append(self.replacement(who, old, new))
    }

    pub fn role(&self, who: &str) -> Option<Role> {
        self.log.member(&id(who)).map(|member| member.role)
    }

    pub fn revoked(&self, invitation: Id) -> bool {
        self.log.invitation(&invitation).unwrap().revoked_by.is_some()
    }

    pub fn header(&self, who: &str) -> CommitHeader {
        CommitHeader {
            seq: self.head.seq + 1,
            previous: self.head.hash,
            log_length: self.log.length(),
            log_head: self.log.head(),
            epoch: self.log.epoch(),
            author: id(who),
            part: None,
            body_len: BODY.len() as u32,
            body_hash: Id::digest(BODY),
        }
    }

    pub fn sign_header(&self, signer: &str, header: &CommitHeader) -> Vec<u8> {
        signed(signer, &[label::SIGN_COMMIT, &self.log.account().0].concat(), header.unsigned_bytes())
    }

    /// Offers a commit to an honest server.
    pub fn offer(&mut self, signer: &str, header: CommitHeader) -> Result<()> {
        let bytes = self.sign_header(signer, &header);
        self.head = self.head.admit(&self.log, &SignedHeader::parse(&bytes)?.0, BODY)?;
        self.commits.push(bytes);
        Ok(())
    }

    /// Has a lying server store a commit unchecked.
    pub fn plant(&mut self, signer: &str, header: CommitHeader) {
        let bytes = self.sign_header(signer, &header);
        self.head = CommitHead { seq: header.seq, hash: SignedHeader::parse(&bytes).unwrap().0.hash() };
        self.commits.push(bytes);
    }

    pub fn write(&mut self, who: &str) -> Result<()> {
        self.offer(who, self.header(who))
    }

    pub fn write_part(&mut self, who: &str, index: u16, count: u16) -> Result<()> {
        self.offer(
            who,
            CommitHeader { part: Some(Part { snapshot: true, index, count }), ..self.header(who) },
        )
    }

    /// Where a new device ends up after these headers, of which the first `dropped` have no body.
    pub fn read(&self, commits: &[Vec<u8>], dropped: usize) -> Result<CommitHead> {
        self.read_on(&mut Chain::new(self.log.account()), commits, dropped)
    }

    pub fn read_on(&self, chain: &mut Chain, commits: &[Vec<u8>], dropped: usize) -> Result<CommitHead> {
        chain.read(&self.log, &commits.concat(), dropped, &mut Immediate)?;
        chain.finish(&self.log)?;
        Ok(chain.head())
    }

    pub fn read_all(&self) -> Result<CommitHead> {
        self.read(&self.commits, 0)
    }

    pub fn entry_bytes(&self) -> Vec<Vec<u8>> {
        self.entries.iter().map(|entry| entry.bytes().to_vec()).collect()
    }

    /// Each form of the `replace` entry: a viewer's own, a writer's own, and one that vouches.
    pub fn with_replacements() -> Self {
        let mut home = Self::with(&[("bob", Admin), ("cat", Viewer)]);
        for (who, old, new) in [("cat", "cat", "cat 2"), ("bob", "bob", "bob 2"), ("bob 2", "ann", "ann 2")] {
            home.replace(who, old, new).unwrap();
        }
        home
    }

    /// Every other kind of entry, and five commits: two writes, a snapshot in two parts, and one more write.
    pub fn eventful() -> Self {
        let mut home = Self::with(&[("bob", Admin), ("cat", Member)]);
        home.write("cat").unwrap();
        let ask = home.invite("bob", Terms { expires_at: Some(9000), bound: true, ..ASK }).unwrap();
        home.admit("bob", "dan", ask).unwrap();
        let link = home.invite("bob", MANY).unwrap();
        home.act("ann", Action::Revoke(link)).unwrap();
        home.write("dan").unwrap();
        home.set_role("bob", "dan", Viewer).unwrap();
        home.act("ann", Action::Transfer(id("bob"))).unwrap();
        home.remove("bob", "cat").unwrap();
        home.act("dan", Action::Leave).unwrap();
        home.act("ann", Action::Rotate(vec![link], rotation(&[0, 1]))).unwrap();
        home.write_part("ann", 0, 2).unwrap();
        home.write_part("ann", 1, 2).unwrap();
        home.write("bob").unwrap();
        home
    }
}

pub fn fold(entries: &[Vec<u8>], verifier: &mut impl Verifier) -> Result<Log> {
    let mut log = Log::create(&SignedEntry::parse(&entries[0])?, verifier)?;
    entries[1..].iter().try_for_each(|entry| log.append(&SignedEntry::parse(entry)?, verifier))?;
    Ok(log)
}

pub fn public(name: &str) -> PublicIdentity {
    let signing_key = SigningKey(secret(name).verifying_key().to_bytes());
    PublicIdentity { signing_key, sealing_key_hash: sealing_key_hash(name.as_bytes()) }
}

pub fn id(name: &str) -> Id {
    public(name).id()
}

pub fn signed(name: &str, prefix: &[u8], mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(secret(name).sign(&[prefix, &bytes].concat()).to_bytes());
    bytes
}

/// Founds an account for Ann.
pub fn creation(signer: &str, time: u64) -> SignedEntry {
    let create = Entry::Create(Create {
        time,
        owner: public("ann"),
        key_commitment: Id([0; 32]),
        name_commitment: None,
    });
    SignedEntry::parse(&signed(signer, label::SIGN_CREATE, create.unsigned_bytes())).unwrap()
}

pub fn sign_join(join: Join, signer: &str, token: &str) -> SignedEntry {
    let by_joiner = signed(signer, label::SIGN_JOIN, Entry::Join(join).unsigned_bytes());
    SignedEntry::parse(&signed(token, label::SIGN_JOIN_TOKEN, by_joiner)).unwrap()
}

pub fn sign_succession(succession: Succession, signer: &str) -> SignedSuccession {
    SignedSuccession::parse(&signed(signer, label::SIGN_SUCCESSION, succession.unsigned_bytes())).unwrap()
}

pub fn rotation(links: &[u32]) -> Rotation {
    let links = links.iter().map(|epoch| KeyLink { epoch: *epoch, wrapped: [7; 61] }).collect();
    Rotation { key_commitment: Id([1; 32]), manifest_digest: Id([2; 32]), links, lost: Vec::new() }
}

pub fn broke<T>(rule: Violation) -> Result<T> {
    Err(rule.into())
}

pub fn off_head<T>(result: Result<T>) -> bool {
    matches!(result, Err(Error::WrongHead(_)))
}

fn secret(name: &str) -> ed25519_dalek::SigningKey {
    ed25519_dalek::SigningKey::from_bytes(&Id::digest(name.as_bytes()).0)
}
