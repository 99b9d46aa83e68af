import { useLayoutEffect, useState } from 'preact/hooks';

/** A value that components can subscribe to. */
export interface ObservableStore<Value> {
  get(): Value;
  set(value: Value): void;
  subscribe(listener: (value: Value) => void): () => void;
}

export function createStore<Value>(initial: Value): ObservableStore<Value> {
  const listeners = new Set<(value: Value) => void>();
  let value = initial;
  return {
    get: () => value,
    set(next): void {
      value = next;
      for (const listener of listeners) listener(next);
    },
    subscribe(listener): () => void {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
  };
}

export function useStore<Value>(store: ObservableStore<Value>): Value {
  const [, setSeen] = useState(store.get);
  useLayoutEffect(() => {
    setSeen(store.get());
    return store.subscribe(setSeen);
  }, [store]);
  return store.get();
}

/** A choice that this browser remembers, where it is allowed to. The first of `choices` is the default. */
export function createPreference<Value extends string>(
  name: string,
  choices: [Value, ...Value[]],
): ObservableStore<Value> {
  const store = createStore(choices[0]);
  try {
    store.set(choices.find((choice) => choice === localStorage.getItem(name)) ?? choices[0]);
    store.subscribe((value) => localStorage.setItem(name, value));
  } catch {
    // With storage turned off, the choice lasts as long as the page.
  }
  return store;
}
