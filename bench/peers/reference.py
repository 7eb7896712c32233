"""Transcribes with faster-whisper (float32, greedy): a JSON request in, a JSON result for each file out."""

import json
import sys

from faster_whisper import WhisperModel


def transcribe(model: WhisperModel, path: str, language: str | None, words: bool) -> dict[str, object]:
    """The text, the language and, if asked for, the word starts of one file."""
    stream, info = model.transcribe(
        path,
        language=language,
        beam_size=1,
        temperature=0,
        without_timestamps=True,
        condition_on_previous_text=False,
        word_timestamps=words,
    )
    segments = list(stream)
    return {
        "text": "".join(segment.text for segment in segments).strip(),
        "language": info.language,
        "words": [{"text": word.word, "start": word.start} for segment in segments for word in segment.words or []],
    }


def main() -> None:
    """Answers the request on standard input."""
    request = json.load(sys.stdin.buffer)
    model = WhisperModel(request["checkpoint"], device="cpu", compute_type="float32")
    results = [transcribe(model, path, request.get("language"), request["words"]) for path in request["files"]]
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main()
