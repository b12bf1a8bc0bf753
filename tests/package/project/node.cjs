const client = require("keyfold");
const crypto = require("keyfold/crypto");

import("./src/story.js")
  .then(({ story }) => story(client, crypto, { url: process.argv[2] }))
  .then((seen) => console.log(JSON.stringify(seen)));
