import { holdStream, UNPROCESSED } from '../../../client/microphone.ts';
import { asSottoError, SottoError } from '../../../errors.ts';
import { LevelMeter } from '../../components/recorder/microphone.ts';

// TypeScript's DOM library lacks it.
declare const CaptureController: (new () => { setFocusBehavior?(behavior: 'no-focus-change'): void }) | undefined;

/** What happens to a recording's sources while it runs. */
export interface SourceListener {
  /** `isLast` if no source is left. */
  onEnd(source: 'share' | 'microphone', isLast: boolean): void;
  /** The share has given only silence for a while since it began; or, after that, its first sound. */
  onSilence(isSilent: boolean): void;
}

const SILENCE_MS = 15_000;
const LEVEL_CHECK_MS = 200;
const NO_SOUND =
  'That share has no sound, so nothing is being recorded. Try again: choose the meeting’s tab, and switch on its audio. If there is no such switch, use Chrome or Edge.';
const REFUSED =
  'Nothing was shared, so nothing is being recorded. Try again and choose a tab or a screen. If the browser did not ask, allow it to record the screen in the system’s privacy settings.';

/** Phones cannot. */
export const canShare = (): boolean => !!navigator.mediaDevices?.getDisplayMedia;

async function askForShare(): Promise<MediaStream> {
  const controller = typeof CaptureController === 'function' ? new CaptureController() : undefined;
  // The browser would go to the shared tab, and the user would miss a message here.
  controller?.setFocusBehavior?.('no-focus-change');
  const options = {
    // No browser shares sound without a picture. It is never read, so it may be tiny and slow.
    video: { displaySurface: 'browser', width: 160, frameRate: 1 },
    audio: UNPROCESSED,
    systemAudio: 'include',
    selfBrowserSurface: 'exclude',
    surfaceSwitching: 'include',
    controller,
  };
  try {
    return await navigator.mediaDevices.getDisplayMedia(options);
  } catch (thrown) {
    const { name } = thrown as DOMException;
    if (name === 'NotAllowedError') throw new SottoError('microphone-denied', REFUSED, { cause: thrown });
    // The browser asks only within a few seconds of a click.
    if (name === 'InvalidStateError') throw new SottoError('microphone-denied', 'Sharing could not begin. Try again.');
    throw asSottoError(thrown, 'microphone-missing', 'The tab or screen could not be shared');
  }
}

function watchSilence(share: MediaStream, { onSilence }: SourceListener, released: AbortSignal): void {
  const meter = new LevelMeter(share);
  const warning = setTimeout(() => onSilence(true), SILENCE_MS);
  const check = setInterval(() => meter.read() > 0 && end(), LEVEL_CHECK_MS);
  const end = (): void => {
    clearTimeout(warning);
    clearInterval(check);
    released.removeEventListener('abort', end);
    meter.close();
    onSilence(false);
  };
  released.addEventListener('abort', end);
}

/**
 * A tab's or the screen's sound, with the microphone's if that is given, as one track. The track outlasts its sources,
 * so that losing one of them does not cut the recording. All is closed when `released` fires.
 */
export async function openSharedSound(
  openMicrophone: (() => Promise<MediaStream>) | undefined,
  listener: SourceListener,
  released: AbortSignal,
): Promise<MediaStream> {
  // It comes first, since it needs the click to be fresh.
  const share = await holdStream(askForShare(), released);
  if (share.getAudioTracks().length === 0) throw new SottoError('audio-no-track', NO_SOUND);
  const microphone = await openMicrophone?.();
  if (!share.active) throw new SottoError('microphone-lost', 'Sharing was stopped before the recording began.');

  const context = new AudioContext({ latencyHint: 'playback' });
  released.addEventListener('abort', () => void context.close());
  const mix = new MediaStreamAudioDestinationNode(context, { channelCount: 1 });
  const live = new Set<MediaStream>();
  const add = (source: 'share' | 'microphone', stream: MediaStream): void => {
    live.add(stream);
    context.createMediaStreamSource(stream).connect(mix);
    const onEnded = (): unknown => live.delete(stream) && listener.onEnd(source, live.size === 0);
    stream.getAudioTracks()[0].addEventListener('ended', onEnded, { signal: released });
  };
  add('share', share);
  if (microphone) add('microphone', microphone);
  watchSilence(share, listener, released);
  return holdStream(Promise.resolve(mix.stream), released);
}
