export type KeyedLock = <T>(key: string | number, task: () => Promise<T>) => Promise<T>;

/** Tasks with the same key run one after another, in this process. */
export function createKeyedLock(): KeyedLock {
  const tails = new Map<string | number, Promise<unknown>>();
  return (key, task) => {
    const result = (tails.get(key) ?? Promise.resolve()).then(task);
    const tail: Promise<unknown> = result.catch(() => {}).then(() => tails.get(key) === tail && tails.delete(key));
    tails.set(key, tail);
    return result;
  };
}
