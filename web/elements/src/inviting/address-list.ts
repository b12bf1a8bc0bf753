export interface AddressList {
  /** In the order given, each once. */
  addresses: string[];
  /** Pieces with an @ that are no address, or not plainly one. */
  broken: string[];
  /** Other text that is not plainly someone's name, and so may be an address that lost its @. */
  skipped: string[];
}

/** The shape only. The server decides what an address is, and which spellings are the same one. */
const ADDRESS = /^(?!.{255})[^\s@<>()[\]:"\\]+@[^\s@<>()[\]:"\\./]+(?:\.[^\s@<>()[\]:"\\./]+)+$/;
/**
 * A name and then `<address>`, or Outlook's `[mailto:address]`. A quoted name may hold anything. Text that
 * leads to no address is matched too, so that the search does not begin again at each of its letters.
 */
const NAMED = /(?:"(?:[^"\\\t]|\\.)*" *|[^,;\t<>"]*)(?:<([^<>]*)>|\[mailto:([^\]]*)\])|[^,;\t<>"]+/gi;
/** What cannot be a part of an address beside it: a remark in brackets, a label, a list's number, or an "and". */
const ASIDE = /\([^()@]*\)|^[^@:]*: |^ *\d+[.)] |(?<= )(?:and|&)(?= )/g;

/** Reads addresses as people copy them from a mail client or a spreadsheet. */
export function parseAddressList(pasted: string): AddressList {
  const list: AddressList = { addresses: [], broken: [], skipped: [] };
  const seen = new Set<string>();
  for (const line of tidy(pasted).split(/[\r\n\u2028\u2029]+/)) {
    // The other cells of a spreadsheet row describe its address.
    const isRow = line.includes("\t") && line.includes("@");
    for (const cell of line.replace(NAMED, withoutName).split(/[,;\t|]/)) {
      const words = cell.replace(ASIDE, " ").split(" ").map(unwrap).filter(Boolean);
      const addresses = words.filter((word) => word.includes("@"));
      if (addresses.length === 0 && words.length > 0 && !isRow) list.skipped.push(words.join(" "));
      // A word beside an address may be a name, or the part of it before a slip of the space bar.
      const pieces = addresses.length > 0 && addresses.length < words.length ? [words.join(" ")] : addresses;
      for (const word of pieces) {
        if (seen.has(word.toLowerCase())) continue;
        seen.add(word.toLowerCase());
        (ADDRESS.test(word) ? list.addresses : list.broken).push(word);
      }
    }
  }
  return list;
}

function tidy(text: string): string {
  return text
    .replace(/\p{Cf}/gu, "")
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"))
    .normalize("NFC")
    .replace(/[、،؛]/g, ",")
    .replace(/[“”„«»]/g, '"')
    .replace(/[‘’]/g, "'")
    .replace(/\p{Zs}/gu, " ")
    .replace(/(?=<)(?<=@[^\s<>,;]+)<mailto:[^<>]*>/gi, "")
    .replace(/^ *(?:to|cc|bcc|from): */gim, "");
}

/** An unquoted "name" may have swallowed the address before it, in a list that is split by spaces alone. */
function withoutName(whole: string, angled?: string, squared?: string): string {
  if (angled === undefined && squared === undefined) return whole;
  const earlier = whole.startsWith('"')
    ? []
    : whole
        .split(/[<[]/, 1)
        .join()
        .split(" ")
        .filter((word) => word.includes("@"));
  return `,${[...earlier, angled ?? squared].join()},`;
}

function unwrap(word: string): string {
  return word
    .replace(/^["'(<[•*]+/, "")
    .replace(/(?<!["')>\].:])["')>\].:]+$/, "")
    .replace(/^mailto:([^?]*).*/i, "$1")
    .replace(/^-$/, "");
}
