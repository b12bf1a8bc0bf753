import type { User } from "keyfold";
import { hasInvitation } from "keyfold/elements";
import type { VNode } from "preact";
import { useErrorBoundary, useLayoutEffect } from "preact/hooks";
import { useStore } from "../../ui/async.ts";
import { lazy } from "../../ui/lazy.tsx";
import { Failure, Loading, Outcome } from "../../ui/page.tsx";
import { describeRecord } from "./ledger/describe.ts";
import { navigate, route, showsInvitation, VIEWS } from "./router.ts";
import { currentUser } from "./session.ts";
import { BackLink, Frame, HomeLink } from "./ui/frame.tsx";

const ledgerPages = (): Promise<typeof import("./ledger-pages.ts")> => import("./ledger-pages.ts");

const AccountList = lazy(async () => (await ledgerPages()).AccountList);
const AccountPage = lazy(async () => (await ledgerPages()).AccountPage);
const Stranded = lazy(async () => (await ledgerPages()).Stranded);
const WelcomePage = lazy(async () => (await ledgerPages()).WelcomePage);
const CopiesPage = lazy(async () => (await import("./restoring/copies-page.tsx")).CopiesPage);

/** The others are each one step of a task, which nothing should interrupt. */
const WITH_BANNERS = new Set(["", "sign-in", "accounts", "requests"]);
const BEFORE_SIGNING_IN = new Set(["sign-in", "sign-up", "provider", "recover"]);

/** An invitation's files come first. What joining needs next comes while its preview travels and the person reads. */
export function fetchAhead(connected: Promise<void>): void {
  // A page that needs a file reports its failure.
  const fetchLedger = (): void => void ledgerPages().catch(() => {});
  const prepareToJoin = (): void => {
    if (currentUser.value) fetchLedger();
    // A newcomer's password is judged first, so its lists do not wait behind the ledger.
    else
      import("../../ui/strength.tsx")
        .then(({ prepareToJudge }) => prepareToJudge())
        .then(fetchLedger, fetchLedger);
  };
  if (showsInvitation()) connected.then(prepareToJoin, () => {});
  else fetchLedger();
}

export function App(): VNode {
  const user = useStore(currentUser);
  const path = useStore(route);
  const [fault] = useErrorBoundary();
  const [page = ""] = path.split("/");
  return (
    <Frame user={user}>
      {!fault && user !== undefined && WITH_BANNERS.has(page) && (
        <div class="banners">
          {(user || page === "") && <keyfold-sign-in view="notices" />}
          {user && page === "" && <Stranded key={user.id} />}
        </div>
      )}
      {fault ? <Failure error={fault} retry={() => location.reload()} /> : screen(path, user)}
      {!fault && user === null && WITH_BANNERS.has(page) && <Stranded aside />}
    </Frame>
  );
}

function screen(path: string, user: User | null | undefined): VNode {
  const [page = "", id, tab] = path.split("/");
  const view = VIEWS.get(path) ?? VIEWS.get(page);
  // Its element gets ready while the wasm module downloads.
  if (view === "invitation" || view === "join" || (view === "waiting" && id)) {
    return <keyfold-invitation view={view} account-id={id} autofocus />;
  }
  if (user === undefined) return <Loading />;
  if (user && BEFORE_SIGNING_IN.has(page)) return <Onward />;
  // Keyed by user, so that nothing of one person's screen is left over for the next.
  if (page === "") return user ? <AccountList key={user.id} /> : <WelcomePage />;
  if (page === "copies") return <CopiesPage key={user?.id} />;
  if (page === "accounts" && id) {
    return user ? (
      <AccountPage key={user.id + id} id={id} tab={tab ?? ""} />
    ) : (
      <keyfold-sign-in view="sign-in" autofocus />
    );
  }
  if (view === "settings") {
    return (
      <>
        {user && (
          <div class="medium above-settings">
            <BackLink />
          </div>
        )}
        <keyfold-settings view={view} autofocus />
      </>
    );
  }
  if (view && view !== "waiting")
    return <keyfold-sign-in view={view} describeRecord={describeRecord} autofocus />;
  return (
    <Outcome icon="search" title="There is no such page">
      <p>The address may be mistyped or cut short.</p>
      <HomeLink />
    </Outcome>
  );
}

/** After a sign-in of any kind: back to the invitation that led to it, or else home. */
function Onward(): VNode {
  useLayoutEffect(() => navigate(hasInvitation() ? "invite" : "", { replace: true }), []);
  return <Loading />;
}
