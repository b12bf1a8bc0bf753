// The shape of each answer that the SDK reads. The compiler holds them to the generated types.

import type * as Wire from "../generated/wire.ts";
import { array, boolean, count, id, nullable, object, type Shape, string, word } from "./shapes.ts";

export interface Page<T> {
  items: T[];
  next: string | null;
}

const optionalString = nullable(string);
export const role = word<Wire.Role>("viewer", "member", "admin", "owner");

function paged<T>(row: Shape<T>): { items: Shape<T[]>; next: Shape<string | null> } {
  return { items: array(row), next: optionalString };
}

export function pageOf<T>(fields: { [K in keyof T]: Shape<T[K]> }): Shape<Page<T>> {
  return object<Page<T>>(paged(object<T>(fields)));
}

export const version = object<{ formatVersion: number }>({ formatVersion: count });

const page = (value: unknown): value is string => string(value) && /^https?:\/\/[^\s#]+$/.test(value);

export const config = object<Wire.ServerConfig>({
  formatVersion: count,
  now: count,
  publicUrl: page,
  appUrl: page,
  inviteUrl: page,
  sendsMail: boolean,
  verifiesEmail: boolean,
  requiresVerifiedEmail: boolean,
  openSignUp: boolean,
  passwordSignUp: boolean,
  historyDays: count,
  providers: array(object<Wire.Provider>({ id: string, label: string })),
});

export const me = object<Wire.Me>({
  id,
  sessionId: string,
  email: string,
  name: string,
  emailVerified: boolean,
  recoveryKeySaved: boolean,
  provider: optionalString,
  externalId: optionalString,
  hasPassword: boolean,
  restoredSeeds: array(string),
  hasEarlierIdentity: boolean,
  hasOtherSignUp: boolean,
});

export const signedIn = object<Wire.SignedIn>({ token: string, wrappedSeed: string, me });
export const registration = object<Wire.RegistrationStarted>({ credentialId: id, response: string });
export const login = object<Wire.LoginStarted>({ loginId: string, response: string });
export const loginOffer = object<Wire.LoginOffer>({ loginId: string, response: string, more: boolean });
export const identityFound = object<Wire.IdentityFound>({ wrappedSeed: string, login: nullable(loginOffer) });
export const recovery = object<Wire.RecoveryFound>({ wrappedSeed: string });

export const security = object<Wire.Security>({
  waitingPeriod: count,
  fresh: boolean,
  changes: array(
    // A later server may know more kinds.
    object<Wire.PendingChange>({
      kind: string as Shape<Wire.ChangeKind>,
      at: count,
      settlesAt: count,
      device: string,
    }),
  ),
  nextEmail: optionalString,
  hasCode: boolean,
  recoverySeed: optionalString,
  retired: array(id),
  setAside: array(id),
  earlierLoginStays: boolean,
  unsecured: array(id),
  unseated: array(id),
  inherited: array(object<Wire.InheritedSeed>({ wrappedUnder: id, wrappedSeed: string })),
});

export const lostPlaces = pageOf<Wire.LostPlace>({
  accountId: id,
  replaces: id,
  role,
  since: count,
  approvers: array(string),
  readyAt: nullable(count),
  declined: boolean,
});

export const providerStart = object<Wire.ProviderStarted>({
  // The page navigates there, so a `javascript:` address would run in it.
  url: (value): value is string => string(value) && /^https?:\/\//.test(value),
});

export const ticket = object<Wire.Ticket>({
  ticket: string,
  registered: boolean,
  hasPassword: boolean,
  hasPasskey: boolean,
  email: string,
  name: optionalString,
});

export const passkeys = pageOf<Wire.PasskeyRow>({ id: string, label: string, createdAt: count });
export const sessions = pageOf<Wire.SessionRow>({
  id: string,
  device: string,
  createdAt: count,
  lastUsedAt: count,
});
export const recipients = pageOf<Wire.RecipientKey>({
  id,
  sealingKey: string,
  vacancy: nullable(word("superseded", "withheld")),
});
export const people = pageOf<Wire.PersonRow>({ id, name: optionalString });
export const ownRequests = pageOf<Wire.OwnRequest>({
  claim: string,
  preview: string,
  declined: boolean,
  revoked: boolean,
});
export const approvals = pageOf<Wire.Approvals>({ accountId: id, count });

const grant = object<Wire.HeldGrant>({ epoch: count, recipient: id, sealed: string, claim: optionalString });
export const grants = object<Wire.GrantPage>({ ...paged(grant), manifest: string });

export const heads = object<Wire.Heads>({ logLength: count, logHead: id, commitSeq: count, commitHead: id });

export const accounts = pageOf<Wire.AccountHeads>({ id, heads, renames: count });
export const missing = object<Wire.Missing>({ keys: boolean, accounts: array(id) });
export const accountNews = object<Wire.AccountNews>({
  all: boolean,
  accounts: array(object<Wire.AccountHeads>({ id, heads, renames: count })),
  gone: array(id),
  inbox: boolean,
});

export const syncMeta = object<Wire.SyncMeta>({
  now: count,
  member: id,
  heads,
  logBase: nullable(id),
  commitBase: nullable(id),
  entryBytes: count,
  shortBytes: count,
  commitCount: count,
  droppedBodies: count,
  name: optionalString,
  grants: array(grant),
  renames: count,
  naming: optionalString,
  commitBytes: count,
  rotationAsked: boolean,
  keptSince: nullable(count),
});

export const checkedMembership = object<Pick<Wire.CheckedMembership, "epoch" | "minEpoch">>({
  epoch: count,
  minEpoch: count,
});
export const membershipToken = object<Wire.MembershipToken>({ token: string, expiresAt: count });

const delivery = nullable(
  object<Wire.Delivery>({ state: word("queued", "retrying", "sent", "failed"), detail: optionalString }),
);

const member = object<Wire.MemberRow>({
  id,
  kind: word("member", "request", "invitation"),
  status: word("active", "pending"),
  role,
  email: optionalString,
  emailVerified: boolean,
  name: optionalString,
  since: count,
  externalId: optionalString,
  takeOverAt: nullable(count),
  lost: boolean,
  vacant: boolean,
  join: optionalString,
  returning: nullable(object<Wire.ReturnRequest>({ succession: string, sealingKey: string, readyAt: count })),
  delivery,
});
export const members = object<Wire.MemberPage>({ ...paged(member), logLength: count });

export const invitations = pageOf<Wire.InvitationRow>({
  id,
  status: word("pending", "waiting", "accepted", "declined", "expired", "revoked"),
  role,
  email: optionalString,
  invitedBy: id,
  createdAt: count,
  expiresAt: nullable(count),
  maxUses: count,
  uses: count,
  approval: boolean,
  unconfirmed: boolean,
  bundleId: nullable(id),
  abandoned: boolean,
  delivery,
  note: optionalString,
  adminNote: optionalString,
});

export const invitee = object<Wire.Invitee>({ email: string });
export const preview = object<Wire.InvitationPreview>({ preview: string, now: count, bundle: boolean });
const acceptance = { status: word("joined", "awaiting_approval"), accountId: id };
export const accepted = object<Omit<Wire.Accepted, "asked">>(acceptance);
export const checked = object<Wire.Accepted>({ ...acceptance, asked: boolean });
export const joinRequest = object<Wire.JoinRequest>({ join: string, sealingKey: string });

export const openedShare = object<Wire.OpenedShare>({ cover: string, contents: string });
export const shares = pageOf<Wire.ShareRow>({
  id,
  status: word("pending", "accepted", "expired", "revoked"),
  author: id,
  createdAt: count,
  expiresAt: nullable(count),
  maxUses: count,
  uses: count,
  note: optionalString,
});
export const endedBundle = object<Wire.EndedBundle>({
  parts: array(object<Wire.BundlePart>({ accountId: id, invitationId: id })),
});
export const inbox = pageOf<Wire.InboxRow>({ recipient: id, envelope: string, cover: string });

const known = { id, name: optionalString, email: optionalString };
export const knownPeople = pageOf<Wire.KnownRow>(known);
export const knownPerson = object<Wire.KnownPerson>({
  person: object<Wire.KnownRow>(known),
  inUse: boolean,
  signingKey: string,
  sealingKey: string,
  seats: array(object<Wire.KnownSeat>({ accountId: id, memberId: id })),
});
