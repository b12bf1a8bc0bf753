// "Password": the client's side of an OPAQUE sign-in (RFC 9807), with ristretto255-SHA512 and 3DH.

import { ristretto255, ristretto255_oprf } from "@noble/curves/ed25519.js";
import { bytesToNumberLE, equalBytes } from "@noble/curves/utils.js";
import { expand, extract } from "@noble/hashes/hkdf.js";
import { hmac } from "@noble/hashes/hmac.js";
import { sha512 } from "@noble/hashes/sha2.js";
import { randomBytes } from "@noble/hashes/utils.js";
import { concat, decode, demand, u8, u16, utf8 } from "./bytes.mjs";
import { NOTHING, stretch } from "./primitives.mjs";

const { oprf } = ristretto255_oprf;

const sized = (bytes) => concat(u16(bytes.length), bytes);
const keyPair = (seed) => oprf.deriveKeyPair(seed, utf8("OPAQUE-DeriveDiffieHellmanKeyPair"));

/** Gives the first message, `ke1`, and `finish(ke2)`, which gives `{ ke3, exportKey }`. */
export function startSignIn(password) {
  const input = utf8(password.normalize("NFC"));
  const { blind, blinded } = oprf.blind(input);
  const share = keyPair(randomBytes(32));
  const ke1 = concat(blinded, randomBytes(32), share.publicKey);

  function finish(ke2) {
    const [evaluated, maskingNonce, masked, , serverShare, serverMac] = split(ke2, 32, 32, 128, 32, 32, 64);
    const { client, serverKey, exportKey } = recover(
      oprf.finalize(input, blind, evaluated),
      maskingNonce,
      masked,
    );
    const preamble = concat(
      utf8("OPAQUEv1-"),
      sized(utf8("keyfold/v1/opaque")),
      sized(client.publicKey),
      ke1,
      sized(serverKey),
      ke2.subarray(0, -64),
    );
    const shared = concat(agree(share, serverShare), agree(share, serverKey), agree(client, serverShare));
    const handshake = expandLabel(extract(sha512, shared), "HandshakeSecret", sha512(preamble));
    const mac = (name, transcript) => hmac(sha512, expandLabel(handshake, name, NOTHING), sha512(transcript));
    demand(equalBytes(serverMac, mac("ServerMAC", preamble)), "the server's MAC is false");
    return { ke3: mac("ClientMAC", concat(preamble, serverMac)), exportKey };
  }
  return { ke1, finish };
}

function recover(oprfOutput, maskingNonce, masked) {
  const randomized = extract(sha512, concat(oprfOutput, stretch(oprfOutput, new Uint8Array(16))));
  const maskingKey = expand(sha512, randomized, utf8("MaskingKey"), 64);
  const pad = expand(sha512, maskingKey, concat(maskingNonce, utf8("CredentialResponsePad")), 128);
  const unmasked = pad.map((byte, index) => byte ^ masked[index]);
  const [serverKey, nonce, tag] = split(unmasked, 32, 32, 64);

  const fromEnvelope = (name, size) => expand(sha512, randomized, concat(nonce, utf8(name)), size);
  const client = keyPair(fromEnvelope("PrivateKey", 32));
  const credentials = concat(nonce, serverKey, sized(serverKey), sized(client.publicKey));
  const expected = hmac(sha512, fromEnvelope("AuthKey", 64), credentials);
  demand(equalBytes(tag, expected), "wrong password", "decryption_failed");
  return { client, serverKey, exportKey: fromEnvelope("ExportKey", 64) };
}

function split(bytes, ...sizes) {
  return decode(bytes, (cursor) => sizes.map((size) => cursor.take(size)));
}

function agree({ secretKey }, publicKey) {
  return ristretto255.Point.fromBytes(publicKey).multiply(bytesToNumberLE(secretKey)).toBytes();
}

function expandLabel(secret, name, context) {
  const label = utf8(`OPAQUE-${name}`);
  return expand(sha512, secret, concat(u16(64), u8(label.length), label, u8(context.length), context), 64);
}
