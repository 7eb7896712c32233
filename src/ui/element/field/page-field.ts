import { focusedElement } from '../../dom.ts';
import type { Fitted, Surroundings } from './fit.ts';
import { announceInput, type TextControl, typeInto, typeText, withFocus } from './typing.ts';

/** Makes speech fit the text around the caret. */
type Fit = (around: Surroundings) => Fitted;

const TEXT_CONTROLS =
  'textarea, input:is(:not([type]), [type=text], [type=search], [type=url], [type=tel], [type=email], [type=number])';
/** Enough text on either side of the caret to see how its words are written. */
const CONTEXT_CHARACTERS = 2000;

const isTextControl = (element: Element): element is TextControl => element.matches(TEXT_CONTROLS);

/** The input, textarea or editable element that an element is, or that a component of the page's wraps. */
export function fieldIn(element: Element | null | undefined): HTMLElement | undefined {
  if (!(element instanceof HTMLElement)) return undefined;
  if (isTextControl(element) || element.isContentEditable || element.hasAttribute('contenteditable')) return element;
  const inner = `${TEXT_CONTROLS}, [contenteditable]`;
  return (element.shadowRoot ?? element).querySelector<HTMLElement>(inner) ?? undefined;
}

export const isWritable = (field: HTMLElement): boolean =>
  field.isConnected && field.matches(':read-write:not(:disabled)');

/** The selection, if it lies in an editable element. */
function selectionIn(field: HTMLElement): Range | undefined {
  const [selection, root] = [getSelection(), field.getRootNode()];
  if (!selection?.rangeCount) return undefined;
  const composed = root instanceof ShadowRoot && selection.getComposedRanges?.({ shadowRoots: [root] })[0];
  const { startContainer, startOffset, endContainer, endOffset } = composed || selection.getRangeAt(0);
  if (!field.contains(startContainer) || !field.contains(endContainer)) return undefined;
  const range = new Range();
  range.setStart(startContainer, startOffset);
  range.setEnd(endContainer, endOffset);
  return range;
}

const isBlock = (element: Element): boolean => !/^(inline|contents|ruby)/.test(getComputedStyle(element).display);

/** The text of an editable element on either side of a range, with a line break for each block and `<br>`. */
function textAround(field: HTMLElement, range: Range): Pick<Surroundings, 'before' | 'after'> {
  const around = { before: '', after: '' };
  const add = (text: string, node: Node, offset: number): void => {
    const side = range.comparePoint(node, offset);
    if (side) around[side < 0 ? 'before' : 'after'] += text;
  };
  const visit = (node: Node): void => {
    if (node instanceof Text) {
      const keepsLines = getComputedStyle(node.parentElement ?? field).whiteSpace.startsWith('pre');
      const shown = (text: string): string => (keepsLines ? text : text.replace(/[\t\n ]+/g, ' '));
      const [starts, ends] = [node === range.startContainer, node === range.endContainer];
      if (starts) around.before += shown(node.data.slice(0, range.startOffset));
      if (ends) around.after += shown(node.data.slice(range.endOffset));
      if (!starts && !ends) add(shown(node.data), node, 0);
    } else if (node instanceof Element) {
      const breaks = node !== field && (node.localName === 'br' || isBlock(node));
      const holdsStart = node.contains(range.startContainer);
      if (breaks && holdsStart) around.before += '\n';
      else if (breaks) add('\n', node, 0);
      node.childNodes.forEach(visit);
      if (breaks && node.contains(range.endContainer)) around.after += '\n';
      else if (breaks && node.localName !== 'br') add('\n', node, node.childNodes.length);
    }
  };
  visit(field);
  return around;
}

/** The place after the last text of an editable element, inside its last paragraph. */
function endOf(field: HTMLElement): Range {
  const counts = (node: Node): boolean =>
    node instanceof HTMLElement
      ? node.isContentEditable && (node.hasChildNodes() || isBlock(node))
      : node instanceof Text && !!node.data.trim();
  let last: Node = field;
  for (let child: Node | undefined = field; child; child = [...child.childNodes].findLast(counts)) last = child;
  const range = new Range();
  range.selectNodeContents(last);
  if (last instanceof Text) range.setEnd(last, last.data.replace(/\n\s*$/, '').length);
  range.collapse(!last.textContent);
  return range;
}

/** A field of the page's that speech is written into. It remembers where the user left the caret. */
export class PageField {
  readonly element: HTMLElement;
  /** Whether the caret of a text control was ever placed. Until then it is at the start, and speech belongs at the end. */
  #visited = false;
  /** An editable element loses its selection with the focus. */
  #range: Range | undefined;

  constructor(element: HTMLElement) {
    this.element = element;
  }

  /** Call it whenever the page's selection or focus has changed. */
  noteCaret(): void {
    this.#visited ||= focusedElement() === this.element;
    if (!isTextControl(this.element)) this.#range = selectionIn(this.element) ?? this.#range;
  }

  /** Writes at the caret, in place of any selected text. Gives the text that the field had no room for. */
  write(fitTo: Fit): string {
    this.noteCaret();
    if (isTextControl(this.element)) return this.#writeInControl(this.element, fitTo);
    this.#writeInEditable(fitTo);
    return '';
  }

  #writeInControl(control: TextControl, fitTo: Fit): string {
    const { value, selectionStart, selectionEnd, maxLength, type } = control;
    const placed = selectionStart !== null && selectionEnd !== null && (this.#visited || selectionEnd > 0);
    const [start, to] = placed ? [selectionStart, selectionEnd] : [value.length, value.length];
    const { text, erase } = fitTo({
      before: value.slice(Math.max(0, start - CONTEXT_CHARACTERS), start),
      after: value.slice(to, to + CONTEXT_CHARACTERS),
      kind: type === 'textarea' ? 'lines' : type === 'text' ? 'line' : type === 'search' ? 'query' : 'code',
    });
    const from = start - erase;
    const room = maxLength < 0 ? Infinity : Math.max(0, maxLength - value.length + to - from);
    const fitting = text.length <= room ? text : wholeWords(text, room);
    // The browser empties a number field that is given anything else.
    if (type === 'number' && !Number.isFinite(Number(value + fitting))) return text;
    if (fitting) {
      const isUndoable = typeInto(control, { from, to, text: fitting });
      // The browser fires `change` by itself only for text that was typed.
      if (!isUndoable) control.dispatchEvent(new Event('change', { bubbles: true }));
    }
    return text.slice(fitting.length).trim();
  }

  #writeInEditable(fitTo: Fit): void {
    const field = this.element;
    const range = this.#range && field.contains(this.#range.commonAncestorContainer) ? this.#range : endOf(field);
    const { text, erase } = fitTo({ ...textAround(field, range), kind: 'lines' });
    if (!text) return;
    const typed = withFocus(field, () => {
      const selection = getSelection();
      selection?.setBaseAndExtent(range.startContainer, range.startOffset, range.endContainer, range.endOffset);
      if (range.collapsed)
        for (let step = 0; step < erase; step++) selection?.modify('extend', 'backward', 'character');
      // Editors such as Lexical and Slate make the change themselves, and `execCommand` does not ask them.
      document.dispatchEvent(new Event('selectionchange'));
      const asking = { bubbles: true, composed: true, cancelable: true, inputType: 'insertText', data: text };
      const done = !field.dispatchEvent(new InputEvent('beforeinput', asking)) || typeText(text);
      this.noteCaret();
      return done;
    });
    if (typed) return;
    // A field that is hidden, as in a dialog that has just closed, takes no focus.
    range.deleteContents();
    range.insertNode(new Text(text));
    range.collapse();
    this.#range = range;
    announceInput(field, text);
  }
}

/** As many of a text's words as fit into some length. */
function wholeWords(text: string, length: number): string {
  const cut = new Intl.Segmenter(undefined, { granularity: 'word' }).segment(text).containing(length)?.index;
  return text.slice(0, cut).trimEnd();
}
