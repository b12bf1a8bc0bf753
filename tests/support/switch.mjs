// One address that can be pointed at another port, as a DNS name or a load balancer is at a failover.

import { once } from "node:events";
import { connect, createServer } from "node:net";

/**
 * New connections go to `target`, a port on loopback that may be changed. Those that are open stay where they are.
 * After `silence()` the open ones pass nothing more and never close, as when a host loses its power.
 */
export async function startSwitch(target) {
  const pairs = new Set();
  const listener = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: address.target, host: "127.0.0.1", noDelay: true });
    const pair = [near, far];
    pairs.add(pair);
    const end = () => pairs.delete(pair) && pair.forEach((socket) => void socket.destroySoon());
    for (const socket of pair) socket.unref().on("error", end).on("close", end);
    near.pipe(far).pipe(near);
  });
  await once(listener.listen(0, "127.0.0.1").unref(), "listening");
  const address = {
    port: listener.address().port,
    target,
    silence() {
      for (const pair of pairs) for (const socket of pair) socket.unpipe().pause();
      pairs.clear();
    },
  };
  return address;
}
