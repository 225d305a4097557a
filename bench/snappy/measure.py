"""Usage: measure.py LIBRARY.  Times our Snappy decoder and Google's, which pyarrow bundles, and prints JSON."""

import ctypes
import json
import os
import sys
import time
from typing import Any, Callable

import numpy as np
import pyarrow as pa

# Large enough to hide the cost of a call from Python, and too many for the branch predictor to learn.
BLOCK_SIZE = 1 << 20
BLOCKS = 4
ROUNDS = 40
SIZE = BLOCK_SIZE * BLOCKS
TIERS = ["baseline", "avx2", "avx512"]

Decoder = Callable[[pa.Buffer], pa.Buffer]


def text(random: np.random.Generator) -> bytes:
    """Made-up words, as unevenly frequent as those of a language."""
    letters = np.frombuffer(b"etaoinshrdlucmfwyp", np.uint8)
    words = [random.choice(letters, length).tobytes() for length in random.integers(2, 10, 5_000)]
    weights = 1 / np.arange(1, len(words) + 1)
    return b" ".join(words[i] for i in random.choice(len(words), SIZE // 3, p=weights / weights.sum()))


def dictionary_indices(random: np.random.Generator) -> bytes:
    """Four bits each, and skewed, because even ones would not compress at all."""
    indices = np.minimum(random.geometric(0.6, 2 * SIZE) - 1, 15).astype(np.uint8)
    return (indices[0::2] | indices[1::2] << 4).tobytes()


KINDS: dict[str, Callable[[np.random.Generator], bytes]] = {
    "Random float32": lambda random: random.random(SIZE // 4, dtype=np.float32).tobytes(),
    "Small int32": lambda random: random.integers(0, 100, SIZE // 4, dtype=np.int32).tobytes(),
    "int64 counters": lambda random: np.arange(SIZE // 8, dtype=np.int64).tobytes(),
    "Text": text,
    "Dictionary indices": dictionary_indices,
}


def our_decoder(path: str) -> Decoder:
    library = ctypes.CDLL(path)
    library.select_tier(TIERS.index(os.environ.get("BUNQUET_SIMD", TIERS[-1])))
    decompress = library.decompress
    decompress.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_void_p, ctypes.c_size_t]
    decompress.restype = ctypes.c_bool

    def decode(block: pa.Buffer) -> pa.Buffer:
        # pyarrow takes its output from this pool in each call, so ours does too.
        out = pa.allocate_buffer(BLOCK_SIZE)
        if not decompress(block.address, block.size, out.address, BLOCK_SIZE):
            raise ValueError("our decoder refused a block")
        return out

    return decode


def seconds_for(decode: Decoder, blocks: list[pa.Buffer]) -> float:
    start = time.perf_counter()
    for block in blocks:
        decode(block)
    return time.perf_counter() - start


def measure(kind: str, codec: pa.Codec, decoders: dict[str, Decoder]) -> dict[str, Any]:
    content = KINDS[kind](np.random.default_rng(1))[:SIZE]
    blocks = [codec.compress(content[start : start + BLOCK_SIZE]) for start in range(0, SIZE, BLOCK_SIZE)]
    for name, decode in decoders.items():
        if b"".join(decode(block).to_pybytes() for block in blocks) != content:
            raise ValueError(f"{name}: wrong bytes for {kind}")
    speeds: dict[str, list[float]] = {name: [] for name in decoders}
    for _ in range(ROUNDS):
        for name, decode in decoders.items():
            speeds[name].append(SIZE / seconds_for(decode, blocks) / 1e9)
    return {"kind": kind, "compressedShare": sum(block.size for block in blocks) / SIZE, **speeds}


def main(library: str) -> None:
    codec = pa.Codec("snappy")
    decoders = {"ours": our_decoder(library), "theirs": lambda block: codec.decompress(block, BLOCK_SIZE)}
    print(json.dumps({"version": pa.__version__, "results": [measure(kind, codec, decoders) for kind in KINDS]}))


if __name__ == "__main__":
    main(sys.argv[1])
