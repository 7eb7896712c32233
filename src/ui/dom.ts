/** Registers an element, unless a second copy of the library already has. */
export function define(name: string, element: CustomElementConstructor): void {
  if (!customElements.get(name)) customElements.define(name, element);
}

/** The text in the form control that fired an event. */
export function textOf(event: Event): string {
  return (event.target as HTMLInputElement).value;
}

/** The files just chosen in a file input, which is reset so that the same file can be chosen again. */
export function takeFiles(event: Event): File[] {
  const input = event.target as HTMLInputElement;
  const files = [...(input.files ?? [])];
  input.value = '';
  return files;
}

export function carriesFiles(event: DragEvent): boolean {
  return event.dataTransfer?.types.includes('Files') ?? false;
}

/** Offers text as a download. */
export function saveFile(name: string, text: string, type: string): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name.replace(/[\\/:*?"<>|]/g, '-');
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Copies text, and says in a sentence how that went. */
export async function copyText(text: string): Promise<string> {
  try {
    await navigator.clipboard.writeText(text);
    return 'Copied.';
  } catch {
    return 'The browser did not allow copying. Select the text and copy it by hand.';
  }
}

/** What the file chooser offers. Some systems give these containers no media type. */
export const MEDIA_TYPES = 'audio/*,video/*,.opus,.m4a,.m4b,.mkv,.flac,.aac';
