import * as client from "keyfold";
import * as crypto from "keyfold/crypto";
import { story } from "./src/story.js";

console.log(JSON.stringify(await story(client, crypto, { url: process.argv[2] })));
