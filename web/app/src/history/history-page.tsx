import type { Account } from "keyfold";
import type { VNode } from "preact";
import { useLoad } from "../../../ui/async.ts";
import { Empty } from "../../../ui/page.tsx";
import type { Ledger } from "../ledger/ledger.ts";
import { keyfold } from "../session.ts";
import { countOf } from "../ui/count.ts";
import { ChangeList } from "./change-list.tsx";

export function HistoryPage(props: { account: Account; ledger: Ledger; names: Map<string, string> }): VNode {
  const days = useLoad(() => keyfold.serverInfo()).value?.historyDays;
  const empty = (
    <Empty icon="clock" title="No changes to show">
      What anyone adds, changes or deletes from now on appears here.
    </Empty>
  );
  return (
    <section class="section">
      <h2>Recent changes</h2>
      <p class="hint history-note">
        Each member sees the changes since they were invited.
        {Boolean(days) &&
          ` They are kept for at least ${countOf(days as number, "day")}, unless an admin erases them.`}
      </p>
      <div class="card flush">
        <ChangeList {...props} empty={empty} />
      </div>
    </section>
  );
}
