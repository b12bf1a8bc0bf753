// The words that a step can take, by kind. A word that is there twice is chosen twice as often.

export const CAST = {
  person: ["ann", "bob", "cat", "dan"],
  guest: ["bob", "bob", "cat", "cat", "cat", "dan"],
  /** Named after whoever uses it first. */
  device: ["ann1", "ann1", "ann2", "bob1", "bob1", "bob2", "cat1", "cat1", "dan1"],
  account: ["home", "diary", "trip"],
  role: ["viewer", "member", "member", "admin"],
};

/** The devices of those who manage the shared account at first. */
export const ADMINS = ["ann1", "ann1", "ann2", "bob1", "bob2"];

/** How every random order begins. Bob alone has the diary, Dan has yet to sign up, and the trip to be made. */
export const OPENING = `
  create ann1 home; invite ann1 home admin 1; join bob1 home newest; invite ann1 home member 1; join cat1 home newest;
  create bob1 diary`;
