// The two ways to a new identity, for steps and for the ending.

/** `stolen` are identities that a thief has made. */
export async function secureOn(world, device, changesPassword, stolen = []) {
  const { client, seat } = device;
  const { person } = seat;
  const [retired, known] = [client.user.id, [...person.passwords]];
  const newPassword = changesPassword ? person.newPassword() : undefined;
  const accounts = await client.listAccounts();
  let recoveryKey;
  const onRecoveryKey = (key) => {
    recoveryKey = key;
  };
  const fields = { person, shutsOut: (id) => id === retired || stolen.includes(id) };
  try {
    await world.history.attempt("secure", device, fields, async (event) => {
      const secure = (password) => client.secureIdentity({ password, newPassword, onRecoveryKey });
      const { unfinished, ...secured } = await person.withPassword(secure, known);
      recoveryKey = secured.recoveryKey;
      event.successor = client.user.id;
      const isDone = ({ id }) =>
        accounts.some((each) => each.id === id && each.role) &&
        !unfinished.some((each) => each.accountId === id);
      event.accounts = world.madeAccounts().filter(isDone);
    });
  } finally {
    if (recoveryKey) await person.learn(recoveryKey);
  }
}

/** The person has forgotten their password and their recovery key. False if the server would mail them no link. */
export async function resetOn(world, device, person) {
  const { client } = device;
  if (!person.hasVerifiedAddress()) return false;
  const link = await resetLinkFor(world, client, person);
  try {
    await world.history.attempt("reset", device, { person }, async () => {
      const { recoveryKey } = await client.resetIdentity({ link, newPassword: person.newPassword() });
      await person.learn(recoveryKey);
    });
  } finally {
    if (client.user) device.seatFor(world.personWith(client.user.email));
  }
}

export async function resetLinkFor({ operator }, client, person) {
  const linkIn = ({ links }) => links.find((link) => link.includes("/reset#"));
  return linkIn(await operator.mailAfter(() => client.requestReset(person.email), person, linkIn));
}
