// unlock: Argon2id with 64 MiB and three passes.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { argon2id } from "hash-wasm";
import { aside, faster, interleave } from "../measure.mjs";
import { wasm } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

export async function unlock() {
  const [password, context, key] = ["plum violin harbour", "bench", randomBytes(32)];
  const wrap = wasm.PasswordWrap.generate();
  const salt = wrap.stretchInput(password).slice(0, 16);
  const stretch = (parallelism) =>
    argon2id({ password, salt, parallelism, iterations: 3, memorySize: 64 << 10, hashLength: 64 });
  const [oneLane, fourLanes] = [await stretch(1), await stretch(4)];
  // Wrapped under the peer's output, so that Keyfold can open it only by paying the full cost.
  const blob = wrap.wrap(wasm.AccountKey.fromBytes(key), Buffer.from(fourLanes, "hex"), context);

  return onStage(async ({ inPage }) => {
    const side = (name, expected) => async () => {
      const input = { password, context, blob, salt: [...salt], lanes: 4 };
      const { ms, hex } = await inPage("argon2", (sides) => sides[name](input));
      assert.equal(hex, expected);
      return { ms };
    };
    const { keyfold, ...peers } = await interleave(21, {
      keyfold: side("keyfold", key.toString("hex")),
      libsodium: side("libsodium", oneLane),
      "hash-wasm": side("hashWasm", fourLanes),
    });
    const [[beside, best], [name, other]] = Object.entries(peers).sort(([, a], [, b]) => a.ms - b.ms);
    const parts = [{ name, ...aside(undefined, other.ms), ratio: undefined }];
    return [{ name: "unlock", ...faster(1, keyfold.ms, best.ms), beside, parts }];
  });
}
