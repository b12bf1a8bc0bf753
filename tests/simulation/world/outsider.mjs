// Someone who has every link and every membership token, and tries them whenever access may have ended.

import { Keyfold } from "keyfold";
import { verifyMembership } from "keyfold/server";

export const AUDIENCE = "the app's back end";
const REFUSED = /^(invite_|token_)/;

/** Notes each that `works`. A preview changes nothing, and a link that shows none admits nobody. */
export async function tryLinksAndTokens({ history, network, operator }) {
  const { url } = operator.server;
  // A back end keeps its answers for some seconds, and for each `fetch`. So this is as if those had passed.
  const fetch = (address, init = {}) => network.send(undefined, address, init);
  const attempt = async (kind, of, call) => {
    const at = history.now();
    const result = await call().catch((error) =>
      REFUSED.test(error.code) ? undefined : Promise.reject(error),
    );
    history.note(kind, { of, at, works: result !== undefined, role: result?.role });
  };

  const client = await Keyfold.connect({ url, fetch, storage: "memory" });
  try {
    for (const invitation of history.all("invite").filter(({ acknowledged }) => acknowledged))
      await attempt("link tried", invitation, () => client.previewInvite(invitation.link));
  } finally {
    client.close();
  }
  for (const issued of history.all("token").filter(({ acknowledged }) => acknowledged)) {
    const options = { url, fetch, audience: AUDIENCE, accountId: issued.account.id };
    await attempt("token tried", issued, () => verifyMembership(issued.jwt, options));
  }
}
