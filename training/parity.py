"""Writes the adapters' inputs and outputs for one short clip, to test other implementations against.

Usage: python -m training.parity CHECKPOINT ADAPTERS CLIP OUT.safetensors
"""

import argparse
import json
from pathlib import Path

import torch
from safetensors.torch import save_file

from training.adapters import load_adapters
from training.audio import RATE
from training.cache import Example
from training.checkpoint import Checkpoint
from training.corpus import MAX_SECONDS, Clip
from training.denoiser import MASKED, SURE, UNSURE
from training.drafter import DENOISER
from training.modes import Budget, Window
from training.phrases.speech import Sketched
from training.phrases.train import load_phrases
from training.phrases.train_biaser import WordPieces, frame_queries
from training.phrases.train_retriever import phrase_keys, spans_of
from training.trace import busy_frames
from training.whisper import Whisper, tail_rows

PHRASES = ["wether", "Nyce", "very nice today", "chemistry", "o'clock"]


@torch.no_grad()
def main(folder: Path, adapters_folder: Path, clip: Path, out: Path) -> None:
    """Everything is computed in float32, from features that were rounded to float16."""
    checkpoint, samples = Checkpoint(folder), Clip(clip, 0, MAX_SECONDS).read()
    whisper, adapters = Whisper(checkpoint, torch.float32), load_adapters(checkpoint, adapters_folder)
    whisper.record_tail([samples[: 2 * RATE]])
    features = whisper.encode(samples).half()
    drafter, memory = adapters.drafter(checkpoint, features), whisper.memory([features])
    children, candidates = drafter.candidates(drafter.root)
    chain = drafter.chain(drafter.root, 12)
    budget = Budget()
    facts: dict[str, object] = {
        "slots": [vars(slot) for slot in drafter.slots],
        "first_candidates": {"tokens": [child.token for child in children], "features": candidates.tolist()},
        "chain": [[n.token, n.probability, n.place.anchor, n.place.cost, n.place.boundary] for n in chain],
        "tree": [[n.token for n in node.path()] for node in drafter.tree(drafter.root, 15, budget.foresight)],
    }
    canvas = [(node, (SURE, UNSURE, SURE, MASKED)[index % 4]) for index, node in enumerate(chain)]
    Window(whisper, adapters.denoiser, memory, drafter).run([drafter.root], [canvas])
    tops = {node: top for rows in drafter.predictions[DENOISER].values() for node, top in rows}
    facts["canvas"] = [{"token": node.token, "kind": kind, "top": list(tops[node].items())} for node, kind in canvas]
    log_probabilities, lexicon = adapters.sketcher(features[None].float())[0], adapters.reader.words
    kept = busy_frames(log_probabilities.exp().numpy()).tolist()
    window = Sketched(Example("", features, []), drafter.slots, kept, [])
    retriever, biaser = load_phrases(checkpoint, adapters_folder)
    spans = spans_of(window, lexicon)
    queries = retriever.queries([span.letters for span in spans], torch.tensor([span.hints for span in spans]))
    margins = retriever.margins(queries, phrase_keys(retriever, checkpoint, [phrase.lower() for phrase in PHRASES]))
    facts["phrases"] = {"phrases": PHRASES, "margins": margins.amax(0).tolist()}
    pieces = WordPieces(whisper, retriever, biaser, PHRASES)
    context = biaser.context(pieces.logits(frame_queries(retriever, biaser, window, lexicon)), pieces.values)
    tensors = {
        "context": context.half(),
        "features": features,
        "tail": whisper.tail[-1][tail_rows(len(features))].half(),
        "log_probabilities": log_probabilities,
    }
    save_file({name: t.contiguous() for name, t in tensors.items()}, out, {k: json.dumps(v) for k, v in facts.items()})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("checkpoint", "adapters", "clip", "out"):
        parser.add_argument(name, type=Path)
    main(*vars(parser.parse_args()).values())
