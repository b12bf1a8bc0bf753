const AT_ONCE = 64;

/** Maps over a user's accounts, several at a time. */
export async function eachAtOnce<T, R>(items: T[], use: (item: T) => Promise<R>): Promise<R[]> {
  const [left, results]: [Iterable<[number, T]>, R[]] = [items.entries(), []];
  const work = async (): Promise<void> => {
    for (const [at, item] of left) results[at] = await use(item);
  };
  await Promise.all(items.slice(0, AT_ONCE).map(work));
  return results;
}
