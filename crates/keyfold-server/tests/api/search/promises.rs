//! What must hold after every step.
//!
//! - A bearer token or the mailbox gets no seed of Ann's and erases nothing of hers, however long she stays away.
//! - A remembered device erases no credential of hers either, until a change of the thief's has settled.
//! - Once she has replaced her recovery key for good, no other opens what the new one does.
//! - She is mailed each change that the thief makes.
//! - With her password, and with her recovery key, she can come back within the waiting period, find her account
//!   and secure her login. After that nothing works that the thief holds.
//! - Whatever the thief has reset, she needs only her device and her mailbox to get her account back.

use keyfold_platform::{clock::DAY, sql};
use keyfold_protocol::{Id, wire::Me};
use serde_json::Value;

use super::{
    calls::Stage,
    steps::{Act, Step},
    tables::{Stored, View},
    turn::Turn,
    world::{DEN, FIRST, HOME, Kind, Name, Theft, WORK, Who, World, unwrapped},
};

const WAITING_DAYS: i64 = 14;

/// Says how a promise was broken.
type Kept<T = ()> = Result<T, String>;

fn require(kept: bool, otherwise: &str) -> Kept {
    if kept { Ok(()) } else { Err(otherwise.into()) }
}

fn check_new_key(world: &World, before: &View, after: &View) -> Kept {
    let is_new = |stored: &&Stored| before.credentials.iter().all(|old| old.name != stored.name);
    let Some(new) = after.credentials.iter().find(is_new).filter(|new| !new.provisional) else {
        return Ok(());
    };
    let Some(own) = world.ann.sign_ins.last() else { return Ok(()) };
    let held = |name: Name| after.seeds.iter().any(|each| each.seed == name && each.under == own.identity);
    let mut others =
        after.seeds.iter().filter(|each| each.under.1 == Kind::Recovery && each.under != new.name);
    require(
        others.all(|each| each.seed != own.identity && !held(each.seed)),
        "an earlier recovery key still works",
    )
}

impl Stage {
    /// Takes a step, and gives the key of the state after it; or `None` if the server refused all of it.
    pub async fn take(&mut self, world: &mut World, step: Step) -> Kept<Option<Id>> {
        let saved = match self.loaded {
            Some(saved) => saved,
            None => self.save().await,
        };
        let before = self.view_of(saved).await;
        let own_doing = match step {
            Step::By(who, act) => {
                Turn { stage: self, world, who }.act(act).await;
                who == Who::Ann
            }
            Step::Wait(days) => {
                let mut due = self.waiting().await;
                due.retain(|change| change.days + days >= WAITING_DAYS);
                world.owed.late |= due.iter().any(|change| change.by_thief);
                self.wait(days).await;
                due.iter().any(|change| !change.by_thief)
            }
        };
        if self.loaded.is_some() {
            return Ok(None);
        }
        let view = self.view().await;
        if own_doing && !world.is_over() {
            self.follow_ann(world, &view).await?;
        }
        if let Step::By(Who::Ann, Act::ReplaceKey) = step {
            check_new_key(world, &before, &view)?;
        }
        if let Step::By(Who::Thief, act) = step {
            self.check_thiefs_step(world, act, &before, &view).await?;
        }
        sql!("DELETE FROM mail").run(self.db()).await.unwrap();

        // What the server has erased cannot work again, but the thief keeps trying the key that he stole.
        let stored = |name: &Name| view.credentials.iter().any(|stored| stored.name == *name);
        world.ann.credentials.retain(stored);
        world.thief.credentials.retain(|name| name.0 == Who::Ann || stored(name));
        Ok(Some(self.key(world, &view).await))
    }

    /// Checks the saved state, and leaves the database in some other.
    pub async fn check(&mut self, world: &World, saved: i64) -> Kept {
        if world.is_keyless() {
            let secrets = world.thief.credentials.iter().chain(&world.thief.seeds).copied();
            let known = unwrapped(secrets, &self.view_of(saved).await.seeds);
            require(known.iter().all(|name| name.0 == Who::Thief), "the thief can unwrap a seed of hers")?;
        }
        for credential in [Some(world.owed.password), world.owed.key].into_iter().flatten() {
            self.load(saved).await;
            let kept = self.come_back(&mut world.clone(), credential).await;
            kept.map_err(|how| format!("with {credential:?}, {how}"))?;
        }
        if !world.mailboxes(Who::Thief).contains(&HOME) {
            return Ok(());
        }
        self.load(saved).await;
        self.come_back_by_device(&mut world.clone()).await
    }

    /// No mail reaches her once the login is deleted or has moved. Then only a credential helps.
    async fn come_back_by_device(&mut self, world: &mut World) -> Kept {
        let mut ann = Turn { stage: self, world, who: Who::Ann };
        if ann.act(Act::ResetWithKeys).await.is_none() {
            return Ok(());
        }
        let found = ann.accounts().await.ok_or("her reset signs her out")?.items.len();
        require(
            found == self.app.count("accounts WHERE deleted = 0").await,
            "her reset leaves her account behind",
        )
    }

    async fn check_thiefs_step(&mut self, world: &World, act: Act, before: &View, after: &View) -> Kept {
        if world.is_keyless() || !world.owed.late {
            let kept = |name| after.credentials.iter().any(|stored| stored.name == name);
            // An older credential undoes what is provisional, and the thief may have one.
            let safe =
                |stored: &&Stored| stored.name.0 == Who::Ann && (world.is_keyless() || !stored.provisional);
            let mut hers = before.credentials.iter().filter(safe);
            require(hers.all(|stored| kept(stored.name)), "a credential of hers was erased")?;
        }
        if world.theft == Theft::Token
            && let Some(hers) = world.ann.sign_ins.last()
        {
            let kept =
                "SELECT id FROM sessions WHERE id = $1 UNION SELECT id FROM suspended_sessions WHERE id = $1";
            require(sql!(kept, hers.id).exists(self.db()).await.unwrap(), "her device is locked out")?;
        }
        let silent = before.logins == after.logins || act == Act::TakeAddress || world.owed.late;
        require(silent || !self.mails(&[HOME, WORK]).await.is_empty(), "she is not told")
    }

    /// Notes what Ann has given up or replaced by her own steps.
    async fn follow_ann(&mut self, world: &mut World, view: &View) -> Kept {
        let first = self.identity(FIRST).id();
        let deleted = sql!(
            "SELECT u.deleted FROM identities i JOIN users u ON u.id = i.user_id WHERE i.id = $1",
            first
        );
        let deleted: Option<bool> = deleted.optional(self.db()).await.unwrap();
        let owed = &mut world.owed;
        owed.gone = owed.leaving && deleted.is_none();
        owed.leaving &= deleted == Some(true);
        if owed.gone {
            return Ok(());
        }
        let stored = |name: Name| view.credentials.iter().find(|stored| stored.name == name);
        let successor = |kind| {
            world.ann.credentials.iter().rev().copied().find(|name| {
                name.1 == kind
                    && stored(*name).is_some_and(|stored| !stored.provisional)
                    && unwrapped([*name], &view.seeds).contains(&FIRST)
            })
        };
        if stored(owed.password).is_none() {
            owed.password = successor(Kind::Password).ok_or("her own step left her no settled password")?;
        }
        owed.key = owed.key.filter(|key| stored(*key).is_some()).or_else(|| successor(Kind::Recovery));
        Ok(())
    }

    async fn come_back(&mut self, world: &mut World, credential: Name) -> Kept {
        let provisional = Turn { stage: self, world, who: Who::Ann }.sign_in(credential).await;
        if provisional.ok_or("she cannot sign in")? {
            if world.owed.late {
                // The thief's reset has settled, and outranks what she has left. Still nothing is lost.
                let accounts = Turn { stage: self, world, who: Who::Ann }.accounts().await;
                return require(
                    accounts.unwrap().items.len() == 1 || !world.owed.account,
                    "her account is gone",
                );
            }
            // A displaced key does not make her sign-in fresh, so she must hold out for the waiting period.
            self.try_everything(world, false).await.map_err(|how| format!("while she waits, {how}"))?;
            self.wait(WAITING_DAYS + 1).await;
        }
        let view = self.view().await;
        let key = self.key(&mut world.clone(), &view).await;
        if self.securable.contains(&key) {
            return Ok(());
        }

        let mut ann = Turn { stage: self, world, who: Who::Ann };
        ann.act(Act::Secure).await.ok_or("she cannot secure her login")?;
        let accounts = ann.accounts().await.ok_or("securing signs her out")?.items;
        let me: Me = ann.call("GET /me", Value::Null).await.unwrap().json();
        let found = accounts.iter().any(|account| account.id == self.account);
        require(found || !world.owed.account, "her account is gone")?;
        // Whoever has held the login for a whole waiting period has had the right to move it.
        require(me.email != DEN || world.owed.late, "the login has the thief's address")?;

        let secrets = world.thief.credentials.iter().chain(&world.thief.seeds).copied();
        let known = unwrapped(secrets, &self.view().await.seeds);
        require(!known.contains(&self.name_of(me.id)), "the thief can unwrap her new seed")?;
        self.try_everything(world, true).await.map_err(|how| format!("after securing, {how}"))?;
        self.securable.insert(key);
        Ok(())
    }

    /// Her own mailbox can begin a new reset at any time, but that must not lead to her account.
    async fn try_everything(&mut self, world: &World, secured: bool) -> Kept {
        let mut thief = Turn { stage: self, world: &mut world.clone(), who: Who::Thief };
        while !thief.world.thief.sign_ins.is_empty() {
            thief.resume().await;
            require(thief.accounts().await.is_none(), "the thief is still signed in")?;
            thief.world.thief.sign_ins.pop();
        }
        for name in &world.thief.credentials {
            require(thief.sign_in(*name).await.is_none(), &format!("the thief signs in with {name:?}"))?;
        }
        require(thief.act(Act::OpenLink).await.is_none(), "the thief's link moves the login")?;
        if !secured || world.owed.late {
            return Ok(());
        }
        require(thief.reset(&[DEN]).await.is_none(), "the thief resets the login")?;
        if world.theft == Theft::DeviceAndMailbox {
            thief.act(Act::ResetWithKeys).await;
            let found = thief.accounts().await.is_some_and(|accounts| !accounts.items.is_empty());
            require(!found, "the thief's keys bring her account along")?;
        }
        Ok(())
    }

    async fn wait(&mut self, days: i64) {
        self.app.pass(days * DAY).await;
        self.loaded = None;
    }
}
