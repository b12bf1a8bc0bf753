export interface System {
  os: string;
  cpu: string;
  /** Its version. A Linux without it is taken to have musl. */
  glibc: string | undefined;
}

export function thisSystem(): System {
  const { platform: os, arch: cpu } = process;
  return { os, cpu, glibc: os === "linux" ? runningGlibc() : undefined };
}

export function packageName({ os, cpu, glibc }: System): string {
  return `keyfold-server-${os}-${cpu}${os === "linux" && !glibc ? "-musl" : ""}`;
}

export function isOlder(version: string, than: string): boolean {
  return version.localeCompare(than, "en", { numeric: true }) < 0;
}

function runningGlibc(): string | undefined {
  const report = process.report as NodeJS.ProcessReport & { excludeNetwork?: boolean | undefined };
  const { excludeNetwork = false } = report;
  // Or it would look up the name of every open socket's peer.
  report.excludeNetwork = true;
  const { header } = report.getReport() as { header: { glibcVersionRuntime?: string } };
  report.excludeNetwork = excludeNetwork;
  return header.glibcVersionRuntime;
}
