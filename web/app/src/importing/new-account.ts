import type { Account } from "keyfold";
import { explain, InputError, isUnreachable } from "../../../ui/explain.ts";
import { keyfold } from "../session.ts";
import type { Entry } from "./reading.ts";

/** Makes a new account with all of the records in it, or else leaves none. Gives its id. */
export async function importBackup(name: string, records: Entry[]): Promise<string> {
  const account = await keyfold.createAccount({ name });
  try {
    await fill(account, records);
    return account.id;
  } catch (error) {
    const outcome = await account.destroy().then(
      () => "Nothing was imported.",
      () => "Look in your list for the new account, and delete it if it is empty.",
    );
    throw new InputError(`${explain(error)} ${outcome}`);
  }
}

async function fill(account: Account, records: Entry[]): Promise<void> {
  try {
    await account.putMany(records);
  } catch (error) {
    if (!isUnreachable(error)) throw error;
    // The device sends it when it can. If the first try did arrive, the same values again are no conflict.
    await (await keyfold.openAccount(account.id, { offline: true })).putMany(records);
  }
}
