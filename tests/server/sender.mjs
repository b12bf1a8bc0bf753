import { person } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";

/** A server that mails through `smtp`, and a way to have it send an invitation. */
export async function sender(smtp) {
  const server = await startServer({ args: [...smtp.args, "--mail-retry", "0.2", "--verify-email", "off"] });
  const account = await (await person(server, "Ann", { verified: false })).createAccount({ name: "Home" });
  const mail = (email) => account.invite({ email, sendEmail: true });
  const delivery = (invite, state) =>
    waitFor(async () => {
      const { delivery } = (await account.invitations()).find(({ id }) => id === invite.id);
      return delivery.state === state && delivery;
    }, `the mail to be ${state}`);
  return { server, mail, delivery };
}
