import * as client from "keyfold";
import * as crypto from "keyfold/crypto";
import { story } from "./story.js";

self.onmessage = async ({ data }) => {
  self.postMessage(await story(client, crypto, data).catch((error) => ({ failure: String(error.stack) })));
};
