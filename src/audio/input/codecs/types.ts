/** How a track's packets are coded. */
export interface Codec {
  /** A WebCodecs string, a name from pcm.ts or software.ts, or else the codec's name in words. */
  codec: string;
  sampleRate: number;
  numberOfChannels: number;
  description?: Uint8Array;
  /** The size of the blocks that packets must hold a whole number of. */
  blockSize?: number;
  /** The place of the centre channel, where the container tells it. */
  centre?: number;
}

export interface Packet {
  data: Uint8Array;
  /** In seconds. NaN where all that is known is that it follows the packet before. */
  timestamp: number;
  /** The container is damaged just before it. */
  afterLoss?: boolean;
}

/** The decoders that are files of their own, fetched when a recording first needs them. */
export type DecoderName = 'aac' | 'ac3' | 'adpcm' | 'alac' | 'amr' | 'flac' | 'ima4' | 'mp2' | 'opus' | 'wma';

export type DecoderUrls = Partial<Record<DecoderName, string>>;

export interface Decoded {
  channelData: Float32Array[];
  sampleRate: number;
  /** The place of the centre channel, from the decoders that tell it. */
  centre?: number;
}

/** What such a file's `decoder()` gives. It takes a stream's bytes in order. */
export interface StreamDecoder {
  decode(data: Uint8Array): Decoded;
  flush?(): Decoded;
  free?(): void;
  /** How many frames it has passed over as damaged. */
  errors?: number;
}
