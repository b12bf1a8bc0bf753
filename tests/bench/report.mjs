// The table that the benchmark prints.

const HEADINGS = ["name", "keyfold", "peer", "unit", "ratio", "target", "met", "beside"];
const RIGHT_ALIGNED = [1, 2, 4];

export function printTable(rows) {
  const parts = (row) => (row.parts ?? []).map((part) => cells({ ...part, name: `  ${part.name}` }));
  const lines = [HEADINGS, ...rows.flatMap((row) => [cells(row), ...parts(row)])];
  const widths = HEADINGS.map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  const pad = (cell, column) => cell[RIGHT_ALIGNED.includes(column) ? "padStart" : "padEnd"](widths[column]);
  for (const line of lines) console.log(line.map(pad).join("  ").trimEnd());
}

function cells({ name, keyfold, peer, unit = "", ratio, bound, target, met, beside = "" }) {
  const verdict = target ? [`${bound} ${target}`, met ? "yes" : "NO"] : ["", ""];
  return [name, figure(keyfold), figure(peer), unit, figure(ratio), ...verdict, beside];
}

function figure(value) {
  const digits = value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value?.toLocaleString("en-US", digits) ?? "";
}
