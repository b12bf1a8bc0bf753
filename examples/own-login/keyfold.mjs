// All that Keyfold takes of the back end: a token for whoever is logged in, a suspension and a seat count.

import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { KeyfoldAdmin } from "keyfold/server";

const { APP_URL, KEYFOLD_URL, KEYFOLD_ADMIN_TOKEN } = process.env;
const admin = new KeyfoldAdmin({ url: KEYFOLD_URL, token: KEYFOLD_ADMIN_TOKEN });
const { publicKey, privateKey } = await generateKeyPair("ES256");
const unlessNew = (error) => (error.code === "not_found" ? [] : Promise.reject(error));

export const jwks = { keys: [await exportJWK(publicKey)] };
export const suspend = ({ id }) => admin.disableUser({ externalId: id }).catch(unlessNew);
export const accountsOf = ({ id }) => admin.accountsOf({ externalId: id }).catch(unlessNew);
export const seatsIn = async (id) => (await admin.members(id)).filter(({ disabled }) => !disabled).length;

export function tokenFor({ id, name, email }) {
  const token = new SignJWT({ iss: APP_URL, aud: "keyfold", sub: id, name, email, email_verified: true });
  return token.setProtectedHeader({ alg: "ES256" }).setIssuedAt().setExpirationTime("5m").sign(privateKey);
}
