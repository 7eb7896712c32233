"""Writes the adapters' inputs and outputs for one short clip, to test other implementations against.

Usage: npm run train -- --module training.parity MODEL ADAPTERS CLIP OUT.safetensors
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
from training.ctc_aligner import busy_frames
from training.denoiser import MASKED, SURE, UNSURE
from training.modes import Budget, Window
from training.phrases.speech import Sketched
from training.phrases.train import load_phrases
from training.phrases.train_biaser import WordPieces, frame_queries
from training.phrases.train_retriever import phrase_keys, spans_of
from training.proposer import DENOISER
from training.whisper import Whisper

PHRASES = ["wether", "Nyce", "very nice today", "chemistry", "o'clock"]


@torch.no_grad()
def main(folder: Path, adapters_folder: Path, clip: Path, out: Path) -> None:
    """Everything is computed in float32, from features that were rounded to float16."""
    checkpoint, samples = Checkpoint(folder), Clip(clip, 0, MAX_SECONDS).read()
    whisper, adapters = Whisper(checkpoint, torch.float32), load_adapters(checkpoint, adapters_folder)
    whisper.record_tail([samples[: 2 * RATE]])
    features = whisper.encode(samples).half()
    proposer, memory = adapters.proposer(checkpoint, features), whisper.memory([features])
    children, candidates = proposer.candidates(proposer.root)
    chain = proposer.chain(proposer.root, 12)
    budget = Budget()
    facts: dict[str, object] = {
        "words": [vars(sketch_word) for sketch_word in proposer.sketch],
        "first_candidates": {"tokens": [child.token for child in children], "features": candidates.tolist()},
        "chain": [
            [n.token, n.probability, n.alignment.anchor, n.alignment.cost, n.alignment.boundary_cost] for n in chain
        ],
        "tree": [[n.token for n in node.path()] for node in proposer.tree(proposer.root, 15, budget.chain_decay)],
    }
    canvas = [(node, (SURE, UNSURE, SURE, MASKED)[index % 4]) for index, node in enumerate(chain)]
    Window(whisper, adapters.denoiser, memory, proposer).run([proposer.root], [canvas])
    tops = {node: top for rows in proposer.predictions[DENOISER].values() for node, top in rows}
    facts["canvas"] = [{"token": node.token, "kind": kind, "top": list(tops[node].items())} for node, kind in canvas]
    log_probabilities, lexicon = adapters.sketcher(features[None].float())[0], adapters.decoder.words
    kept = busy_frames(log_probabilities.exp().numpy()).tolist()
    window = Sketched(Example("", features, []), proposer.sketch, kept, [])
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
        "tail": whisper.tail_after(len(features), -1).half(),
        "log_probabilities": log_probabilities,
    }
    save_file({name: t.contiguous() for name, t in tensors.items()}, out, {k: json.dumps(v) for k, v in facts.items()})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("checkpoint", "adapters", "clip", "out"):
        parser.add_argument(name, type=Path)
    main(*vars(parser.parse_args()).values())
