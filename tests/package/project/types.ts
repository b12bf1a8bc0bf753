import { type Account, Keyfold, KeyfoldError } from "keyfold";
import { AccountKey, InviteToken, wrapAccountKey } from "keyfold/crypto";

// Each expected error shows that the type is a real one, not `any`.
export async function invite(url: string): Promise<string> {
  const client = await Keyfold.connect({ url });
  const account: Account = await client.createAccount({ name: "Household" });
  // @ts-expect-error: nobody is invited as the owner
  await account.invite({ role: "owner" });
  return (await account.invite({ role: "viewer" })).link;
}

export function isUsed(error: unknown): boolean {
  // @ts-expect-error: there is no such code
  if (error instanceof KeyfoldError && error.code === "used") return true;
  return error instanceof KeyfoldError && error.code === "invite_used";
}

export function wrap(): string {
  // @ts-expect-error: the key comes first
  wrapAccountKey(InviteToken.generate(), AccountKey.generate(), "account-42");
  return wrapAccountKey(AccountKey.generate(), InviteToken.generate(), "account-42");
}
