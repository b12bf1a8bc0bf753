// How the tests ask for a membership token, and check it as a back end does.

import { verifyMembership } from "keyfold/server";

export const audience = "my-api";

export const tokenOf = (account) => account.membershipToken({ audience });

/** Each check has a `fetch` of its own, and so no keys or answers kept from before. */
export const verifierFor = (url) => async (token, options) =>
  verifyMembership(await token, {
    url,
    audience,
    accountId: "any",
    fetch: (...request) => fetch(...request),
    ...options,
  });
