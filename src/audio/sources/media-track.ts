// A media element's sound as a track, in a way that leaves it audible.
import { messageOf, SottoError } from '../../errors.ts';

/** TypeScript's DOM library leaves it out, and Safari does not have it. */
type Capturable = HTMLMediaElement & { captureStream?(): MediaStream };

/** An element can be connected to Web Audio only once, and never disconnected, so its node is reused. */
const rerouted = new WeakMap<HTMLMediaElement, MediaStreamAudioDestinationNode>();

function crossOrigin({ currentSrc, localName }: HTMLMediaElement): SottoError {
  const advice = `Give the <${localName}> the attribute crossorigin, and have that host send Access-Control-Allow-Origin.`;
  return new SottoError(
    'audio-unreadable',
    `The browser hides the sound of ${currentSrc}, which comes from another origin. ${advice}`,
  );
}

async function throughWebAudio(element: HTMLMediaElement): Promise<MediaStream> {
  // Web Audio would give no error for such media, and would silence it.
  const isForeign = /^https?:/.test(element.currentSrc) && new URL(element.currentSrc).origin !== location.origin;
  if (isForeign && element.crossOrigin === null) throw crossOrigin(element);
  let tap = rerouted.get(element);
  if (!tap) {
    const context = new AudioContext({ latencyHint: 'playback' });
    // A suspended context would silence the element too.
    element.addEventListener('play', () => void context.resume());
    await context.resume();
    const source = context.createMediaElementSource(element);
    tap = context.createMediaStreamDestination();
    source.connect(tap);
    source.connect(context.destination);
    rerouted.set(element, tap);
  }
  return tap.stream.clone();
}

/** The sound of an element that has its metadata. The caller stops the stream's tracks. */
export async function soundOf(element: Capturable): Promise<MediaStream> {
  try {
    const stream = element.captureStream?.() ?? (await throughWebAudio(element));
    for (const track of stream.getVideoTracks()) track.stop();
    if (stream.getAudioTracks().length > 0) return stream;
    throw new SottoError('audio-no-track', `The <${element.localName}> has no sound track that this browser can play.`);
  } catch (thrown) {
    if (thrown instanceof SottoError) throw thrown;
    if ((thrown as DOMException).name === 'SecurityError') throw crossOrigin(element);
    const cause = element.mediaKeys ? 'It is copy-protected.' : messageOf(thrown);
    throw new SottoError('audio-unreadable', `The sound of the <${element.localName}> cannot be read. ${cause}`);
  }
}
