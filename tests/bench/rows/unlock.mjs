// unlock: Argon2id with 64 MiB and three passes.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { argon2id } from "hash-wasm";
import { faster, interleave, timesFaster } from "../measure.mjs";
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
    const side =
      (name, expected, cold = false) =>
      async () => {
        const input = { password, context, blob, salt: [...salt], lanes: 4, cold };
        const { ms, hex } = await inPage("argon2", (sides) => sides[name](input));
        assert.equal(hex, expected);
        return { ms };
      };
    const { keyfold, cold, ...peers } = await interleave(15, {
      keyfold: side("keyfold", key.toString("hex")),
      cold: side("keyfold", key.toString("hex"), true),
      libsodium: side("libsodium", oneLane),
      "hash-wasm": side("hashWasm", fourLanes),
    });
    const [[beside, best], [name, other]] = Object.entries(peers).sort(([, a], [, b]) => a.ms - b.ms);
    const parts = [
      { name, ...timesFaster(keyfold.ms, other.ms) },
      { name: "with starting the worker", ...timesFaster(cold.ms, best.ms) },
    ];
    return [{ name: "unlock", ...faster(0.95, keyfold.ms, best.ms), beside, parts }];
  });
}
