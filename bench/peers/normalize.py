"""Applies Whisper's text normalisers: JSON pairs of text and language in, a JSON list of texts out."""

import json
import sys

from whisper_normalizer.basic import BasicTextNormalizer
from whisper_normalizer.english import EnglishTextNormalizer


def main() -> None:
    """Filters standard input to standard output."""
    english, basic = EnglishTextNormalizer(), BasicTextNormalizer()
    pairs = json.load(sys.stdin.buffer)
    json.dump([(english if language == "en" else basic)(text) for text, language in pairs], sys.stdout)


if __name__ == "__main__":
    main()
