// What a device must still have.

/**
 * Whether the device still has what it got in `event`. Its user may have discarded that. Or they may have erased
 * it unwarned, which is right if it `wasOnServer` then, or if the device could not ask.
 */
export function isHeld(history, event, wasOnServer = () => true) {
  const releases = ({ at, discarded, couldAsk }) => discarded || !couldAsk || wasOnServer(at);
  const { isStored, acknowledged, seat, account, at } = event;
  return isStored !== false && acknowledged !== false && !history.erasures(seat, account, at).some(releases);
}

export function nameOf({ device, person }) {
  return `${person.name} on ${device.name}`;
}
