/** Where a long job says what it is doing. */
export interface Reporter {
  note(text: string): void;
  warn(text: string): void;
  /** `share` runs from 0 to 1. */
  progress(task: string, share: number): void;
}
