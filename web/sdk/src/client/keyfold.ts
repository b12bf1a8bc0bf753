import type { Account } from "../account/account.ts";
import { invalid } from "../errors.ts";
import { only } from "../inputs.ts";
import { positions } from "../replica/positions.ts";
import { decline, inbox } from "../sharing/inbox.ts";
import * as joining from "../sharing/joining.ts";
import { previewInvite } from "../sharing/previewing.ts";
import { askToReturn, lostAccounts } from "../sharing/returning.ts";
import { acceptRewrite, reviewRewrite } from "../sharing/rewrite.ts";
import { openShare, previewShare } from "../sharing/shares.ts";
import type {
  BundleInvite,
  KnownPerson,
  OpenedShare,
  ReceivedInvite,
  SharePreview,
  Shortfall,
} from "../sharing/types.ts";
import { approvals, knownPeople } from "../transport/answers.ts";
import type {
  AccountChange,
  AccountSummary,
  AppLogin,
  Approvals,
  ConnectOptions,
  Credentials,
  DiscardOptions,
  InviteOptions,
  InvitePreview,
  LocalCopy,
  OpenOptions,
  OwnRequest,
  Passkey,
  PasskeyUnlockOptions,
  ProviderLogin,
  RewriteOptions,
  RewriteReview,
  ServerInfo,
  SignIn,
  SignUpOptions,
  TaskOptions,
  UnlockOptions,
  UnsentWrites,
  User,
  WatchOptions,
} from "../types.ts";
import { sendChange } from "../user/changes.ts";
import type { Device } from "../user/device.ts";
import { checkErasing } from "../user/erasing.ts";
import { addPasskey, signInWithPasskey, unlockWithPasskey } from "../user/passkeys.ts";
import * as profile from "../user/profile.ts";
import * as providers from "../user/providers.ts";
import * as recovery from "../user/recovery.ts";
import { confirmIdentity, loginSecurity, undoChanges } from "../user/security.ts";
import type { Session } from "../user/session.ts";
import { address, signIn, signUp, unlock } from "../user/sign-in.ts";
import { adoptStranded, type StrandedOpener, strandedIdentities, wasSignedOut } from "../user/stranded.ts";
import type {
  Asking,
  Confirmation,
  LoginSecurity,
  LostAccount,
  RecentActivity,
  Secured,
  SecureOptions,
  Settling,
  SigningIn,
  UnfinishedAccount,
} from "../user/types.ts";
import { Accounts } from "./accounts.ts";
import { openDevice } from "./connect.ts";
import { inviteToMany, removeEverywhere, resumeChores, revokeBundle } from "./everywhere.ts";
import { localCopy, strandedCopies, unsentWrites } from "./local.ts";
import type { AcceptResult, JoinResult } from "./results.ts";
import { allRecentActivity, finishSecuring, secureIdentity } from "./securing.ts";
import { watchAll } from "./watching.ts";

/** One person's connection to one Keyfold server. Every failure is a `KeyfoldError`. */
export class Keyfold {
  readonly #device: Device;

  private constructor(device: Device) {
    this.#device = device;
  }

  /** Loads the wasm module and takes up a remembered sign-in. It does not wait for the server. */
  static async connect(options: ConnectOptions): Promise<Keyfold> {
    return new Keyfold(await openDevice(options));
  }

  get user(): User | null {
    return this.#device.user;
  }

  /** Null unless the client was given `getJwt`. */
  get appLogin(): AppLogin | null {
    return this.#device.appLogin ?? null;
  }

  /** Hears of sign-in, sign-out and changes, also from other tabs. Returns a function that stops it. */
  onUserChange(listener: (user: User | null) => void): () => void {
    return this.#device.userChanges.add(listener);
  }

  /** The server's clock in milliseconds, once `serverInfo`, `previewInvite` or a sync has told it. Until then, the device's. */
  now(): number {
    return this.#device.clock.now();
  }

  serverInfo(): Promise<ServerInfo> {
    return this.#device.lifetime.guard(() => this.#device.info());
  }

  /** Signs in too. The recovery key is never shown again. */
  signUp(options: SignUpOptions): Promise<{ recoveryKey: string }> {
    return this.#anyone((device) => signUp(device, { ...options }));
  }

  signIn(options: Credentials & SigningIn): Promise<void> {
    return this.#anyone((device) => signIn(device, { ...options }));
  }

  /**
   * Erases this person's keys and data from the device. If only the device has some of it, that must be
   * chosen. With nobody signed in, it acts on the store of whoever was last signed in on this client, or
   * whose stranded copies it opened last.
   */
  signOut(options: DiscardOptions = {}): Promise<void> {
    return this.#anyone((device) => device.signOut(options));
  }

  /** Throws the `unsent_writes` that `signOut` would throw, and changes nothing. */
  checkSignOut(): Promise<void> {
    return this.#anyone((device) => checkErasing(device, device.occupant));
  }

  /** Whether a sign-in on this device has ended without `signOut`: from another device, or by going unused. */
  wasSignedOut(): Promise<boolean> {
    return this.#anyone(wasSignedOut);
  }

  /** This person's offline writes that the server does not have, by account. */
  unsentWrites(): Promise<UnsentWrites[]> {
    return this.#anyone(unsentWrites);
  }

  verifyEmail(code: string): Promise<void> {
    return this.#signedIn((session) => profile.verifyEmail(session, code));
  }

  /** Needs no sign-in, so the mailed link works on any device. */
  verifyEmailLink(link: string): Promise<void> {
    return this.#anyone((device) => profile.verifyEmailLink(device, link));
  }

  resendVerification(): Promise<void> {
    return this.#signedIn(async ({ api }) => void (await api.send("POST /me/verification", { once: true })));
  }

  /** With `getJwt` it asks that now, and gives null if the client is locked. */
  refreshUser(): Promise<User | null> {
    const { appLogin } = this.#device;
    if (!appLogin) return this.#userAfter((session) => session.refresh());
    return this.#anyone(async (device) => {
      await appLogin.refresh(true);
      if (!device.current) await device.settled();
      return this.user;
    });
  }

  updateUser(change: { name?: string; recoveryKeySaved?: boolean }): Promise<User> {
    return this.#userAfter((session) => profile.updateUser(session, { ...change }));
  }

  /** A verified address stays until `verifyEmail` has proved the new one. An unverified one needs no password. */
  changeEmail(options: { email: string; password?: string | undefined } & TaskOptions): Promise<Settling> {
    return this.#signedIn((session) => profile.changeEmail(session, { ...options }));
  }

  /** What waits to settle or to be secured. */
  security(): Promise<LoginSecurity> {
    return this.#signedIn(loginSecurity);
  }

  /** Makes this page's changes settle at once for some minutes, unless what it proves has yet to settle itself. */
  confirmIdentity(by: Confirmation): Promise<Settling> {
    return this.#signedIn((session) => confirmIdentity(session, { ...by }));
  }

  /** Undoes every provisional change, and ends the user's other sign-ins. Without `by`, the sign-in must be fresh. */
  undoChanges(by?: Confirmation): Promise<void> {
    return this.#signedIn((session) => undoChanges(session, by));
  }

  /** "I lost a device": new keys in every account, and an end to all other sign-ins, passkeys and recovery keys. */
  secureIdentity(options: SecureOptions): Promise<Secured> {
    return this.#anyone((device) => secureIdentity(device, { ...options }));
  }

  /** Goes on with the accounts that `secureIdentity` could not finish. Opening or listing them does too. */
  finishSecuring(options: TaskOptions = {}): Promise<UnfinishedAccount[]> {
    return this.#signedIn((session) => finishSecuring(session, options));
  }

  /** What was done in the user's name; by default in the last 30 days. */
  recentActivity(options: { since?: Date | undefined } = {}): Promise<RecentActivity[]> {
    return this.#signedIn((session) => allRecentActivity(session, options.since));
  }

  /** After a reset: asks the other members of each shared account for the user's place. Asking again is harmless. */
  askToReturn(): Promise<{ accountId: string; safetyNumber: string }[]> {
    return this.#signedIn(askToReturn);
  }

  /** The shared accounts from before a reset, and how the request for each stands. */
  lostAccounts(): Promise<LostAccount[]> {
    return this.#signedIn(lostAccounts);
  }

  /** Ends the user's other sign-ins. If one of them made a provisional change, all such are undone. */
  changePassword(options: { currentPassword: string; newPassword: string } & TaskOptions): Promise<Settling> {
    return this.#signedIn((session) => recovery.changePassword(session, { ...options }));
  }

  /** Signs in with a new password, and ends the user's other sign-ins. */
  recover(options: { recoveryKey: string; newPassword: string } & TaskOptions & Asking): Promise<Settling> {
    return this.#anyone((device) => recovery.recover(device, { ...options }));
  }

  /** Needs a fresh sign-in. Every earlier recovery key of the user's accounts stops working at once. */
  replaceRecoveryKey(): Promise<{ recoveryKey: string } & Settling> {
    return this.#signedIn(recovery.replaceRecoveryKey);
  }

  /** Whether this key would recover the user. It changes nothing. */
  isRecoveryKey(recoveryKey: string): Promise<boolean> {
    return this.#signedIn((session) => recovery.isRecoveryKey(session, recoveryKey));
  }

  /** Mails a link for `resetIdentity`. It answers alike for any address. */
  requestReset(email: string): Promise<void> {
    return this.#anyone(async ({ api }) => {
      await api.send("POST /resets", { body: { email: address(email) }, once: true });
    });
  }

  /** Makes a new identity. The earlier accounts are `restored` only if this device still has the earlier keys. */
  resetIdentity(
    options: { link: string; newPassword: string } & TaskOptions,
  ): Promise<{ recoveryKey: string; restored: boolean } & Settling> {
    return this.#anyone((device) => recovery.resetIdentity(device, { ...options }));
  }

  /** Brings back the accounts from before a reset, or of another sign-up with this address. A string is a recovery key. */
  restoreIdentity(by: string | Confirmation): Promise<void> {
    return this.#signedIn((session) => recovery.restoreIdentity(session, by));
  }

  /** It may prompt twice. If the passkey is refused, the password manager is asked to drop it. */
  addPasskey(options: { label?: string } = {}): Promise<Settling> {
    return this.#signedIn((session) => addPasskey(session, options.label));
  }

  signInWithPasskey(options: Asking = {}): Promise<void> {
    return this.#anyone((device) => signInWithPasskey(device, { ...options }));
  }

  passkeys(): Promise<Passkey[]> {
    return this.#signedIn(profile.passkeys);
  }

  /** Needs a fresh sign-in. */
  removePasskey(id: string): Promise<Settling> {
    return this.#signedIn((session) => profile.removePasskey(session, id));
  }

  signIns(): Promise<SignIn[]> {
    return this.#signedIn(profile.signIns);
  }

  endSignIn(id: string): Promise<void> {
    return this.#signedIn((session) =>
      id === session.me.sessionId ? this.signOut() : profile.endSignIn(session, id),
    );
  }

  /** Leaves every account, deletes those with no other member, then deletes the user. */
  deleteUser(): Promise<Settling> {
    return this.#signedIn(async (session) => {
      await Accounts.of(session).giveUpAll();
      // Afterwards there is nobody to ask, should the answer be lost.
      const { fresh, waitingPeriod } = await session.security();
      const call = { body: { proof: session.proof("delete-user") }, doneIf: "unauthenticated" } as const;
      const { settlesAt, answered } = await sendChange(
        session,
        "DELETE /me",
        "your login may have been deleted.",
        call,
      );
      await session.device.signOut({ discardUnsent: true });
      return {
        settlesAt: answered || fresh ? settlesAt : new Date(session.device.clock.now() + waitingPeriod),
      };
    });
  }

  /** Returns the address to send the browser to. */
  startProviderSignIn(options: { provider: string; returnTo: string | URL }): Promise<string> {
    return this.#anyone((device) =>
      providers.startProviderSignIn(device, options?.provider, options?.returnTo),
    );
  }

  /** Call it on the `returnTo` page with that page's address, then `unlock`. */
  finishProviderSignIn(returnedTo: string | URL): Promise<ProviderLogin> {
    return this.#anyone((device) => providers.finishProviderSignIn(device, returnedTo));
  }

  /** Takes a token of your own login. Then `unlock`. */
  presentJwt(jwt: string): Promise<ProviderLogin> {
    return this.#anyone((device) => providers.presentJwt(device, jwt));
  }

  /** Signs in whoever a provider or `getJwt` vouches for, or signs them up and returns their recovery key. */
  unlock(options: (UnlockOptions & SigningIn) | PasskeyUnlockOptions): Promise<{ recoveryKey?: string }> {
    const given = { ...options };
    return this.#anyone((device) =>
      "passphrase" in given || !given.passkey
        ? unlock(device, given as UnlockOptions)
        : unlockWithPasskey(device, given),
    );
  }

  createAccount(options: { name: string }): Promise<Account> {
    return this.#accounts((accounts) => accounts.create(only(options, "name").name));
  }

  /** It first goes on with a join or a removal across accounts that was cut short on this device. */
  listAccounts(): Promise<AccountSummary[]> {
    return this.#accounts((accounts) => resumeChores(accounts).then(() => accounts.list()));
  }

  /** Synced and verified, unless it is for `offline` use. For each mode it is the same object each time. */
  openAccount(id: string, options: OpenOptions = {}): Promise<Account> {
    return this.#accounts((accounts) => accounts.open(id, options));
  }

  /** Hears of changes to all the user's accounts, and of ones joined or lost. Returns a function that stops it. */
  subscribe(onChange: (change: AccountChange) => void, options: WatchOptions = {}): () => void {
    if (typeof onChange !== "function") throw invalid("`onChange` must be a function.");
    return watchAll(Accounts.of(this.#device.session), onChange, options);
  }

  /** Erases this device's copy of an account. The user stays a member, and can open it again. */
  forgetAccount(id: string, options: DiscardOptions = {}): Promise<void> {
    return this.#accounts((accounts) => accounts.forget(id, options));
  }

  /** The same as `account.leave()`, also for an account that does not open. */
  leaveAccount(id: string): Promise<void> {
    return this.#accounts((accounts) => accounts.hold(id).account.leave());
  }

  /** What this device last verified, with the writes that wait. It needs no network. */
  localCopy(id: string): Promise<LocalCopy | null> {
    return this.#accounts((accounts) => localCopy(accounts.hold(id)));
  }

  localAccounts(): Promise<{ id: string; name: string }[]> {
    return this.#accounts(async (accounts) =>
      [...(await positions(accounts.session))].map(([id, { name }]) => ({ id, name })),
    );
  }

  /** Whether this device has copies of someone whose sign-in the server has ended. */
  hasStrandedCopies(): Promise<boolean> {
    return this.#anyone(async (device) => (await strandedIdentities(device)).length > 0);
  }

  /** Opens those for export, with no sign-in and no network: the server may no longer know their user. */
  strandedCopies(by: StrandedOpener): Promise<LocalCopy[]> {
    return this.#anyone((device) => strandedCopies(device, { ...by }));
  }

  /** Makes those the signed-in user's, for someone who has had to sign up again. */
  adoptStrandedCopies(by: StrandedOpener): Promise<void> {
    return this.#anyone((device) => adoptStranded(device, { ...by }));
  }

  /** After `history_rewritten`: what going on with the server's history would undo. */
  reviewRewrite(id: string): Promise<RewriteReview> {
    return this.#accounts((accounts) => reviewRewrite(accounts.hold(id).replica));
  }

  /** Merges this device's history into the server's. With no options it is safe, and loses nothing. */
  acceptRewrite(id: string, options: RewriteOptions = {}): Promise<Account> {
    return this.#accounts(async (accounts) => {
      const held = accounts.hold(id);
      await acceptRewrite(held, options);
      return held.account;
    });
  }

  /** One link or code for several accounts, or with `to` one entry in a person's inbox. It is made whole or not at all. */
  invite(options: InviteOptions & { accounts: readonly string[] }): Promise<BundleInvite> {
    return this.#accounts((accounts) => inviteToMany(accounts, options));
  }

  /**
   * Withdraws what `invite` has made. Its first request closes every part, and each is then revoked in its
   * account's log. Any admin's device does what is `unfinished` at its next `members()` or `invitations()`.
   */
  revokeInvite(id: string): Promise<{ unfinished: Shortfall[] }> {
    return this.#accounts((accounts) => revokeBundle(accounts, id));
  }

  /** Removes a person from each of the user's accounts, as `removeMember` does. */
  removeEverywhere(memberId: string): Promise<{ removed: string[]; unfinished: Shortfall[] }> {
    return this.#accounts(async (accounts) => removeEverywhere(accounts, memberId));
  }

  /** Those who share an account with the user, by the server's word. `invite({ to })` checks that. */
  knownPeople(): Promise<KnownPerson[]> {
    return this.#signedIn(async ({ api }) => (await api.list("/me/people", knownPeople)).items);
  }

  /** The user's inbox, oldest first. */
  invitations(): Promise<ReceivedInvite[]> {
    return this.#signedIn(inbox);
  }

  declineInvite(token: string): Promise<void> {
    return this.#signedIn((session) => decline(session, token));
  }

  /** It needs no sign-in and uses nothing up. */
  previewShare(link: string | URL): Promise<SharePreview> {
    return this.#anyone((device) => previewShare(device, link));
  }

  /** It needs no sign-in, and is one of the share's uses. `T` is not checked. */
  openShare<T = unknown>(link: string | URL): Promise<OpenedShare<T>> {
    return this.#anyone((device) => openShare<T>(device, link));
  }

  /** Takes a link, a token or a code, as people paste them. It needs no sign-in and changes nothing. */
  previewInvite(invite: string | URL): Promise<InvitePreview> {
    return this.#device.lifetime.guard(() => previewInvite(this.#device, invite));
  }

  /** Throws what accepting would throw, and changes nothing. Gives the user's request by it, if one waits. */
  checkInvite(invite: string | URL): Promise<OwnRequest | undefined> {
    return this.#signedIn((session) => joining.checkInvite(session, invite));
  }

  acceptInvite(invite: string | URL, options: TaskOptions = {}): Promise<AcceptResult> {
    return this.#anyone((device) => joining.acceptInvite(device, invite, options, Accounts.hold));
  }

  signUpAndJoin(options: SignUpOptions & { invite: string }): Promise<JoinResult> {
    return this.#anyone((device) => joining.signUpAndJoin(device, { ...options }, Accounts.hold));
  }

  /** The caller's requests to join that wait or were declined. */
  requests(): Promise<OwnRequest[]> {
    return this.#signedIn(joining.ownRequests);
  }

  /** The accounts in which a request waits for the user's answer. */
  approvals(): Promise<Approvals[]> {
    return this.#signedIn(async ({ api }) => (await api.list("/me/approvals", approvals)).items);
  }

  /** Ends subscriptions and wipes keys from memory. The device stays signed in. */
  close(): void {
    this.#device.close();
  }

  #anyone<T>(call: (device: Device) => Promise<T>): Promise<T> {
    const device = this.#device;
    return device.lifetime.guard(() => device.loaded(() => call(device)));
  }

  #signedIn<T>(call: (session: Session) => Promise<T>): Promise<T> {
    return this.#anyone(({ session }) => session.lifetime.guard(() => call(session)));
  }

  #accounts<T>(call: (accounts: Accounts) => Promise<T>): Promise<T> {
    return this.#signedIn((session) => call(Accounts.of(session)));
  }

  #userAfter(call: (session: Session) => Promise<void>): Promise<User> {
    return this.#signedIn(async (session) => {
      await call(session);
      session.lifetime.check();
      return this.user as User;
    });
  }
}
