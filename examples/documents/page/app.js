// The page. Keyfold does the signing in, inviting and removing; documents.js does the rest.

import { Keyfold } from "/keyfold/index.js";
import { Documents, readShared } from "./documents.js";

const $ = (id) => document.getElementById(id);
const RANKS = ["viewer", "member", "admin", "owner"];

// The token must not stay in the address bar or the history. It waits in sessionStorage, which outlasts a reload.
if (location.pathname !== "/join") dropLink();
else if (location.hash) sessionStorage.setItem("link", location.href);
history.replaceState(null, "", location.pathname);
addEventListener("hashchange", () => location.reload());
const link = () => sessionStorage.getItem("link");

function dropLink() {
  sessionStorage.removeItem("link");
  history.replaceState(null, "", "/");
}

const { keyfoldUrl, audience } = await (await fetch("/config")).json();
const keyfold = await Keyfold.connect({ url: keyfoldUrl, inviteUrl: "/join" });
let unsubscribe;

function fail(error) {
  $("problem").textContent = error.message;
}

/** Makes a handler that shows what goes wrong. */
const act = (work) => async (event) => {
  event?.preventDefault();
  $("problem").textContent = "";
  await work(event).catch(fail);
};

/** A link is kept for another try only if the server could not be reached. */
function failWithLink(error) {
  if (!error.unreachable) dropLink();
  throw error;
}

const askFirst = (question, work) => async () => confirm(question) && work();

/** Names are other people's text, so they are never parsed as HTML. */
function row(text, note, actions) {
  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const buttons = Object.entries(actions).flatMap(([label, work]) =>
    work ? element("button", { textContent: label, ariaLabel: `${label} ${text}`, onclick: act(work) }) : [],
  );
  const item = element("li");
  item.append(element("span", { textContent: text }), element("small", { textContent: note }), ...buttons);
  return item;
}

function save(blob, name) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function enter() {
  [$("entrance").hidden, $("sign-out").hidden] = [true, false];
  let { account } = (link() && (await keyfold.acceptInvite(link()).catch(failWithLink).catch(fail))) || {};
  if (account) dropLink();
  // An empty folder of their own would hide that the invitation still waits for a reload.
  if (link()) return;
  if ((await keyfold.listAccounts()).length === 0)
    account = await keyfold.createAccount({ name: `${keyfold.user.name}'s documents` });
  const accounts = await keyfold.listAccounts();
  $("folder").replaceChildren(
    ...accounts.map(({ id, name }) => new Option(name, id, false, id === account?.id)),
  );
  $("folders").hidden = false;
  await open();
}

async function open() {
  unsubscribe?.();
  [$("open").hidden, $("link").textContent, $("shared").textContent] = [true, "", ""];
  const account = await keyfold.openAccount($("folder").value);
  const documents = new Documents(account, audience);
  let latest;

  async function draw() {
    const loading = Promise.all([documents.list(), account.members()]);
    latest = loading;
    const [listed, members] = await loading;
    if (latest !== loading || $("folder").value !== account.id) return;
    const rank = RANKS.indexOf(account.role);
    const [writes, manages] = [rank >= 1, rank >= 2];
    const documentRow = ({ id, name, size }) =>
      row(name, `${Math.ceil(size / 1000).toLocaleString()} kB`, {
        Download: async () => save(await documents.read(id), name),
        Share: writes && (async () => ($("shared").textContent = await documents.share({ id, name }))),
        Delete:
          writes &&
          askFirst(`Delete “${name}” for everyone? This can’t be undone.`, () => documents.remove(id)),
      });
    const memberRow = ({ id, name, role, kind }) => {
      const mayEnd = manages && RANKS.indexOf(role) < rank;
      if (kind === "member")
        return row(name ?? "Deleted user", role, {
          Remove:
            mayEnd &&
            askFirst(`Remove ${name ?? "this person"} from this folder?`, () =>
              account.removeMember(id).then(draw),
            ),
        });
      return kind === "invitation"
        ? row("Invitation", role, { Withdraw: mayEnd && (() => account.revokeInvite(id)) })
        : [];
    };
    $("documents").replaceChildren(...listed.map(documentRow));
    $("members").replaceChildren(...members.flatMap(memberRow));
    [$("open").hidden, $("adding").hidden, $("invite").hidden] = [false, !writes, !manages];
  }

  $("file").onchange = act(async () => {
    const files = [...$("file").files];
    $("file").value = "";
    for (const file of files) await documents.add(file);
  });
  $("invite").onsubmit = act(async () => {
    $("link").textContent = (await account.invite({ role: $("role").value })).link;
  });
  const onError = (error) => {
    [latest, $("open").hidden] = [undefined, true];
    fail(error);
  };
  unsubscribe = account.subscribe(() => draw().catch(fail), { onError });
  await draw();
}

/** The opened share is kept, so a download that fails can be tried again. */
function offer(shared, { sharerName }) {
  let share;
  [$("received").hidden, $("sender").textContent] = [false, sharerName];
  $("received").onsubmit = act(async () => {
    share ??= await keyfold.openShare(shared).catch(failWithLink);
    dropLink();
    save(await readShared(share), String(share.value.name));
  });
}

$("entrance").onsubmit = act(async ({ target, submitter }) => {
  const login = Object.fromEntries(new FormData(target));
  if (submitter.value === "in") await keyfold.signIn(login);
  else
    $("recovery").textContent = `Keep this recovery key safe: ${(await keyfold.signUp(login)).recoveryKey}`;
  target.reset();
  await enter();
});
$("folder").onchange = act(open);
$("sign-out").onclick = act(() => keyfold.signOut().then(() => location.reload()));
await act(async () => {
  // Shares and invitations have the same kind of link. Looking at either uses nothing up.
  const unlessInvitation = (error) => (error.code === "invite_not_found" ? null : Promise.reject(error));
  const preview = link() && (await keyfold.previewShare(link()).catch(unlessInvitation).catch(failWithLink));
  if (preview) offer(link(), preview);
  else if (keyfold.user) await enter();
  else $("entrance").hidden = false;
})();
