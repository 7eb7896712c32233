/** Options of transformers.js, and what to write in their place. */
const EQUIVALENTS: [names: RegExp, advice: string][] = [
  [/^device$/, "use backend: 'webgpu' or 'wasm', or leave the choice to Sotto"],
  [/^progress_callback$/, 'use onProgress'],
  [/^(revision|subfolder)$/, "put it in model, as in 'hf://owner/name@revision/subfolder'"],
  [/^(dtype|quantized)$/, "leave it out, since the model's pack decides its precision"],
  [/^return_timestamps$/, "read the transcript's segments, which always have times, and add words: true for words"],
  [/^((chunk|stride)_length_s|force_full_sequences)$/, 'leave it out, since Sotto cuts long recordings at pauses'],
  [/^num_beams$/, 'use beams'],
  [/^(prompt_ids|initial_prompt)$/, 'use prompt, with text'],
  [
    /^(streamer|callback_function|chunk_callback)$/,
    'use onSegment for final text, and onDraft for text that may change',
  ],
  [/^(sampling_rate|sampleRate)$/, 'pass the audio as { samples, sampleRate }'],
  [
    /^(temperature|do_sample|top_k|max_new_tokens|repetition_penalty|no_repeat_ngram_size)$/,
    'leave it out, since Sotto detects loops and decodes them again by itself',
  ],
];

/** If `name` is an option of transformers.js, says what to write instead of each such option that was `given`. */
export function equivalentsOf(name: string, given: string[]): string | undefined {
  const adviceOn = (option: string): string[] =>
    EQUIVALENTS.flatMap(([names, advice]) => (names.test(option) ? `For "${option}", ${advice}.` : []));
  return adviceOn(name).length > 0 ? given.flatMap(adviceOn).join(' ') : undefined;
}
