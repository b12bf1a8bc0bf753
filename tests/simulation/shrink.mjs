/** Leaves out ever smaller runs of steps for as long as the order `stillFails`, until no single step can go. */
export async function shrink(order, stillFails) {
  let shortest = order;
  const attempt = async (candidate) => {
    const fails = await stillFails(candidate);
    if (fails) shortest = candidate;
    return fails;
  };
  for (let size = Math.ceil(order.length / 4), shrunk = true; shrunk || size > 1; ) {
    if (!shrunk) size = Math.ceil(size / 2);
    shrunk = false;
    // From the end, since later steps need earlier ones.
    for (let end = shortest.length; end > 0; end -= size) {
      if (await attempt(without(shortest, Math.max(0, end - size), end))) shrunk = true;
    }
    if (size > 1) shrunk = false;
  }
  for (const [index, step] of shortest.entries()) {
    if (step.withPrevious) await attempt(shortest.with(index, { ...step, withPrevious: false }));
  }
  return shortest;
}

/** A step whose partner has gone races no other. */
function without(order, start, end) {
  const after = order
    .slice(end)
    .map((step, index) => (index === 0 ? { ...step, withPrevious: false } : step));
  return [...order.slice(0, start), ...after];
}
