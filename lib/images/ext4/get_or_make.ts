// A map whose values are made when they are first asked for.

/** A `Map` or a `WeakMap`. */
interface Store<Key, Value> {
  has(key: Key): boolean;
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): void;
}

/** The value of `key`. If there is none yet, `make` makes it, and the map keeps it. */
export function getOrMake<Key, Value>(
  map: Store<Key, Value>,
  key: Key,
  make: (key: Key) => Value,
): Value {
  if (!map.has(key)) map.set(key, make(key));
  return map.get(key)!;
}
