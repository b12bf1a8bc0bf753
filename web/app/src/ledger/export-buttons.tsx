import type { AccountRecord, PendingWrite } from "keyfold";
import type { VNode } from "preact";
import { download } from "../../../ui/download.ts";
import { Icon } from "../../../ui/icon.tsx";
import { locale } from "../../../ui/locale.ts";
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
  const csv = (): void => download(`${file}.csv`, "text/csv", toCsv(readLedger(records), nameOf, locale));
  const json = (): void =>
    download(`${file}.json`, "application/json", toJson(name, records, nameOf, rejected));
  return (
    <>
      <button type="button" class="button" onClick={csv}>
        <Icon name="download" />
        Export CSV
      </button>
      <button type="button" class="button" onClick={json}>
        <Icon name="download" />
        Export JSON
      </button>
    </>
  );
}
