// Keeps what a page shows up to date.
import { useEffect, useRef, useState } from "./html.js";
import { listen } from "./live.js";

const REST_MS = 250;
const RETRY_MS = 3000;

/** Runs `load` now and whenever `refresh` is called: one at a time, and again after a failure. */
export function refresher(load, show) {
  let running = false, again = false, stopped = false, retry;
  async function refresh() {
    again = true;
    if (running) return;
    running = true;
    while (again && !stopped) {
      again = false;
      clearTimeout(retry);
      try {
        const data = await load();
        if (!stopped) show({ data, error: null });
      } catch (error) {
        if (!stopped) show({ error });
        // The API's own 504 is a report that takes too long, which it would do again.
        if (!error.status || (error.status >= 500 && error.problem?.status !== 504)) retry = setTimeout(refresh, RETRY_MS);
      }
      await new Promise((resume) => setTimeout(resume, REST_MS));
    }
    running = false;
  }
  refresh();
  return { refresh, stop: () => (stopped = true) };
}

/**
 * Gives {data, error, reload}, where `data` is undefined until it has come and is kept through an error.
 * It loads again when `inputs` change, at events of the kinds `on` that pass `when`, and `every` so many seconds.
 */
export function useLoad(load, inputs = [], { on = [], when = () => true, every } = {}) {
  const key = JSON.stringify(inputs);
  const [state, setState] = useState({});
  const current = useRef();
  current.current = { ...current.current, load, when };
  useEffect(() => {
    const show = (news) => setState((old) => ({ ...(old.key === key && old), ...news, key }));
    const { refresh, stop } = refresher(() => current.current.load(), show);
    current.current.refresh = refresh;
    const leave = listen(on, (event) => (event === null || current.current.when(event)) && refresh());
    const timer = every && setInterval(() => document.hidden || refresh(), every * 1000);
    return () => (stop(), leave(), clearInterval(timer));
  }, [key]);
  return { ...(state.key === key && state), reload: () => current.current.refresh() };
}
