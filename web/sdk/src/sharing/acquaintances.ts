// The people whom this device has seen. Names and addresses are the server's word, so a change in them, or in the
// keys behind them, is shown until the user has taken note of it.

import { KeyfoldError } from "../errors.ts";
import type { ReplacementView } from "../generated/wire.ts";
import type { Notes } from "../storage/notes.ts";
import type { Member, Person, PersonChange } from "../types.ts";
import type { Session } from "../user/session.ts";

interface Contact {
  name: string | null;
  email: string | null;
}

interface Known extends Contact {
  /** As the server gave them last, where that differs from what the user knows. */
  latest?: Contact | undefined;
  /** What the server gave for a while, and then took back. It may give each list another name. */
  between?: Contact | undefined;
  verified?: boolean | undefined;
  /** The identity that they seem to follow, until the user has taken note. */
  follows?: string | undefined;
  /** The identity that signed for these keys. */
  heirOf?: string;
}

type Book = Record<string, Known>;

export type Sighting = Contact & { id: string };
export type Familiarity = Pick<Member, "verified" | "changed">;

/** Notes these people, and says how each compares with what was known. */
export function recognise(
  session: Session,
  sightings: Sighting[],
  replacements: ReplacementView[],
): Promise<Map<string, Familiarity>> {
  const own = new Set(session.ownIds());
  return session.notes.edit<Book, Map<string, Familiarity>>("people", (book) => {
    for (const replacement of replacements) follow(book, replacement);
    const byContact = new Map(
      Object.entries(book).flatMap(([id, known]) => marksOf(known).map((mark) => [mark, id] as const)),
    );
    // Someone who takes the user's own name is as suspect as any.
    for (const mark of marksOf(session.me)) byContact.set(mark, session.me.id);

    return new Map(
      sightings.map(({ id, name, email }): [string, Familiarity] => {
        if (own.has(id)) {
          book[id] = { name, email };
          return [id, { verified: true, changed: null }];
        }
        const known = book[id] ?? { name: null, email: null };
        book[id] = known;
        // The server may hold a name or an address back at first.
        const learnt = {
          name: known.name === null ? name : null,
          email: known.email === null ? email : null,
        };
        known.follows ??= marksOf(learnt)
          .map((mark) => byContact.get(mark))
          .find((other) => other && other !== id);
        known.name ??= name;
        known.email ??= email;
        const latest = {
          name: name ?? (known.latest ?? known).name,
          email: email ?? (known.latest ?? known).email,
        };
        const same = latest.name === known.name && latest.email === known.email;
        if (same) known.between ??= known.latest;
        known.latest = same ? undefined : latest;
        return [id, { verified: known.verified === true, changed: changeOf(book, id, known) }];
      }),
    );
  });
}

/** Takes what the server last said of someone as known, and sets their mark unless `verified` is undefined. */
export function acknowledge(session: Session, id: string, verified: boolean | undefined): Promise<void> {
  return session.notes.edit<Book, void>("people", (book) => {
    const known = book[id];
    if (!known)
      throw new KeyfoldError("not_found", "This device has not seen that person. List the members first.");
    book[id] = {
      ...known,
      ...known.latest,
      latest: undefined,
      between: undefined,
      follows: undefined,
      verified: verified ?? known.verified,
    };
  });
}

export async function rememberedNames(session: Session): Promise<Map<string, string | null>> {
  const book = await session.notes.read<Book>("people");
  return new Map(Object.entries(book).map(([id, known]) => [id, known?.name ?? null]));
}

/** Those of these people whom the device has seen, as the server last named them, whether or not the user took note. */
export async function remembered(notes: Notes, ids: Iterable<string>): Promise<Person[]> {
  const book = await notes.read<Book>("people");
  return [...new Set(ids)].flatMap((id) => {
    const name = (book[id]?.latest ?? book[id])?.name;
    return name ? { id, name } : [];
  });
}

/** Only keys that the earlier ones signed for inherit a verified mark. */
function follow(book: Partial<Book>, { old, new: id, voucher }: ReplacementView): void {
  const [earlier, known] = [book[old], book[id]];
  if (!earlier) return;
  const { name, email } = known ?? earlier;
  if (voucher !== null) book[id] = known ?? { name, email, follows: old };
  else if (known?.heirOf === undefined) {
    book[id] = {
      ...known,
      name,
      email,
      verified: known?.verified || earlier.verified,
      follows: old,
      heirOf: old,
    };
  }
}

function changeOf(book: Partial<Book>, id: string, known: Known): PersonChange | null {
  const before = known.latest ? known : known.between;
  if (before) return { kind: "name", before: { id, name: before.name, email: before.email } };
  if (!known.follows) return null;
  const { name, email } = book[known.follows] ?? known;
  return {
    kind: known.follows === known.heirOf ? "secured" : "keys",
    before: { id: known.follows, name, email },
  };
}

/** What two people have in common when one could be taken for the other. The address counts first. */
function marksOf(contact: Contact | undefined): string[] {
  const plain = contact?.name
    ?.normalize("NFKD")
    .toLowerCase()
    .replace(/[\p{M}\p{C}\p{P}\p{Z}]/gu, "");
  return [contact?.email && `email ${contact.email.toLowerCase()}`, plain && `name ${plain}`].filter(
    (mark): mark is string => Boolean(mark),
  );
}
