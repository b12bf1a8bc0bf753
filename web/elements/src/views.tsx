// Every view, and who may see it. Those that a link or a first visit leads to come with the first screen; the rest
// are fetched when they are first shown.

import type { User } from "keyfold";
import type { VNode } from "preact";
import { lazy } from "../../ui/lazy.tsx";
import { useHost } from "./host.tsx";
import { InvitationPage, JoinedPage, JoinPage, WaitingPage } from "./joining/invitation-page.tsx";
import { SignedOut, SignInPage, SignUpPage } from "./sign-in/entrance.tsx";
import type { View } from "./types.ts";

const recovering = (): Promise<typeof import("./sign-in/index.ts")> => import("./sign-in/index.ts");

const ProviderPage = lazy(async () => (await recovering()).ProviderPage);
const RecoverPage = lazy(async () => (await recovering()).RecoverPage);
const ResetPage = lazy(async () => (await recovering()).ResetPage);
const VerifyPage = lazy(async () => (await recovering()).VerifyPage);
const RecoveryReminder = lazy(async () => (await import("./sign-in/recovery-reminder.tsx")).RecoveryReminder);
const Notices = lazy(async () => (await import("./security/notices.tsx")).Notices);
const SettingsPage = lazy(async () => (await import("./settings/settings-page.tsx")).SettingsPage);
const LostDevicePage = lazy(async () => (await import("./security/lost-device-page.tsx")).LostDevicePage);
const ReturnPage = lazy(async () => (await import("./security/return-page.tsx")).ReturnPage);
const AccountView = lazy(async () => (await import("./members/account-view.tsx")).AccountView);

/** These stand among an app's own content. They show nothing while there is nothing to show. */
export const IS_PIECE = new Set<View>(["notices", "recovery-reminder", "member-advice", "invite-button"]);
/** Signing in is the end of these. */
export const ONLY_SIGNED_OUT = new Set<View>(["sign-in", "sign-up", "provider", "recover"]);

export function viewOf(view: View, user: User | null, accountId: string | undefined): VNode | null {
  switch (view) {
    case "invitation":
      return <InvitationPage user={user} />;
    case "join":
      return <JoinPage user={user} />;
    case "verify":
      return <VerifyPage user={user} />;
    case "reset":
      return <ResetPage />;
    case "lost-device":
    case "recent-activity":
      // Not keyed, since getting new keys changes the user's id half-way.
      return <LostDevicePage user={user} reviewing={view === "recent-activity"} />;
  }
  return user ? signedIn(view, user, accountId) : signedOut(view);
}

function signedOut(view: View): VNode | null {
  if (view === "sign-up") return <SignUpPage />;
  if (view === "provider") return <ProviderPage />;
  if (view === "recover") return <RecoverPage />;
  if (view === "notices")
    return (
      <div class="notices">
        <SignedOut />
      </div>
    );
  return IS_PIECE.has(view) ? null : view === "sign-in" ? <SignInPage /> : <SignInFirst />;
}

/** One form is enough on a page. */
function SignInFirst(): VNode | null {
  const [{ element }, entrance] = [useHost(), document.querySelector("keyfold-sign-in")];
  return entrance && entrance !== element ? null : <SignInPage />;
}

/** Keyed by user, so that nothing of one person's screen is left over for the next. */
function signedIn(view: View, user: User, accountId: string | undefined): VNode | null {
  const key = `${user.id} ${accountId}`;
  if (ONLY_SIGNED_OUT.has(view)) return <Notices key={key} user={user} remind />;
  switch (view) {
    case "notices":
      return <Notices key={key} user={user} remind={false} />;
    case "recovery-reminder":
      return (
        <div class="notices">
          <RecoveryReminder key={key} user={user} />
        </div>
      );
    case "settings":
      return <SettingsPage key={key} user={user} />;
    case "return":
      return <ReturnPage key={key} />;
    case "joined":
      return <JoinedPage key={key} user={user} />;
    case "waiting":
      return accountId ? <WaitingPage key={key} accountId={accountId} /> : null;
    case "members":
    case "member-list":
    case "member-advice":
    case "invite-button":
    case "manage":
      return accountId ? <AccountView key={key} view={view} id={accountId} user={user} /> : null;
  }
  throw new TypeError(`Keyfold's elements have no view "${view}".`);
}
