/** A storage for `Keyfold.connect`, whose `values` a test can read, alter and hand to another client. */
export function mapStorage(values = new Map()) {
  return {
    values,
    get: async (key) => values.get(key),
    set: async (key, value) => void values.set(key, value),
    delete: async (key) => void values.delete(key),
    keys: async () => [...values.keys()],
  };
}
