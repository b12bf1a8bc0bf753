// What the SDK shows, as plain JSON. Fields are named one by one, so a later SDK may add more.

const byId = (rows, pick) => Object.fromEntries(rows.map((row) => [row.id, pick(row)]));

export const describeRecords = (records) => byId(records, ({ value, author }) => ({ value, author }));

export async function describeAccount(account) {
  await account.sync();
  return {
    id: account.id,
    name: account.name,
    records: describeRecords(account.list()),
    versions: byId(account.list(), ({ id }) => account.versionOf(id)),
    members: byId(await account.members(), ({ kind, role, name, email }) => ({ kind, role, name, email })),
    // Versions 1 and 2 had one word for both.
    invitations: byId(await account.invitations(), ({ status }) =>
      status === "waiting" ? "accepted" : status,
    ),
    activity: (await account.activity()).events.map(({ kind }) => kind),
  };
}

export async function describeHistory(account) {
  const changes = await account.history();
  return changes.map(({ id, deleted, author, version, time }) => ({
    id,
    deleted,
    author,
    version,
    time: time.getTime(),
  }));
}
