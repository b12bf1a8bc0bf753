// All that Keyfold takes of the page, beside three tags in index.html.

import { Keyfold } from "keyfold";
import { hasInvitation } from "keyfold/elements";

/** `draw` gets the open account, or nothing while the client is locked. */
export async function startNotes({ url, getJwt, draw }) {
  const keyfold = await Keyfold.connect({ url, getJwt });
  const [entrance, members, settings] = document.querySelectorAll(".keyfold");
  for (const element of [entrance, members, settings]) element.client = keyfold;

  async function open(id) {
    draw();
    members.hidden = settings.hidden = !keyfold.user;
    if (!keyfold.user || (!id && hasInvitation())) return;
    const known = id ?? (await keyfold.listAccounts()).at(-1)?.id;
    const account = await (known ? keyfold.openAccount(known) : keyfold.createAccount({ name: "Notes" }));
    members.account = account;
    account.subscribe(() => draw(account));
    draw(account);
  }
  let shown = keyfold.user?.id;
  keyfold.onUserChange((user) => {
    if (user?.id !== shown) open();
    shown = user?.id;
  });
  entrance.addEventListener("keyfold-joined", ({ detail }) => open(detail.accountId));
  open();
  return { userChanged: () => keyfold.refreshUser() };
}
