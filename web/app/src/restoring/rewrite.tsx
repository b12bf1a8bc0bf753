import type { Person, RewriteOptions, RewriteReview } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad } from "../../../ui/async.ts";
import { AskFirst } from "../../../ui/dialog.tsx";
import { isKeyfolds } from "../../../ui/explain.ts";
import { Form } from "../../../ui/form.tsx";
import { listOf } from "../../../ui/locale.ts";
import { ErrorNotice, Notice } from "../../../ui/notice.tsx";
import { Loading } from "../../../ui/page.tsx";
import { nameOf } from "../../../ui/person.tsx";
import { own, withOwn } from "../../../ui/texts.tsx";
import { keyfold } from "../session.ts";
import { countOf } from "../ui/count.ts";
import { toast } from "../ui/frame.tsx";

interface RewriteProps {
  id: string;
  reopen: () => void;
  /** A way to save the copy. */
  copy: ComponentChildren;
  /** Ways out, for someone who cannot merge. */
  children: ComponentChildren;
}

/** Merges this device's copy with the server's history. That loses nothing, so nothing is asked. */
export function Rewrite({ id, reopen, copy, children }: RewriteProps): VNode {
  const { value: review, error, reload } = useLoad(() => keyfold.reviewRewrite(id));
  const [refusals, setRefusals] = useState(0);
  if (!review || error) {
    if (!error) return <Loading>Comparing…</Loading>;
    return (
      <>
        <ErrorNotice error={error} retry={reload} />
        {copy}
        {children}
      </>
    );
  }

  const accept = async (options?: RewriteOptions): Promise<void> => {
    await keyfold.acceptRewrite(id, options);
    reopen();
  };
  const merge = async (): Promise<void> => {
    try {
      await accept();
      toast("The account is up to date again.");
    } catch (failure) {
      reload();
      if (!isKeyfolds(failure) || failure.code !== "forbidden" || failure.reason === "retired") throw failure;
      setRefusals(refusals + 1);
    }
  };
  const blocked = review.blockedBy.length > 0;
  if (!blocked && refusals === 0) {
    return (
      <>
        <Effects review={review} />
        <Form submit="Merge and go on" onSubmit={merge} />
        {copy}
      </>
    );
  }
  return (
    <>
      <div role="status" class="start">
        <Notice icon="clock">
          <strong>{refusals > (blocked ? 0 : 1) ? "You still have to wait." : "You have to wait."}</strong>{" "}
          {blocked
            ? withOwn(`Your role can’t shut out ${blockers(review)}.`)
            : "Your role can’t put back what the server has lost."}{" "}
          Ask the owner or an admin to open this account on their device and merge it, then try again. Your
          copy stays here meanwhile.
        </Notice>
      </div>
      <Form submit="Try again" onSubmit={merge} />
      {copy}
      {!blocked && (
        <AskFirst
          label="Go on without my copy"
          class="risky"
          title="Go on without this device’s copy?"
          submit="Discard and go on"
          tone="danger"
          onSubmit={() => accept({ restoreRecords: false })}
        >
          <p>What only this device has is lost, so export it first if you want to keep it.</p>
        </AskFirst>
      )}
      {children}
    </>
  );
}

function Effects({ review }: { review: RewriteReview }): VNode | null {
  const { differingRecords, deletedRecords, conflictingRecords, undoneDemotions, missingMembers } = review;
  const changes = differingRecords.length + deletedRecords.length;
  const removed = [...review.undoneRemovals, ...review.unknownMembers];
  const closed = review.reopenedInvitations.length + review.unknownInvitations.length;
  const effects = [
    changes > 0 && `Merging puts back ${countOf(changes, "change")} that the server has lost.`,
    conflictingRecords.length > 0 &&
      `You then choose between two versions of ${countOf(conflictingRecords.length, "record")}.`,
    removed.length > 0 && `${namesOf(removed)} will be shut out.`,
    undoneDemotions.length > 0 && `${namesOf(undoneDemotions)} will have a lower role again.`,
    closed > 0 && `${countOf(closed, "invitation")} will be closed.`,
    missingMembers.length > 0 &&
      `${namesOf(missingMembers)} joined after the backup, and must be invited again.`,
  ].filter((effect) => effect !== false);
  if (effects.length === 0) return null;
  return (
    <ul class="bullets start">
      {effects.map((effect) => (
        <li key={effect}>{withOwn(effect)}</li>
      ))}
    </ul>
  );
}

function blockers({ blockedBy, undoneRemovals, undoneDemotions, unknownMembers }: RewriteReview): string {
  const people = [...undoneRemovals, ...undoneDemotions, ...unknownMembers];
  const names = blockedBy.map((id) => {
    const person = people.find((each) => each.id === id);
    return person ? own(nameOf(person)) : "the holder of an old link";
  });
  return listOf(new Set(names));
}

function namesOf(people: Person[]): string {
  return listOf(people.map(({ name }) => own(name ?? "Someone")));
}
