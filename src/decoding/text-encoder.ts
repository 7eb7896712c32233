import { PreTrainedTokenizer } from '@huggingface/transformers';

/** Text to tokens. Control tokens are left out of the tokenizer, so that `<|endoftext|>` in a user's text stays text. */
export function createTextEncoder(tokenizerJson: object): (text: string) => number[] {
  const tokenizer = new PreTrainedTokenizer({ ...tokenizerJson, added_tokens: [], post_processor: null }, {});
  return (text) => tokenizer.encode(text, { add_special_tokens: false });
}
