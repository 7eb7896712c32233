import FEATURES from '../../../adapters/ranker-features.json' with { type: 'json' };

const NAMES = Object.keys(FEATURES);
export const FEATURE_COUNT = NAMES.length;

/** Each feature's place among the ranker's inputs. Training reads the same file, which also says what each means. */
export const FEATURE = Object.fromEntries(NAMES.map((name, at) => [name, at])) as Record<keyof typeof FEATURES, number>;

/** The places of the features that each source of predictions has. */
export const SOURCE_FEATURES = (['verifier', 'denoiser'] as const).map((source) => ({
  logProbability: FEATURE[`${source}LogProbability`],
  found: FEATURE[`${source}Found`],
  sameLast: FEATURE[`${source}SameLast`],
  sameLastTwo: FEATURE[`${source}SameLastTwo`],
  shift: FEATURE[`${source}Shift`],
  confidence: FEATURE[`${source}Confidence`],
}));

/** One hidden layer that turns a candidate token's features into a logit. */
export interface Ranker {
  /** [hidden, features] */
  hiddenWeight: Float32Array;
  hiddenBias: Float32Array;
  outputWeight: Float32Array;
}

/** A candidate's odds against "none of them". */
export function oddsOf({ hiddenWeight, hiddenBias, outputWeight }: Ranker, features: readonly number[]): number {
  let logit = 0;
  for (let unit = 0, at = 0; unit < hiddenBias.length; unit++) {
    let sum = hiddenBias[unit];
    for (let feature = 0; feature < features.length; feature++) sum += hiddenWeight[at++] * features[feature];
    if (sum > 0) logit += sum * outputWeight[unit];
  }
  return Math.exp(Math.min(logit, 30));
}
