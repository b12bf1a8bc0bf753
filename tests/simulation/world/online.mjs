/** Notes a call that needs the server. If it succeeds, the device has verified the account's log as it was before. */
export async function online(world, kind, device, account, fields, use) {
  const view = await device.open(account);
  return world.history.attempt(kind, device, { account, syncs: true, ...fields }, (event) =>
    use(view, event),
  );
}
