// Serves a sample household from a throwaway folder: node demo.mjs <server binary> [flags of keyfold serve]

import { randomUUID } from "node:crypto";
import { Keyfold } from "keyfold";
import { startServer } from "keyfold/testing";

const PASSWORD = "demo household";
const ANN = { name: "Ann", email: "ann@example.com", password: PASSWORD };
const BOB = { name: "Bob", email: "bob@example.com", password: PASSWORD };
const MONTHS = 6;

/** Each month's transactions: the day, the payee, the amount, how far it varies, and a note. */
const ANNS = [
  [1, "Salary", 310_000, 0],
  [2, "Rent", -145_000, 0, "Flat and parking space"],
  [9, "Electricity", -7_200, 1_900],
  [13, "Corner bakery", -1_150, 600],
  [21, "Pharmacy", -2_300, 1_500],
];
const BOBS = [
  [4, "Supermarket", -18_400, 5_200],
  [11, "Rail pass", -8_900, 0],
  [15, "Piano lessons", 64_000, 16_000, "Paid by pupils"],
  [18, "Supermarket", -16_700, 4_800],
  [26, "Trattoria", -6_400, 2_700, "Friday dinner"],
];

function transactions(monthly) {
  const today = new Date();
  const records = [];
  for (let back = MONTHS - 1; back >= 0; back -= 1) {
    for (const [day, payee, usual, spread, note] of monthly) {
      const date = new Date(Date.UTC(today.getFullYear(), today.getMonth() - back, day));
      const cents = usual + Math.round(spread * Math.sin(day + back * 2));
      if (date > today) continue;
      records.push([randomUUID(), { payee, cents, date: date.toISOString().slice(0, 10), note }]);
    }
  }
  return records;
}

async function makeHousehold(url) {
  const [ann, bob] = await Promise.all([Keyfold.connect({ url }), Keyfold.connect({ url })]);
  await ann.signUp(ANN);
  const account = await ann.createAccount({ name: "Household" });
  await account.putMany([["settings", { currency: "USD", digits: 2 }], ...transactions(ANNS)]);

  const joined = await bob.signUpAndJoin({ ...BOB, invite: (await account.invite()).link });
  await joined.account.putMany(transactions(BOBS));

  const { link } = await account.invite({ maxUses: 10, message: "Come and see where the money goes." });
  ann.close();
  bob.close();
  return link;
}

const [binary, ...flags] = process.argv.slice(2);
const storage = flags.find((flag) => /^--(data-dir|database-url)(=|$)/.test(flag));
if (storage) {
  console.error(`The demo keeps its data in a throwaway folder, so it takes no ${storage.split("=")[0]}.`);
  process.exit(2);
}

// Settings of a real installation must not lead the demo into its database.
const { KEYFOLD_DATABASE_URL: _database, KEYFOLD_DATA_DIR: _folder, ...inherited } = process.env;
// A line for each request would push the link off the screen.
const quiet = { KEYFOLD_VERIFY_EMAIL: "off", KEYFOLD_LOG_LEVEL: "warn" };
const server = await startServer({
  command: [binary],
  args: flags,
  env: { KEYFOLD_LISTEN: "127.0.0.1:8080", KEYFOLD_RATE_LIMIT: "on", ...quiet, ...inherited },
  onLog: (text) => process.stderr.write(text),
}).catch((error) => {
  // What the server has printed is on the screen already.
  if (!error.log) console.error(error.message);
  process.exit(error.exitCode || 1);
});
server.ended().then((status) => process.exit(status ?? 1));
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, server.stop);

const { url, dataDir: folder } = server;
const link = await makeHousehold(url);
console.log(`
Ann has invited you to her household. Open this link:

  ${link}

Or sign in at ${url} as ${ANN.email} (the owner) or ${BOB.email}, with the password "${PASSWORD}".
Ctrl-C stops the demo and deletes ${folder}
`);
