"""A hash of a database file that can be brought up to date by reading only the blocks that were written."""

import hashlib
from pathlib import Path

HEADER_BYTES, BLOCK_BYTES = 3 * 4096, 2**18
MARK_BYTES = 512
"""DuckDB starts each block with a checksum of the whole block, so a block that it rewrites starts differently."""
PREFIX = "blocks:"

Blocks = list[list[str]]
"""For the header and then each block, a hash of its start and a hash of all of it."""


def blocks_of(path: Path, earlier: Blocks | None = None) -> Blocks:
    """`earlier` is from before DuckDB wrote to the file. Without it, every byte is read."""
    with path.open("rb", buffering=0) as file:
        size, found = path.stat().st_size, [["", hashlib.sha256(file.read(HEADER_BYTES)).hexdigest()]]
        for number, start in enumerate(range(HEADER_BYTES, size, BLOCK_BYTES), 1):
            file.seek(start)
            mark = hashlib.sha256(top := file.read(MARK_BYTES)).hexdigest()[:16]
            if earlier and number < len(earlier) and earlier[number][0] == mark:
                found.append(earlier[number])
            else:
                found.append([mark, hashlib.sha256(top + file.read(BLOCK_BYTES - MARK_BYTES)).hexdigest()])
    return found


def hash_of(blocks: Blocks) -> str:
    return PREFIX + hashlib.sha256("".join(whole for _, whole in blocks).encode()).hexdigest()
