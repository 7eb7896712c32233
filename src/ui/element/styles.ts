import { css } from 'lit';

export const transcriberStyles = css`
  :host { display: block; color: var(--_text); font: var(--sotto-font, 15px / 1.45 system-ui, sans-serif); }
  [part='frame'] { position: relative; border: 1px solid var(--_border); border-radius: calc(var(--_radius) * 1.4); background: var(--_surface); }
  [part='frame']:has(textarea:focus) { outline: 2px solid var(--_accent); outline-offset: -1px; }
  [part='frame'].dropping { outline: 2px dashed var(--_accent); outline-offset: -2px; background-image: linear-gradient(var(--_tint) 0 0); }
  [part='toolbar'] { flex-wrap: wrap; padding: 12px; }
  .actions { gap: 2px; margin-inline-start: auto; }
  .body { position: relative; }
  [part='transcript'] { cursor: text; min-height: 5.5em; max-height: var(--sotto-transcript-height, 20em); overflow: hidden auto; line-height: 1.65; outline-offset: -2px; }
  [part='placeholder'] { position: absolute; inset: 4px 16px auto; line-height: 1.65; pointer-events: none; }

  /* The textarea lies over a copy of its text. Both must break their lines at the same places. */
  .layers { position: relative; min-height: inherit; }
  .layers:has([data-speakers]) { margin-top: 0.5em; line-height: 2.6; }
  .mirror, textarea {
    padding: 4px 16px 8px;
    font: inherit;
    letter-spacing: inherit;
    word-spacing: inherit;
    text-align: inherit;
    text-indent: inherit;
    text-transform: inherit;
    text-rendering: inherit;
    white-space: pre-wrap;
    overflow-wrap: break-word;
    unicode-bidi: plaintext;
  }
  textarea { position: absolute; inset: 0; width: 100%; height: 100%; margin: 0; overflow: hidden; border: 0; border-radius: 0; background: none; color: transparent; resize: none; }
  textarea:disabled { pointer-events: none; }
  :host(:disabled) .mirror { color: var(--_muted); }
  /* During typing the textarea draws the text, and the page's styles may not move the marks from under it. */
  textarea:focus { outline: 0; color: inherit; }
  .layers:focus-within [part='segment'] { -webkit-text-fill-color: transparent; }
  .layers:focus-within :is([part='segment'], [part~='word']) {
    display: inline !important;
    margin: 0 !important;
    padding: 0 !important;
    border-inline-width: 0 !important;
    font: inherit !important;
    letter-spacing: inherit !important;
    word-spacing: inherit !important;
    text-transform: inherit !important;
  }
  [part='draft'] { color: var(--_muted); }
  [part~='unsure-word'] { text-decoration: underline dotted var(--_caution) 2px; text-underline-offset: 0.25em; }
  [part~='matched-word'] { border-radius: 4px; background-color: var(--_tint); box-shadow: 0 0 0 1.5px var(--_tint); color: var(--_accent); }
  .turn { position: relative; }
  .turn.ltr > [part='speaker'] { left: 0; }
  .turn.rtl > [part='speaker'] { right: 0; }
  [part='speaker'] { position: absolute; top: -1.25em; font-size: 0.75em; -webkit-text-fill-color: currentColor; font-weight: 650; line-height: 1.3; white-space: nowrap; background: var(--_surface); }
  @media (forced-colors: active) {
    [part~='matched-word'] { text-decoration: underline; }
  }
  /* A phone zooms in on a field with smaller text. */
  @media (pointer: coarse) { .layers { font-size: max(1em, 16px); } }

  .messages > *, [part='status'] { margin: 0 12px 8px; }
  /* The line keeps its room while it is empty, so that the form below stays put. */
  [part='status'] { position: relative; display: grid; min-height: 28px; padding-inline: 4px; overflow-wrap: anywhere; }
  progress { position: absolute; bottom: -5px; }
  details { border-top: 1px solid var(--_border); }
  summary { padding: 10px 16px; border-radius: var(--_radius); cursor: pointer; }
  summary::marker { color: var(--_muted); font-size: 0.75em; }
  summary bdi { margin-inline: 4px; }
  sotto-phrase-editor { padding: 2px 12px 8px; }
`;

export const dictateStyles = css`
  :host { display: inline-block; max-width: 100%; color: var(--_text); font: var(--sotto-font, 15px / 1.45 system-ui, sans-serif); vertical-align: middle; }
  /* Its width does not follow its text, so that the buttons beside it stay put during a recording. */
  [part='status'] { position: relative; flex: 0 1 auto; width: 20em; min-width: 0; padding: 0 8px; border-radius: var(--_radius); background: var(--_surface); }
  .at-rest [part='status'] { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
  [part='status'] .row { justify-content: space-between; }
  /* The newest words stay in sight. */
  [part='draft'] { display: flex; justify-content: end; min-width: 0; overflow: hidden; white-space: nowrap; }
  progress { position: absolute; inset: auto 8px -4px; width: auto; }
  /* The page's own background may be any colour. */
  .messages { max-width: 32em; border-radius: var(--_radius); background: var(--_surface); }
  .messages > * { margin-top: 8px; }
`;
