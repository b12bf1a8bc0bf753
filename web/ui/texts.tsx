// Every text has an id, by which an app can replace it, and its English words, which the build lists for translators.
//
// `{name}` stands for a value or for one of the nouns below, and `{Name}` for the same with a capital. `<b>…</b>` is
// emphasis, and any other tag is a value that wraps its words. No text is ever read as HTML.

import type { ComponentChildren, VNode } from "preact";
import { formatNumber } from "./locale.ts";
import { readable } from "./readable.ts";
import { type Text, wording } from "./wording.ts";

type Value = ComponentChildren | ((words: ComponentChildren) => ComponentChildren);

const NOUNS: Record<string, () => string> = {
  product: () => t("product", "this app"),
  account: () => t("account", "account"),
  accounts: () => t("accounts", "{account}s"),
  anAccount: () =>
    t("anAccount", "{article} {account}", {
      article: /^[aeiou]/i.test(t("account", "account")) ? "an" : "a",
    }),
};

export function t(id: string, english: Text, values: Record<string, string | number> = {}): string {
  return fill(choose(id, english, values.count), values).join("");
}

/** For a text with markup, or with values that are drawn. */
export function tx(id: string, english: Text, values: Record<string, Value> = {}): ComponentChildren {
  const pieces = choose(id, english, values.count).split(/<(\w+)>(.*?)<\/\1>/s);
  return pieces.map((piece, index) => {
    if (index % 3 === 1) return null;
    const words = fill(piece, values);
    if (index % 3 === 0) return words;
    const tag = pieces[index - 1] as string;
    const wrap = values[tag];
    return tag === "b" ? <strong>{words}</strong> : typeof wrap === "function" ? wrap(words) : words;
  });
}

/** The template of an error's message, which has no id of its own, with the app's word for an account. */
export function inOwnWords(template: string): string {
  return fill(template, {}).join("");
}

/** Something that a person wrote. It keeps its own direction, and browsers do not translate it. */
export function Own({ strong, children }: { strong?: boolean; children: ComponentChildren }): VNode {
  return (
    <bdi class={strong ? "strong" : undefined} translate={false}>
      {typeof children === "string" ? readable(children) : children}
    </bdi>
  );
}

/** The same within a plain text, for `withOwn` to find. */
export function own(text: string): string {
  return `\u2068${readable(text).replace(/[\u2066-\u2069]/g, "")}\u2069`;
}

export function withOwn(text: string): ComponentChildren {
  return text.split(/\u2068(.*?)\u2069/s).map((piece, index) => (index % 2 ? <Own>{piece}</Own> : piece));
}

function choose(id: string, english: Text, count: Value): string {
  const { texts, language } = wording.value;
  const text = texts[id] ?? english;
  if (typeof text === "string") return text;
  const form = new Intl.PluralRules((text !== english && language) || "en").select(Number(count));
  return text[form] ?? text.other;
}

function fill(text: string, values: Record<string, Value>): ComponentChildren[] {
  return text.split(/\{(\w+)\}/).map((piece, index) => {
    if (index % 2 === 0) return piece;
    const name = piece.charAt(0).toLowerCase() + piece.slice(1);
    const value = Object.hasOwn(values, name)
      ? values[name]
      : Object.hasOwn(NOUNS, name)
        ? NOUNS[name]?.()
        : `{${piece}}`;
    if (typeof value === "number") return formatNumber(value);
    if (typeof value !== "string") return value as ComponentChildren;
    return name === piece ? value : value.charAt(0).toUpperCase() + value.slice(1);
  });
}
