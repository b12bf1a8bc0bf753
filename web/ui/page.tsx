import type { ComponentChildren, VNode } from "preact";
import { useContext, useLayoutEffect, useRef } from "preact/hooks";
import { explain, isOffline, needsReload } from "./explain.ts";
import { Icon, type IconName } from "./icon.tsx";
import { Around } from "./surroundings.ts";
import { t, withOwn } from "./texts.tsx";

interface TitleProps {
  /** Also the tab's title, which the browser's history keeps, so never a private name. */
  title: string;
  /** Shown instead of `title`. */
  children?: ComponentChildren;
}

/** The page's heading. It can take the focus on arrival, as a page load would for a screen reader. */
export function Title({ title, children }: TitleProps): VNode {
  const heading = useRef<HTMLHeadingElement>(null);
  const { onTitle } = useContext(Around);
  useLayoutEffect(() => onTitle(title, heading.current as HTMLElement), [title]);
  return (
    <h1 ref={heading} tabIndex={-1}>
      {children ?? title}
    </h1>
  );
}

/** A page that is one form. */
export function FormPage({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <section class="narrow card stack">
      <Title title={title} />
      {children}
    </section>
  );
}

interface OutcomeProps {
  icon: IconName;
  title: string;
  tone?: "good" | "warn" | "bad";
  children: ComponentChildren;
}

/** A page that says what happened and what to do next. */
export function Outcome({ icon, title, tone = "warn", children }: OutcomeProps): VNode {
  return (
    <section class="narrow card outcome">
      <span class={`emblem ${tone}`}>
        <Icon name={icon} />
      </span>
      <Title title={title} />
      {children}
    </section>
  );
}

interface FailureProps {
  error: unknown;
  retry: () => void;
  /** Other ways out. */
  children?: ComponentChildren;
}

export function Failure({ error, retry, children }: FailureProps): VNode {
  const [offline, reloads] = [isOffline(error), needsReload(error)];
  return (
    <Outcome
      icon={offline ? "offline" : "warning"}
      title={offline ? t("failure.offline", "No connection") : t("failure.title", "That didn’t work")}
    >
      <p>{withOwn(explain(error))}</p>
      <button type="button" class="button primary" onClick={reloads ? () => location.reload() : retry}>
        {reloads ? t("reload", "Reload") : t("retry", "Try again")}
      </button>
      {children}
    </Outcome>
  );
}

export function Loading({ children = t("loading", "Loading…") }: { children?: ComponentChildren }): VNode {
  return (
    <div class="loading" role="status">
      <span class="spinner" />
      {children}
    </div>
  );
}

interface SettingProps {
  title: ComponentChildren;
  /** What it does, in a sentence or two. */
  about: ComponentChildren;
  children?: ComponentChildren;
}

/** One line of a settings card, with its controls beside it. */
export function Setting({ title, about, children }: SettingProps): VNode {
  return (
    <div class="setting">
      <div>
        <h3>{title}</h3>
        <p class="muted">{about}</p>
      </div>
      <div class="actions">{children}</div>
    </div>
  );
}

/** A titled card of rows. */
export function Section({
  title,
  children,
}: {
  title: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <section class="section">
      <h2>{title}</h2>
      <div class="card flush">{children}</div>
    </section>
  );
}

export function Empty({ icon, title, children }: Omit<OutcomeProps, "tone">): VNode {
  return (
    <div class="empty">
      <span class="emblem good">
        <Icon name={icon} />
      </span>
      <h2>{title}</h2>
      <p class="muted">{children}</p>
    </div>
  );
}
