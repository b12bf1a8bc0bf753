// From a caller's options to the flags and variables of `keyfold serve`.

import { refuse, type ServerOptions } from "./options.ts";

/** As variables, so that a caller's flag or variable overrides them. Port 0 leaves no gap between choosing and binding. */
const DEFAULTS = { KEYFOLD_LISTEN: "127.0.0.1:0", KEYFOLD_RATE_LIMIT: "off" };
/** The server also reads a name that has `export` or a blank before it. */
const OWN_VARIABLE = /KEYFOLD_|INVITE_SECRET/;

/** All but `--data-dir`. */
export function settingsOf(options: ServerOptions): { flags: string[]; env: NodeJS.ProcessEnv } {
  const { appUrl, allowOrigins = [], args = [], env = {}, port, dataDir } = options;
  const isSet = (name: string) =>
    args.some((word) => String(word).split("=")[0] === `--${name}`) ||
    Boolean(env[`KEYFOLD_${name.toUpperCase().replaceAll("-", "_")}`]);
  if (!dataDir && isSet("data-dir")) throw refuse("Name the data folder with the option `dataDir`.");
  if (!port && isSet("public-url") && !isSet("listen")) {
    throw refuse("With --public-url the server does not say which port it took, so give `port` too.");
  }

  const origins = [...allowOrigins, ...(appUrl ? [appUrl] : [])].map((url) => new URL(url).origin);
  const flags = [
    ...(port ? ["--listen", `127.0.0.1:${port}`] : []),
    ...(appUrl ? ["--app-url", appUrl] : []),
    ...origins.flatMap((origin) => ["--allow-origin", origin]),
    ...args,
  ];
  const inherited = Object.entries(process.env).filter(([name]) => !OWN_VARIABLE.test(name));
  const given = Object.entries(env).map(([name, value]) => [name, value?.toString()]);
  return { flags, env: { ...Object.fromEntries(inherited), ...DEFAULTS, ...Object.fromEntries(given) } };
}
