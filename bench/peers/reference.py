"""Transcribes with faster-whisper: a JSON request in, a JSON result for each file out."""

import json
import sys
import time

from faster_whisper import WhisperModel, decode_audio

GREEDY = {"beam_size": 1, "temperature": 0, "without_timestamps": True, "condition_on_previous_text": False}


def transcribe(model: WhisperModel, path: str, language: str | None, words: bool, defaults: bool) -> dict[str, object]:
    """The text, the language, the time from samples to text and, if asked for, the word starts of one file."""
    samples = decode_audio(path)
    start = time.perf_counter()
    stream, info = model.transcribe(samples, language=language, word_timestamps=words, **({} if defaults else GREEDY))
    segments = list(stream)
    return {
        "text": "".join(segment.text for segment in segments).strip(),
        "language": info.language,
        "ms": 1000 * (time.perf_counter() - start),
        "words": [{"text": word.word, "start": word.start} for segment in segments for word in segment.words or []],
    }


def main() -> None:
    """Answers the request on standard input."""
    request = json.load(sys.stdin.buffer)
    model = WhisperModel(
        request["model"], device="cpu", compute_type=request["precision"], cpu_threads=request["threads"]
    )
    settings = request.get("language"), request["words"], request.get("defaults", False)
    results = [transcribe(model, path, *settings) for path in request["files"]]
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main()
