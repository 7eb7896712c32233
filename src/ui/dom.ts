import { ENGLISH, type LabelName } from './labels/english.ts';

/** Registers an element, unless a second copy of the library already has. */
export function define(name: string, element: CustomElementConstructor): void {
  if (!customElements.get(name)) customElements.define(name, element);
}

/** The text in the form control that fired an event. */
export function textOf(event: Event): string {
  return (event.target as HTMLInputElement).value;
}

export const isChecked = (event: Event): boolean => (event.target as HTMLInputElement).checked;

/** The element that has the focus, also within shadow trees. */
export function focusedElement(): Element | null {
  let element = document.activeElement;
  while (element?.shadowRoot?.activeElement) element = element.shadowRoot.activeElement;
  return element;
}

/** An element and all those around it, innermost first, across shadow roots. */
export function ancestorsOf(element: Element): Element[] {
  const outer = element.parentElement ?? (element.parentNode as ShadowRoot | null)?.host;
  return outer instanceof Element ? [element, ...ancestorsOf(outer)] : [element];
}

/** Tells when one of some attributes changes anywhere in the trees that an element is in. */
export function watchAttributes(element: Element, names: string[], onChange: () => void): MutationObserver {
  const observer = new MutationObserver(onChange);
  for (const root of new Set(ancestorsOf(element).map((ancestor) => ancestor.getRootNode()))) {
    observer.observe(root, { subtree: true, attributeFilter: names });
  }
  return observer;
}

/** Has the text field that is being typed in report its text, as it would on being left. */
export function saveFocusedField(): void {
  const field = focusedElement();
  if (field?.matches('textarea, input:not([type])')) field.dispatchEvent(new Event('change', { bubbles: true }));
}

/** The files just chosen in a file input, which is reset so that the same file can be chosen again. */
export function takeFiles(event: Event): File[] {
  const input = event.target as HTMLInputElement;
  const files = [...(input.files ?? [])];
  input.value = '';
  return files;
}

/** Asks the user for a file. Call it from a click. */
export function chooseFile(accept: string): Promise<File | undefined> {
  const input = Object.assign(document.createElement('input'), { type: 'file', accept });
  return new Promise((resolve) => {
    input.onchange = input.oncancel = () => resolve(input.files?.[0]);
    input.click();
  });
}

/** The key of a shortcut. On a keyboard of another script, it is the Latin letter in the same place. */
export function shortcutKey({ key = '', code }: KeyboardEvent): string {
  const otherScript = /^(?!\p{sc=Latin})\p{L}$/u.test(key) && code.startsWith('Key');
  return (otherScript ? code[3] : key).toLowerCase();
}

export function carriesFiles(event: DragEvent): boolean {
  return event.dataTransfer?.types.includes('Files') ?? false;
}

/** File systems allow 255 bytes. This leaves room for a number and an extension. */
const MAX_NAME_BYTES = 200;
/** Windows keeps these for devices, whatever extension follows. */
const DEVICE_NAME = /^(?=(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$))/i;

/** A name, without its extension, that any system takes for a file. */
export function safeFileName(name: string): string {
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(MAX_NAME_BYTES));
  return name
    .slice(0, read)
    .replace(/[\\/:*?"<>|\p{Cc}]|^\./gu, '-')
    .replace(DEVICE_NAME, '_');
}

/** Offers a download. The browser mends a name that its system would refuse. */
export function saveFile(name: string, content: BlobPart, type: string): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([content], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Copies text, and gives the label that says how that went. */
export async function copy(text: string): Promise<LabelName> {
  try {
    await navigator.clipboard.writeText(text);
    return 'copied';
  } catch {
    return 'copyRefused';
  }
}

/** Copies text, and says in a sentence how that went. */
export const copyText = async (text: string): Promise<string> => ENGLISH[await copy(text)];

/** Some systems give these files no media type, or a wrong one. */
const EXTENSIONS = `wav rf64 mp3 mp2 mpga aac m4a m4b mp4 m4v mov 3gp 3g2 3ga flac ogg oga opus webm weba mkv mka
  aif aiff aifc caf wma wmv asf amr awb ac3 eac3 ec3 avi ts mts m2ts`.split(/\s+/);

/** What a file chooser offers. */
export const MEDIA_TYPES = ['audio/*', 'video/*', ...EXTENSIONS.map((extension) => `.${extension}`)].join();
