// The app's own page: its login, its forms, and a list of notes.

import { startNotes } from "/notes.js";

const element = (id) => document.getElementById(id);

async function call(path, body) {
  const response = await fetch(path, body && { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function onSubmit(id, action) {
  element(id).onsubmit = async (event) => {
    event.preventDefault();
    try {
      await action(Object.fromEntries(new FormData(event.target)));
      element(id).reset();
      element("status").replaceChildren();
    } catch (error) {
      element("status").replaceChildren(error.message);
    }
  };
}

let account;
function draw(open) {
  account = open;
  const item = ({ value }) => Object.assign(document.createElement("li"), { textContent: value.text });
  element("notes").replaceChildren(...(open?.list() ?? []).map(item));
  element("add").hidden = !open;
  drawUser();
}

async function drawUser() {
  const [user, seats] = await Promise.all([call("/me"), call("/seats")]);
  [element("login").hidden, element("inside").hidden, element("suspend").hidden] = [
    !!user,
    !user,
    !user?.boss,
  ];
  element("who").replaceChildren(`${user?.email}. Seats that you pay for: ${seats}.`);
}

const { keyfoldUrl } = await call("/config");
const { userChanged } = await startNotes({ url: keyfoldUrl, getJwt: () => call("/keyfold-token"), draw });

for (const id of ["login", "logout", "address", "suspend"]) {
  onSubmit(id, (fields) => call(`/${id}`, fields).then(() => Promise.all([userChanged(), drawUser()])));
}
onSubmit("add", ({ text }) => account.put(crypto.randomUUID(), { text }));
