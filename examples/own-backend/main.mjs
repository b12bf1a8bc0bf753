import { startBackEnd } from "./backend.mjs";
import { accept, createAccount, invite } from "./client.mjs";

const backEnd = await startBackEnd();

const account = await createAccount(backEnd.url, "Rent is due");
const link = await invite(backEnd.url, account);
console.log(`Ann sends: ${link}`);

const { note } = await accept(backEnd.url, link);
console.log(`Bob reads: ${note}`);

await accept(backEnd.url, link).catch((error) => console.log(`Cat tries the same link: ${error.message}`));
backEnd.close();
