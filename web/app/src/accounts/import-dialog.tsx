import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { FormDialog } from "../../../ui/dialog.tsx";
import { Input, MAX_NAME } from "../../../ui/fields.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { readBackup } from "../ledger/backup.ts";
import { navigate } from "../router.ts";
import { countOf } from "../ui/count.ts";
import { toast } from "../ui/frame.tsx";
import { importBackup } from "./importing.ts";

/** Makes a new account from what "Export JSON" wrote. */
export function ImportDialog({ onClose }: { onClose: () => void }): VNode {
  const [file, setFile] = useState<File>();
  const create = async (fields: Fields): Promise<void> => {
    if (!file) return;
    const { name, records } = await readBackup(file);
    navigate(`accounts/${await importBackup({ name: fields("name").trim() || name, records })}`);
    toast(`Imported ${countOf(records.length, "record")}.`);
  };
  return (
    <FormDialog title="Import a backup" submit="Import" onSubmit={create} onClose={onClose}>
      <Input
        label="File"
        hint="One that “Export JSON” made."
        type="file"
        accept=".json,.txt,application/json"
        onChange={(event) => setFile(event.currentTarget.files?.[0])}
        required
      />
      <Input label="New name (optional)" name="name" dir="auto" autocomplete="off" maxLength={MAX_NAME} />
      <p>It becomes a new account with only you in it. Everything in it counts as written by you.</p>
    </FormDialog>
  );
}
