// A value that components can follow.
import { useEffect, useState } from "./html.js";

export function signal(value) {
  const watchers = new Set();
  const self = {
    get: () => value,
    set(next) {
      if (next === value) return;
      value = next;
      for (const watcher of [...watchers]) watcher(value);
    },
    watch(watcher) {
      watchers.add(watcher);
      return () => watchers.delete(watcher);
    },
    use() {
      const [, show] = useState(() => value);
      useEffect(() => {
        show(() => value);
        return self.watch((next) => show(() => next));
      }, []);
      return value;
    },
  };
  return self;
}
