/** Calls a user's callback. As with event listeners, a fault in it is reported and does not cost them the job. */
export function notify<T>(callback: ((value: T) => void) | undefined, value: T): void {
  try {
    callback?.(value);
  } catch (thrown) {
    reportError(thrown);
  }
}
