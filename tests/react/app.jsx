// An app that uses every hook, and shows their states as JSON.

import { Keyfold } from "keyfold";
import {
  KeyfoldProvider,
  useAccount,
  useAccounts,
  useHistory,
  useKeyfold,
  useMembers,
  useRecords,
  useUser,
} from "keyfold/react";
import { createElement, lazy, StrictMode, Suspense, startTransition, version } from "react";

export { Keyfold, startTransition, version };

/** What each render of `Probe` saw, whether or not React kept it. */
export const renders = [];
export const held = {};

const status = ({ loading, error, offline }) => ({ loading, error: error?.code ?? null, offline });
const Never = lazy(() => new Promise(() => {}));

function Probe({ id, offline }) {
  const [client, { user, ...connection }, list] = [useKeyfold(), useUser(), useAccounts()];
  const [open, notes] = [useAccount(id, { offline }), useRecords(id, { offline, prefix: "note/" })];
  const people = useMembers(open.account);
  const past = useHistory(id, { id: "note/1", limit: 2 });
  const seen = {
    id,
    user: user?.name ?? null,
    connection: status(connection),
    list: { ...status(list), names: list.accounts.map(({ name }) => name) },
    open: { ...status(open), id: open.account?.id, name: open.name, role: open.role },
    notes: notes.records.map(({ value }) => value),
    history: past.changes.map(({ value }) => value),
    pending: notes.pending.length,
    rejected: notes.rejected.length,
    members: people.members.map(({ name, kind }) => name ?? kind),
  };
  renders.push(seen);
  Object.assign(held, { client, open, past });
  return <output>{JSON.stringify(seen)}</output>;
}

export function App({ id, offline, suspended, element, second, ...options }) {
  return (
    <StrictMode>
      <Suspense fallback="Waiting">
        <KeyfoldProvider {...options} fetch={(...request) => fetch(...request)}>
          <Suspense>
            <Probe id={id} offline={offline} />
          </Suspense>
          {element && createElement("asking-element", { key: element })}
          {suspended && <Never />}
        </KeyfoldProvider>
        {second && <KeyfoldProvider {...options} />}
      </Suspense>
    </StrictMode>
  );
}
