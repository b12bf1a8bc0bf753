// Run by `cargo xtask check-install npm`.

import { test } from "node:test";
import { startServer } from "../../support/server.mjs";
import { assertStoryInNode, freshProject, typeCheck } from "../project.mjs";
import { GIT_URL } from "./repository.mjs";

test("npm install from a git URL gives a package that does the main job", async (t) => {
  const project = await freshProject(`git+${GIT_URL}`);
  const server = await startServer();
  t.after(() => server.stop());
  await assertStoryInNode(project, server);
  await typeCheck(project, ["types.ts"], { module: "nodenext" });
});
