// `execCommand` is the only way to edit a field that the browser's undo knows of, and it edits the field with the focus.
import { ancestorsOf, focusedElement } from '../../dom.ts';

export type TextControl = HTMLInputElement | HTMLTextAreaElement;

let borrowing = false;

/** Whether the focus is only being moved for the moment of an edit. */
export const isFocusBorrowed = (): boolean => borrowing;

/** Taking the focus from these would close their menu, or have the page check what is half typed. */
const isInUse = (element: Element | null): boolean =>
  !!element?.matches('textarea, select, iframe, :read-write, input:not([type=button], [type=submit], [type=reset])');

/** Runs an edit, and undoes the scrolling with which the browser would show it. */
function withoutScrolling<T>(field: HTMLElement, edit: () => T): T {
  const places = ancestorsOf(field).map((box) => ({ box, top: box.scrollTop, left: box.scrollLeft }));
  const result = edit();
  for (const { box, top, left } of places.slice(1)) {
    if (box.scrollTop !== top || box.scrollLeft !== left) box.scrollTo({ top, left, behavior: 'instant' });
  }
  return result;
}

/** Runs an edit with the focus in a field, and gives the focus back. It is false if the field could not take the focus. */
export function withFocus(field: HTMLElement, edit: () => boolean): boolean {
  const before = focusedElement() as HTMLElement | null;
  if (before === field) return edit();
  const options = { preventScroll: true, focusVisible: before?.matches(':focus-visible') };
  borrowing = true;
  try {
    return withoutScrolling(field, () => {
      field.focus({ preventScroll: true });
      return focusedElement() === field && edit();
    });
  } finally {
    before?.focus(options);
    if (focusedElement() === field) field.blur();
    borrowing = false;
  }
}

export const typeText = (text: string): boolean => document.execCommand(text ? 'insertText' : 'delete', false, text);

export function announceInput(field: HTMLElement, data: string): void {
  field.dispatchEvent(new InputEvent('input', { bubbles: true, composed: true, inputType: 'insertText', data }));
}

/** Replaces a stretch of a control's text, and fires `input` as typing does. */
export interface Replacement {
  from: number;
  to: number;
  text: string;
}

/** Fields for e-mail addresses and numbers have no selection. */
const hasSelection = (control: TextControl): boolean => control.selectionStart !== null;

function setText(control: TextControl, { from, to, text }: Replacement): void {
  // Both bypass the control's own `value` setter. React watches that, and would ignore the `input` event.
  if (hasSelection(control)) control.setRangeText(text, from, to, 'end');
  else Reflect.set(HTMLInputElement.prototype, 'value', control.value.slice(0, from) + text, control);
  announceInput(control, text);
}

/**
 * Types into a control, and leaves its caret after the text. The browser can undo that, unless the user is at work in
 * another field or `mayTakeFocus` is false. Tells whether it can.
 */
export function typeInto(control: TextControl, replacement: Replacement, mayTakeFocus = true): boolean {
  const focused = focusedElement();
  const type = (): boolean => {
    control.setSelectionRange(replacement.from, replacement.to);
    return typeText(replacement.text);
  };
  const mayType = hasSelection(control) && (focused === control || (mayTakeFocus && !isInUse(focused)));
  if (mayType && withFocus(control, type)) return true;
  setText(control, replacement);
  return false;
}

/** Types at the end of a control. A caret that is elsewhere stays there, and in sight. */
export function typeAtEnd(control: TextControl, text: string, mayTakeFocus: boolean): void {
  const { selectionStart, selectionEnd, selectionDirection, value } = control;
  const type = (): boolean => typeInto(control, { from: value.length, to: value.length, text }, mayTakeFocus);
  if (selectionStart === value.length) return void type();
  withoutScrolling(control, type);
  control.setSelectionRange(selectionStart, selectionEnd, selectionDirection ?? undefined);
}
