import type { AccountRecord, PendingWrite } from "keyfold";
import type { VNode } from "preact";
import { locale } from "../../../ui/locale.ts";
import { SaveButton, type TextFile } from "../../../ui/save-button.tsx";
import { toCsv, toJson } from "./export.ts";
import { readLedger, today } from "./ledger.ts";

interface ExportProps {
  name: string;
  records: readonly AccountRecord[];
  rejected?: readonly PendingWrite[] | undefined;
  names: Map<string, string>;
}

export function ExportButtons({ name, records, rejected, names }: ExportProps): VNode {
  const nameOf = (id: string): string => names.get(id) ?? "Unknown";
  const file = `${name} ${today()}`;
  const csv = (): TextFile => ({
    name: `${file}.csv`,
    type: "text/csv",
    text: toCsv(readLedger(records), nameOf, locale),
  });
  const json = (): TextFile => ({
    name: `${file}.json`,
    type: "application/json",
    text: toJson(name, records, nameOf, rejected),
  });
  return (
    <>
      <SaveButton file={csv}>Export CSV</SaveButton>
      <SaveButton file={json}>Export JSON</SaveButton>
    </>
  );
}
