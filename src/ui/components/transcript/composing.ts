/** The key code of a key that an input method has taken. */
const TAKEN = 229;

/** Whether a key is meant for an input method. Safari ends a composition before it sends the Enter that confirms it. */
export const isComposing = (event: KeyboardEvent): boolean => event.isComposing || event.keyCode === TAKEN;
