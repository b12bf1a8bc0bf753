// The server forges the chain of commits. Those who help it hold the account's keys, so that encryption alone
// would stop none of this.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { flipped, hex, patched } from "./kit/bytes.mjs";
import { Chains } from "./kit/chains.mjs";
import { household, LARGE } from "./kit/household.mjs";
import { newIdentity } from "./kit/keys.mjs";
import { serve } from "./kit/liar.mjs";
import { fails, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const { ann, bob, cat, mal, account, beforeRemoval, forge, refuses, accepts } = await household(stage);
const eve = newIdentity();
/** Offsets in a header. */
const [EPOCH_AT, AUTHOR_AT] = [77, 81];
const FALSE = [["rent", 1]];
const FALSE_SNAPSHOT = [[ann.id, 1, FALSE]];
/** Where the commits made after Mal's removal begin: Bob's, Ann's, a large one of Ann's, and Bob's. */
const afterRemoval = beforeRemoval.commits.length;

test("control: commits and snapshots that the rightful keys sign are accepted", async () => {
  const shown = await accepts((chain) => {
    chain.commit(ann.keys, [[ann.id, 1, [["one", 1]]]], { part: [0, 2] });
    chain.commit(ann.keys, [[bob.id, 2, [["two", 2]]]], { part: [1, 2] });
    chain.commit(bob.keys, [["large", LARGE]]);
    chain.commit(bob.keys, [["small", 3]]);
  });
  const records = Object.fromEntries(shown.list().map(({ id, value }) => [id, value]));
  assert.deepEqual(records, { one: 1, two: 2, large: LARGE, small: 3 });
});

describe("it rearranges commits", () => {
  test("drops one", () => refuses((chain) => chain.commits.splice(afterRemoval + 1, 1)));

  test("reorders two", () =>
    refuses(({ commits }) => commits.splice(afterRemoval + 1, 0, ...commits.splice(afterRemoval, 1))));

  test("replays one", () => refuses(({ commits }) => commits.push(commits[afterRemoval])));

  test("drops the last ones, of which the log pins one", () =>
    refuses((chain) => chain.commits.splice(afterRemoval - 1)));

  test("forks with a member's help, and goes on with the true commits", () =>
    refuses((chain) => {
      const [, ...rest] = chain.commits.splice(afterRemoval);
      chain.commit(bob.keys, FALSE);
      chain.commits.push(...rest);
    }));

  test("forks with a member's help, in place of a commit that the log pins", () =>
    refuses((chain) => {
      chain.commits.splice(afterRemoval - 1);
      chain.commit(bob.keys, FALSE, { log: beforeRemoval });
    }));
});

describe("it forges a commit", () => {
  test("by an outsider", () => refuses((chain) => chain.commit(eve, FALSE)));

  test("by a viewer", () => refuses((chain) => chain.commit(cat.keys, FALSE)));

  test("in the owner's name", () => refuses((chain) => chain.commit(cat.keys, FALSE, { author: ann.id })));

  test("in the owner's name, beneath a member's true signature", () =>
    refuses((chain) => {
      chain.commit(bob.keys, FALSE, { author: ann.id });
      chain.commit(bob.keys, [["cover", 1]]);
    }));

  test("in the owner's name, in place of one of her own and before another", () =>
    refuses((chain) => {
      const [, ...rest] = chain.commits.splice(afterRemoval + 1);
      chain.commit(bob.keys, FALSE, { author: ann.id });
      chain.commits.push(...rest);
    }));

  test("by giving a true one another author", () =>
    refuses((chain) => {
      const commit = chain.commit(bob.keys, [["note", "mine"]]);
      commit.header = patched(commit.header, AUTHOR_AT, hex(ann.id));
    }));

  test("that calls itself a snapshot, by a member who may not compact", () =>
    refuses((chain) => chain.commit(bob.keys, FALSE_SNAPSHOT, { part: [0, 1] })));

  test("that names a log which is not this one", () =>
    refuses((chain) => {
      const log = chain.copy();
      log.entries.splice(-1, 1, flipped(log.entries.at(-1), -1));
      chain.commit(bob.keys, FALSE, { log });
    }));

  test("of another format version", () =>
    refuses(
      (chain) => {
        const commit = chain.commits[afterRemoval];
        commit.header = patched(commit.header, 0, [3]);
      },
      { code: "unsupported_version" },
    ));
});

for (const [size, padding] of Object.entries({ small: "", large: LARGE })) {
  describe(`it changes the body of a ${size} commit`, () => {
    const write = (chain, amount) => chain.commit(ann.keys, [["price", { amount, padding }]]);

    test("by one bit", () =>
      refuses((chain) => {
        const commit = write(chain, 900);
        commit.body = flipped(commit.body, 20);
      }));

    test("for one that a viewer encrypted under the true key", () =>
      refuses((chain) => {
        const { body } = write(chain.copy(), 100);
        write(chain, 900).body = body;
      }));

    test("for one from an earlier epoch", () =>
      refuses((chain) => {
        const { body } = write(beforeRemoval.copy(), 100);
        write(chain, 900).body = body;
      }));

    test("for one from another account", () =>
      refuses(async (chain) => {
        const other = await ann.createAccount({ name: "Other" });
        await other.put("price", { amount: 100, padding });
        write(chain, 900).body = (await Chains.of(ann, other.id)).commits[0].body;
      }));
  });
}

describe("it moves a whole commit", () => {
  test("from another account of the same author", () =>
    refuses(async (chain) => {
      const other = await Chains.of(ann, (await ann.createAccount({ name: "Other" })).id);
      while (other.commits.length <= chain.commits.length) other.commit(ann.keys, FALSE);
      chain.commits.push(other.commits.at(-1));
    }));

  test("into an earlier epoch, by its header", () =>
    refuses((chain) => {
      const commit = chain.commit(bob.keys, FALSE);
      commit.header = patched(commit.header, EPOCH_AT, [0, 0, 0, 0]);
    }));

  test("into an earlier epoch, with its author's help", () =>
    refuses((chain) => chain.commit(bob.keys, FALSE, { epoch: 0 })));
});

describe("it backdates a removed member's write", () => {
  test("after the newest commit, under the log as it stood before", () =>
    refuses((chain) => chain.commit(mal.keys, FALSE, { log: beforeRemoval })));

  test("straight after the commit that the removal pins", () =>
    refuses((chain) => {
      chain.commits.splice(afterRemoval);
      chain.commit(mal.keys, FALSE, { log: beforeRemoval });
    }));

  test("or does not, and has it name the present log", () =>
    refuses((chain) => chain.commit(mal.keys, FALSE)));

  test("as a snapshot, at which it starts a new device", () =>
    refuses((chain) => {
      chain.firstServed = chain.commits.length;
      chain.commit(mal.keys, FALSE_SNAPSHOT, { log: beforeRemoval, part: [0, 1] });
    }));

  test("or a demoted member's", () =>
    refuses((chain) => {
      const log = chain.copy();
      chain.changeRole(ann.keys, bob.id, "viewer");
      chain.commit(bob.keys, FALSE, { log });
    }));
});

test("it takes a write under the key of someone who has left", () =>
  refuses((chain) => {
    chain.leave(cat.keys);
    chain.commit(bob.keys, FALSE);
  }));

describe("it leaves records out", () => {
  const dropBodies = (commits) => {
    for (const commit of commits) commit.body = null;
  };

  test("by dropping bodies that no snapshot replaces", () =>
    refuses((chain) => dropBodies(chain.commits.slice(0, afterRemoval + 1))));

  test("by serving half a snapshot", () =>
    refuses((chain) => chain.commit(ann.keys, FALSE_SNAPSHOT, { part: [0, 2] })));

  test("by dropping the body of a snapshot's first part", () =>
    refuses((chain) => {
      chain.commit(ann.keys, [], { part: [0, 2] });
      dropBodies(chain.commits);
      chain.commit(ann.keys, FALSE_SNAPSHOT, { part: [1, 2] });
    }));

  const startsLate = {
    "an ordinary commit": (chain) => chain.commit(ann.keys, FALSE),
    "a snapshot's second part": (chain) => {
      chain.commit(ann.keys, [], { part: [0, 2] });
      chain.commit(ann.keys, FALSE_SNAPSHOT, { part: [1, 2] });
    },
    "a snapshot that is older than a commit which its own log pins": (chain) => {
      chain.commits.splice(1);
      chain.commit(ann.keys, FALSE_SNAPSHOT, { part: [0, 1] });
    },
  };
  for (const [start, change] of Object.entries(startsLate)) {
    test(`by starting a new device at ${start}`, async () => {
      const [chains, device] = [await forge(change), await ann.device()];
      chains.firstServed = chains.commits.length - 1;
      serve(stage, chains);
      await fails(device.openAccount(account.id), "tampered");
      assert.equal(await device.localCopy(account.id), null);
      stage.proxy.behave();
      assert.equal((await device.openAccount(account.id)).get("rent"), 950);
    });
  }
});

describe("its pages do not add up", () => {
  const pages = {
    "they end before the heads that it names": ({ meta }) => {
      meta.heads.commitSeq += 1;
      meta.heads.commitHead = "ab".repeat(32);
    },
    "they end elsewhere than at those heads": ({ meta }) => {
      meta.heads.logHead = "ab".repeat(32);
    },
    "they are shorter than they say": ({ meta }) => {
      meta.entryBytes = 1 << 30;
    },
    "they hold more than the signed bodies": ({ commits }) => {
      const last = commits.pop();
      if (last) commits.push({ ...last, body: Buffer.concat([last.body, hex("00")]) });
    },
    "they drop more bodies than they have": ({ meta, commits }) => {
      meta.droppedBodies = commits.length + 1;
    },
  };
  for (const [how, alter] of Object.entries(pages)) test(how, () => refuses(() => {}, { alter }));

  test("they take the user for another member", () =>
    refuses(() => {}, { alter: ({ meta }) => Object.assign(meta, { member: bob.id }) }));
});
