import { css, unsafeCSS } from 'lit';

/** Hues that stay apart, for `data-colour`. Speaker 1 has the second. */
const SPEAKER_HUES = [350, 185, 50, 295, 135, 250];
export const SPEAKER_COLOURS = SPEAKER_HUES.length;
const speakerColours = SPEAKER_HUES.map(
  (hue, index) => `[data-colour='${index}'] { color: light-dark(oklch(45% 0.11 ${hue}), oklch(81% 0.1 ${hue})); }`,
);

/** Colours and form controls, for every element and for the app's page. Light or dark follows `color-scheme`. */
export const theme = css`
  :host, :root {
    --_surface: var(--sotto-background, light-dark(#fff, #1b1e20));
    --_text: var(--sotto-color, light-dark(#1e2326, #ebecea));
    --_muted: var(--sotto-muted-color, light-dark(#5d656a, #a3aaad));
    --_border: var(--sotto-border-color, light-dark(#dfe1de, #353a3d));
    --_accent: var(--sotto-accent-color, light-dark(#0d6a62, #74d3c4));
    --_on-accent: var(--sotto-on-accent-color, light-dark(#fff, #0b2622));
    --_danger: var(--sotto-danger-color, light-dark(#bb2d24, #ff9a8f));
    --_radius: var(--sotto-radius, 10px);
    --_caution: light-dark(#a3650a, #e9b65c);
    --_hover: color-mix(in srgb, var(--_text) 6%, transparent);
    --_tint: color-mix(in srgb, var(--_accent) 11%, transparent);
  }
  ${unsafeCSS(speakerColours.join(' '))}
  *, ::before, ::after { box-sizing: border-box; }
  [hidden], :host([hidden]) { display: none !important; }
  :focus-visible { outline: 2px solid var(--_accent); outline-offset: 2px; }
  :where(input, textarea, select):focus-visible { outline-offset: -1px; }
  :where(p, h1, h2, h3, ul) { margin: 0; padding: 0; }

  :where(button, input, select, textarea) {
    min-height: 36px;
    min-width: 0;
    padding: 0 12px;
    border: 1px solid var(--_border);
    border-radius: calc(var(--_radius) * 0.8);
    background: var(--_surface);
    color: inherit;
    font: inherit;
  }
  :where(select) { padding: 0 8px; text-overflow: ellipsis; }
  option { background: var(--_surface); color: var(--_text); }
  ::placeholder { color: var(--_muted); opacity: 1; }
  :where(button) {
    display: inline-flex;
    flex: none;
    align-items: center;
    justify-content: center;
    gap: 7px;
    font-weight: 500;
    white-space: nowrap;
    cursor: pointer;
  }
  :where(button, select):where(:hover:enabled) { background-image: linear-gradient(var(--_hover) 0 0); }
  :where(button, input, select):disabled { opacity: 0.5; cursor: default; }
  .primary { border-color: transparent; background-color: var(--_accent); color: var(--_on-accent); }
  .primary.danger { background-color: var(--_danger); }
  .quiet { border-color: transparent; background-color: transparent; }
  select.quiet { field-sizing: content; }
  .square { width: 36px; padding: 0; color: var(--_muted); }
  .link { min-height: 28px; padding: 0 6px; border: 0; background-color: transparent; color: var(--_accent); font-weight: 600; }
  input:is([type='checkbox'], [type='radio']) { width: 18px; height: 18px; min-height: 0; margin: 0; accent-color: var(--_accent); }
  .check { display: inline-flex; align-items: center; gap: 8px; min-height: 28px; }
  .icon { flex: none; width: 18px; height: 18px; stroke: currentColor; stroke-width: 1.8; stroke-linecap: round; stroke-linejoin: round; }

  progress { display: block; width: 100%; height: 4px; overflow: hidden; border: 0; border-radius: 2px; background: var(--_border); appearance: none; }
  progress::-webkit-progress-bar { background: transparent; }
  progress::-webkit-progress-value { background: var(--_accent); transition: width 0.3s; }
  progress::-moz-progress-bar { background: var(--_accent); }

  .row { display: flex; align-items: center; gap: 8px; }
  .grow { flex: 1; min-width: 0; }
  .muted { color: var(--_muted); }
  .small { font-size: 0.875em; }
  .clip { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
  .problem, .caution {
    padding: 9px 12px;
    border-radius: calc(var(--_radius) * 0.8);
    background: color-mix(in srgb, var(--_caution) 13%, transparent);
    overflow-wrap: anywhere;
  }
  .problem { background: color-mix(in srgb, var(--_danger) 9%, transparent); color: var(--_danger); }
  .visually-hidden { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); white-space: nowrap; }

  @media (pointer: coarse) {
    :where(button, input, select) { min-height: 42px; }
    :where(input, select, textarea) { font-size: max(1em, 16px); }
    .square { width: 42px; }
  }
  @media (prefers-reduced-motion: reduce) {
    ${unsafeCSS(speakerColours.join(' '))}
  *, ::before, ::after { animation: none !important; transition: none !important; }
  }
`;

/** Gives a page the theme, in a layer, so that its own style sheets override it. */
export function adoptTheme(): void {
  const controls = new CSSStyleSheet();
  controls.replaceSync(`@layer controls { ${theme.cssText} }`);
  document.adoptedStyleSheets = [controls];
}
