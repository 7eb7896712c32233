import { css } from 'lit';

export const transcriptStyles = css`
  :host { position: relative; display: block; overflow-y: auto; scroll-padding-block: 48px; line-height: 1.65; line-break: strict; }
  [data-block] { contain-intrinsic-block-size: auto 800px; }
  .far { padding-inline: calc(3.3em + 20px) 10px; content-visibility: auto; line-height: 2; white-space: pre-line; unicode-bidi: plaintext; }
  .segment { display: flex; align-items: flex-start; gap: 10px; padding: 6px 4px 6px 10px; border-radius: var(--_radius); }
  .speaker { margin-bottom: -4px; padding: 8px 38px 0 calc(4em + 14px); font-size: 0.82em; font-weight: 650; overflow-wrap: anywhere; }
  .speaker button { position: relative; max-width: 100%; min-height: 26px; padding: 0 6px; color: inherit; font-weight: inherit; }
  .speaker button bdi { overflow: hidden; text-overflow: ellipsis; }
  .segment.current { background: var(--_hover); }
  .text { flex: 1; min-width: 0; padding-block: 1px; overflow-wrap: anywhere; white-space: pre-wrap; }
  .time, .gutter { flex: none; width: 4.2em; font-size: 0.78em; }
  .time { min-height: 2.3em; padding: 0; color: var(--_muted); font-weight: 400; font-variant-numeric: tabular-nums; }
  .current .time { color: var(--_accent); font-weight: 600; }
  .edit { width: 30px; min-height: 28px; opacity: 0; }
  .segment:is(:hover, :focus-within) .edit, .edit[tabindex='0'] { opacity: 1; }
  @media (hover: none) { .edit { opacity: 1; } }

  [part~='word'] { border-radius: 4px; cursor: pointer; }
  [part~='word']:hover { background-color: var(--_tint); }
  [part~='unsure-word'] { text-decoration: underline dotted var(--_caution) 2px; text-underline-offset: 0.25em; }
  [part~='matched-word'] { border-radius: 4px; background-color: var(--_tint); box-shadow: 0 0 0 1.5px var(--_tint); color: var(--_accent); }
  @media (forced-colors: active) { [part~='matched-word'] { text-decoration: underline; } }
  [part~='word'].spoken { background-color: var(--_accent); box-shadow: 0 0 0 1.5px var(--_accent); color: var(--_on-accent); forced-color-adjust: none; }
  mark { background: light-dark(#fdeaa2, #5c4b13); color: var(--_text); }
  mark.chosen { background: #ffc23d; color: #1e2326; }
  .draft .text { padding-inline-end: 40px; color: var(--_muted); }

  .editor { display: grid; grid-template-columns: minmax(0, 1fr); flex: 1; gap: 6px; min-width: 0; padding-bottom: 4px; }
  textarea { width: 100%; min-height: 2.5em; padding: 4px 10px; resize: none; field-sizing: content; }
  .editor .row { flex-wrap: wrap; gap: 4px 6px; font-size: 0.85em; }
  @media (width < 480px) { .segment:has(.editor) .time { display: none; } }
  .editor .caution button { max-width: 100%; }
  .editor .quiet { padding: 0 8px; }
`;
