const abortListeners = new WeakMap<AbortSignal, Set<() => void>>();

/** Returns the function that removes the listener. All share a real one, because Node warns at more than ten. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (!signal) return () => {};
  const listeners = abortListeners.get(signal) ?? new Set();
  if (!abortListeners.has(signal)) {
    abortListeners.set(signal, listeners);
    signal.addEventListener("abort", notifyListeners, { once: true });
  }
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    abortListeners.delete(signal);
    signal.removeEventListener("abort", notifyListeners);
  };
}

function notifyListeners(event: Event): void {
  for (const listener of abortListeners.get(event.target as AbortSignal) ?? []) listener();
}

/** A signal that is aborted with its parent, or by `end`. */
export class ChildSignal {
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  readonly #stopFollowing: () => void;

  constructor(parent: AbortSignal | undefined) {
    const follow = (): void => this.#controller.abort(parent?.reason);
    this.#stopFollowing = onAbort(parent, follow);
    if (parent?.aborted) follow();
  }

  end(): void {
    this.#stopFollowing();
    this.#controller.abort();
  }
}
