import { Keyfold } from "/keyfold/index.js";

// A link's token leaves the address bar at once, and waits in this tab until the person is in.
if (location.hash) sessionStorage.invite = location.hash.slice(1);
history.replaceState(null, "", "/");

const element = (id) => document.getElementById(id);
const say = (text) => element("status").replaceChildren(text);

async function call(path, body) {
  const response = await fetch(path, body && { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** Shows a form. The promise gives the result of the first submission that `action` accepts. */
function form(id, action) {
  element(id).hidden = false;
  return new Promise((resolve) => {
    element(id).onsubmit = (event) => {
      event.preventDefault();
      action(Object.fromEntries(new FormData(event.target))).then(resolve, (error) => say(error.message));
    };
  });
}

const { keyfoldUrl } = await call("/config");
const keyfold = await Keyfold.connect({ url: keyfoldUrl, inviteUrl: `${location.origin}/invite` });

if (!keyfold.user) {
  // Your login says who this is. The passphrase, which no server sees, unlocks their keys.
  await form("login", (fields) => call("/login", fields));
  element("login").hidden = true;
  const { isNew } = await keyfold.presentJwt((await call("/keyfold-token")).jwt);
  say(isNew ? "Choose a passphrase for your notes." : "Enter your passphrase.");
  const { recoveryKey } = await form("unlock", ({ passphrase }) => keyfold.unlock({ passphrase }));
  element("unlock").hidden = true;
  say(recoveryKey ? `Keep this recovery key: ${recoveryKey}` : "");
}

const joined = sessionStorage.invite && (await keyfold.acceptInvite(sessionStorage.invite).catch(say));
sessionStorage.removeItem("invite");
const [known] = await keyfold.listAccounts();
const account =
  joined?.account ??
  (await (known ? keyfold.openAccount(known.id) : keyfold.createAccount({ name: "Notes" })));

function draw() {
  const item = ({ value }) => Object.assign(document.createElement("li"), { textContent: value.text });
  element("notes").replaceChildren(...account.list().map(item));
}
draw();
account.subscribe(draw);

form("add", ({ text }) => account.put(crypto.randomUUID(), { text }).then(() => element("add").reset()));
form("invite", async () => say((await account.invite()).link));
