// Calls with far too much input, for the test that caps their memory and the benchmark that times them.

const MB = 1_000_000;
const [email, password] = ["ann@example.com", "a long passphrase"];

/**
 * `[characters, call]` by name. A call gets `{ client, account, offline }`, which are a signed-in client and one
 * account in both modes, and a text of that length.
 */
export const OVERSIZED = {
  "a new account's name": [100 * MB, ({ client }, name) => client.createAccount({ name })],
  "an account's new name": [100 * MB, ({ account }, name) => account.rename(name)],
  "a user's name": [100 * MB, ({ client }, name) => client.updateUser({ name })],
  "an address": [100 * MB, ({ client }, email) => client.signIn({ email, password })],
  "a password to sign in": [100 * MB, ({ client }, password) => client.signIn({ email, password })],
  "a new password": [100 * MB, ({ client }, password) => client.signUp({ name: "Ann", email, password })],
  "a password to confirm": [100 * MB, ({ client }, password) => client.confirmIdentity({ password })],
  "a password for stranded copies": [100 * MB, ({ client }, password) => client.strandedCopies({ password })],
  "a recovery key": [
    100 * MB,
    ({ client }, recoveryKey) => client.recover({ recoveryKey, newPassword: password }),
  ],
  "a mailed link": [100 * MB, ({ client }, link) => client.resetIdentity({ link, newPassword: password })],
  "an invitation to preview": [10 * MB, ({ client }, text) => client.previewInvite(text)],
  "an invitation to accept": [10 * MB, ({ client }, text) => client.acceptInvite(text)],
  "an invitation's message": [100 * MB, ({ account }, message) => account.invite({ message })],
  "a row's context": [100 * MB, ({ account }, context) => account.encrypt("rent", context)],
  "a record's id": [100 * MB, ({ account }, id) => account.put(id, 1)],
  "a record": [100 * MB, ({ account }, value) => account.put("big", value)],
  "an offline record of 30 MB": [30 * MB, ({ offline }, value) => offline.put("big", value)],
  "an offline record of 100 MB": [100 * MB, ({ offline }, value) => offline.put("big", value)],
  "one record of a batch": [
    30 * MB,
    ({ offline }, value) =>
      offline.putMany([
        ["small", 1],
        ["big", value],
      ]),
  ],
  "600 records of 1 MB": [
    MB,
    ({ offline }, value) =>
      offline.putMany(Array.from({ length: 600 }, (_, index) => [`part ${index}`, value])),
  ],
};
