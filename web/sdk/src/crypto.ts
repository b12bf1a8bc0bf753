// `keyfold/crypto`: the cryptography alone, for an app with a back end of its own.

import { invalid, KeyfoldError } from "./errors.ts";
import { decryptFile, encryptFile } from "./files/chunks.ts";
import type { FileOptions, FileSource, RangeOptions, RemoteFile } from "./files/types.ts";
import * as wasm from "./generated/keyfold_wasm.js";
import { bytes, oneOf, text } from "./inputs.ts";
import { Lifetime } from "./lifetime.ts";
import { refuseCommon } from "./password-rule.ts";
import { holding, parseToken, requireEngine, startEngine, withStretched } from "./runtime/engine.ts";
import type { WasmSource } from "./runtime/load.ts";
import { withSpellings } from "./spellings.ts";
import type { TaskOptions } from "./types.ts";

export { KeyfoldError, type KeyfoldErrorCode } from "./errors.ts";
export { decryptedSize, encryptedSize } from "./files/chunks.ts";
export type * from "./files/types.ts";
export type { Progress, TaskOptions } from "./types.ts";

/** Loads the wasm module. It is safe to call from many places at once. */
export function init(wasm?: WasmSource): Promise<void> {
  return startEngine(wasm);
}

/** The wasm handle behind each public object, until it is freed. */
const handles = new WeakMap<object, { free(): void }>();

abstract class Secret {
  /** @internal */
  constructor(handle: { free(): void }) {
    handles.set(this, handle);
  }

  /** Wipes the secret now, rather than when it is collected. */
  free(): void {
    handles.get(this)?.free();
    handles.delete(this);
  }
}

/** A 256-bit key, held in wasm memory. */
export class AccountKey extends Secret {
  static generate(): AccountKey {
    requireEngine();
    return new AccountKey(wasm.AccountKey.generate());
  }

  static import(key: Uint8Array): AccountKey {
    requireEngine();
    return new AccountKey(wasm.AccountKey.fromBytes(bytes(key, "The key")));
  }

  export(): Uint8Array {
    return keyOf(this).expose();
  }

  /** The result opens only with the same `context`, such as the record's id. */
  encrypt(plaintext: Uint8Array, context: string): Uint8Array {
    return keyOf(this).encrypt(bytes(plaintext, "The plaintext"), contextOf(context));
  }

  decrypt(ciphertext: Uint8Array, context: string): Uint8Array {
    return keyOf(this).decrypt(bytes(ciphertext, "The ciphertext"), contextOf(context));
  }

  /** A file of any size, in constant memory. */
  encryptFile(
    file: FileSource,
    context: string,
    options: FileOptions = {},
  ): Promise<ReadableStream<Uint8Array>> {
    return encryptFile(file, () => keyOf(this).beginFile(contextOf(context)), options, new Lifetime());
  }

  /** Every byte is verified before it is given. Only a stream that ends without an error was the whole file. */
  decryptFile(
    file: FileSource | RemoteFile,
    context: string,
    options: RangeOptions = {},
  ): Promise<ReadableStream<Uint8Array>> {
    return decryptFile(
      file,
      (header) => [keyOf(this).openFile(header, contextOf(context))].values(),
      options,
      new Lifetime(),
    );
  }
}

/** The secret of an invitation. */
export class InviteToken extends Secret {
  static generate(format: "link" | "code" = "link"): InviteToken {
    requireEngine();
    return new InviteToken(wasm.Token.generate(oneOf(format, "`format`", ["link", "code"]) === "code"));
  }

  /** Takes a link, a token or a code, as people paste them. */
  static parse(pasted: string | URL): InviteToken {
    return new InviteToken(parseToken(pasted));
  }

  /** What the invitee presents to your back end. It opens nothing. */
  get lookup(): string {
    return tokenOf(this).lookup();
  }

  /** What your back end stores: the SHA-256 of the lookup's bytes, in hex. */
  get lookupHash(): string {
    return tokenOf(this).lookupHash();
  }

  /** For the part of a link after `#`, which browsers send to no server. */
  override toString(): string {
    return tokenOf(this).expose();
  }
}

/** A person's X-Wing keys. */
export class KeyPair extends Secret {
  static generate(): KeyPair {
    requireEngine();
    return new KeyPair(wasm.KeyPair.generate());
  }

  static import(privateKey: Uint8Array): KeyPair {
    requireEngine();
    return new KeyPair(wasm.KeyPair.fromBytes(bytes(privateKey, "The private key")));
  }

  get publicKey(): string {
    return pairOf(this).publicKey();
  }

  /** The private key. */
  export(): Uint8Array {
    return pairOf(this).expose();
  }
}

export function wrapAccountKey(key: AccountKey, token: InviteToken, context: string): string {
  return keyOf(key).wrap(tokenOf(token), contextOf(context));
}

export function unwrapAccountKey(blob: string, token: InviteToken, context: string): AccountKey {
  return new AccountKey(wasm.AccountKey.unwrap(text(blob, "The blob"), tokenOf(token), contextOf(context)));
}

export function sealAccountKey(key: AccountKey, publicKey: string, context: string): string {
  return keyOf(key).seal(text(publicKey, "The public key"), contextOf(context));
}

export function unsealAccountKey(blob: string, pair: KeyPair, context: string): AccountKey {
  return new AccountKey(wasm.AccountKey.unseal(text(blob, "The blob"), pairOf(pair), contextOf(context)));
}

export async function wrapWithPassword(
  key: AccountKey,
  password: string,
  context: string,
  options: TaskOptions = {},
): Promise<string> {
  requireEngine();
  await refuseCommon(filled(password));
  return underPassword(wasm.PasswordWrap.generate(), password, options, (wrap, stretched) =>
    wrap.wrap(keyOf(key), stretched, contextOf(context)),
  );
}

export async function unwrapWithPassword(
  blob: string,
  password: string,
  context: string,
  options: TaskOptions = {},
): Promise<AccountKey> {
  requireEngine();
  return withSpellings(text(password, "The password"), (spelling) =>
    underPassword(
      wasm.PasswordWrap.parse(text(blob, "The blob")),
      spelling,
      options,
      (wrap, stretched) => new AccountKey(wrap.unwrap(stretched, contextOf(context))),
    ),
  );
}

function underPassword<T>(
  wrap: wasm.PasswordWrap,
  password: string,
  task: TaskOptions,
  finish: (wrap: wasm.PasswordWrap, stretched: Uint8Array) => T,
): Promise<T> {
  return holding(wrap, () =>
    withStretched(wrap.stretchInput(filled(password)), task, (stretched) => finish(wrap, stretched)),
  );
}

function filled(password: string): string {
  if (text(password, "The password") === "") throw invalid("The password must not be empty.");
  return password;
}

function handleOf<H>(secret: unknown, kind: new (handle: never) => Secret, name: string): H {
  if (!(secret instanceof kind)) throw invalid(`Expected ${name}.`);
  const handle = handles.get(secret);
  if (!handle)
    throw new KeyfoldError("closed", `This is ${name} that was freed. It cannot be used after free().`);
  return handle as H;
}

function keyOf(key: AccountKey): wasm.AccountKey {
  return handleOf(key, AccountKey, "an AccountKey");
}

function tokenOf(token: InviteToken): wasm.Token {
  return handleOf(token, InviteToken, "an InviteToken");
}

function pairOf(pair: KeyPair): wasm.KeyPair {
  return handleOf(pair, KeyPair, "a KeyPair");
}

function contextOf(context: string): string {
  return text(context, "The context");
}
