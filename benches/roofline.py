"""Counts the flops and bytes of the standard jobs from the shaders, and the bounds that follow.

    python benches/roofline.py

Bytes are those to and from the GPU's memory, and no workgroup finds another's loads in a cache. The
one credit is for a series of a few kilobytes, which a workgroup of the ridge shaders reads again
and again: it counts once. The bounds are estimates. Nothing here runs on a GPU.
"""

from collections.abc import Iterator
from math import ceil

Count = tuple[str, float, float]
"""A pass's name, flops and 4-byte words."""

# Peak flops and bytes per second, as their makers state them.
GPUS = {"M2": (3.6e12, 100e9), "RTX 4070": (29e12, 504e9)}
# The flops in one evaluation of a kernel.
KERNEL = 30
COPIES = 3


def kem_segment(windows: int, length: int, orders: range) -> Iterator[Count]:
    """One step ahead, for orders up to 9. Every piece is charged the whole walk."""
    rows, bundle, trials = 64, 21, 8
    top = max(orders)
    entries = sum(order * (order + 3) // 2 for order in orders)
    band = 4 * ceil((top - 1) / 4)
    span, stops = length + windows - 1, 2 * (windows + top)
    pieces = ceil(span / rows)
    columns = span + 2 * (band + 1)
    touches = sum(
        start < row + rows and row < start + length
        for row in range(0, span, rows)
        for start in range(windows)
    )
    walk = columns * (KERNEL + 8 * band + 12) + stops * (3 * band + 4)
    route = 2 * (24 + 2 * rows) + 2 * columns + 3 * stops + 2 * windows * entries
    flops = rows * (pieces * walk + 12 * touches * entries)
    yield "sums", flops, pieces * route + 2 * touches * (2 * top + entries)

    runs, bundles = COPIES * windows, ceil(windows / bundle)
    for order in orders:
        own, size = order * (order + 3) // 2, 4 * ceil(order / 4)
        parts, state = 2 * touches * own, runs * (2 * order + 2)
        solve = 5 * own + size**3 / 3 + 2 * size**2 + 3 * KERNEL + 12 * order
        lists = (bundles + windows * own / rows) * 4 * pieces + 31 * bundles
        yield "solve", parts + runs * solve, parts + lists + windows * (6 + 2 * order) + state
        yield "run", runs * trials * (size * KERNEL + 60), state + 5 * windows + 23 * bundles


def kem() -> Iterator[Count]:
    sets = 414 * 6
    # The 100 windows of a series make two segments.
    for windows in (93, 7):
        for name, flops, words in kem_segment(windows, 100, range(1, 6)):
            yield name, sets * flops, sets * words


TILE, PANEL, SIDES = 128, 16, 16


def factor(pairs: int, lags: int, sides: int) -> Iterator[Count]:
    height = 8 * ceil((pairs + sides) / 8)
    for left in range(0, pairs, TILE):
        width = min(TILE, pairs - left)
        for top in range(left, height, TILE):
            rows, is_below = min(TILE, height - top), top > left
            quarters = ceil(rows / 64) * ceil(width / 64) - (not is_below and width > 64)
            flops = quarters * 64**2 * (3 * lags + KERNEL + 2 * left + width)
            diagonal = left * TILE + TILE * (TILE + PANEL) / 2
            read = left * rows + is_below * diagonal + 2 * (TILE + lags)
            written = width * rows - (not is_below) * width * (width - 4) / 2
            yield "factor", flops + 3 * TILE * PANEL * width, read + written
    yield "factor", 0, (1 + sides) * pairs


def substitution(name: str, sizes: list[int], sides: int) -> Count:
    """All origins' sides fit one bundle. Each tile reads the unknowns before it again."""
    pairs = max(sizes)
    entries = pairs * (pairs + TILE) / 2
    vectors = sides * sum(size * (2 + size / TILE / 2) for size in sizes)
    return name, 4 * SIDES * entries, pairs * (pairs + 1) / 2 + vectors


def runs(name: str, sizes: list[int], lags: int, horizon: int, centre_flops: int) -> Count:
    """Weights are loaded again for every eight steps, which is as few as a pass takes here."""
    flops = COPIES * horizon * len(sizes) * 128 * ceil(max(sizes) / 128) * centre_flops
    words = sum(5 * size + lags for size in sizes) * ceil(horizon / 8)
    return name, flops, words + len(sizes) * (15 * horizon + 32)


def ridge(series: int, length: int, horizon: int, both: list[int], share: float) -> Iterator[Count]:
    """`share` of the systems have a fit refined, and are charged for all three."""
    settings, sides = 25, 3
    for lags in both:
        sizes = [length - back * horizon - lags for back in (3, 2, 1)]
        pairs = sizes[-1]
        first = [
            *factor(pairs, lags, sides),
            substitution("substitute", sizes, sides),
            ("substitute", 20 * sides * sum(sizes), 4 * sides * sum(sizes)),
            runs("run", sizes, lags, horizon, 3 * lags + KERNEL + 6),
        ]
        tiles = ceil(pairs / TILE)
        residual = tiles * TILE * pairs * (7 * lags + 2 * KERNEL + 6 * SIDES)
        second = [
            ("refine", residual, (3 * tiles + 20) * sum(sizes)),
            *[substitution("refine", sizes, 1)] * 2,
            runs("refine", sizes, lags, horizon, 7 * lags + 2 * KERNEL + 6),
        ]
        for counts, systems in [(first, series * settings), (second, series * settings * share)]:
            yield from ((name, systems * flops, systems * words) for name, flops, words in counts)


def product(rows: int, columns: int, depth: int, terms: str = "plain") -> Count:
    across, down = ceil(columns / 64), ceil(rows / 64)
    tiles = down * (down + 1) / 2 if terms.startswith("symmetric") else down * across
    term_flops, term_words = (5, 2) if terms == "differences" else (2, 1)
    stretches = 2 * ceil(depth / 512) if depth > 512 else 0
    flops = tiles * 64**2 * (term_flops * depth + KERNEL)
    return "product", flops, tiles * 64 * (2 * term_words * depth + 64 * stretches) + rows * columns


def auto() -> Iterator[Count]:
    rows, inputs, centres, horizon = 15_706, 42, 400, 18
    features = 1 + inputs + centres
    yield product(rows, centres, inputs, "differences")
    yield product(rows, centres, centres)
    for _ in range(2):
        yield product(features, features, rows, "symmetric")
        yield product(features, horizon, rows)
        yield product(horizon, rows, features)


# Each job's counts, and its seconds on one core as docs/performance.md has them.
JOBS = {
    "kem": (kem(), 0.71),
    "krels, M3": (ridge(272, 120, 18, [12, 24], 0.08), 0.19),
    "krels, M4": (ridge(414, 700, 48, [24, 48], 0.25), 24),
    "auto, recipe 1": (auto(), 0.34),
    "Gram": (iter([product(4096, 4096, 16, "symmetric")]), 0.024),
}

if __name__ == "__main__":
    for job, (counts, seconds) in JOBS.items():
        passes: dict[str, tuple[float, float]] = {}
        for name, flops, words in counts:
            before = passes.get(name, (0, 0))
            passes[name] = (before[0] + flops, before[1] + 4 * words)
        all_flops, all_bytes = map(sum, zip(*passes.values(), strict=True))
        print(f"{job}: {all_flops / 1e9:,.1f} GFlop, {all_bytes / 1e9:.2f} GB")
        for name, (flops, size) in passes.items():
            print(f"  {name:12}{flops / 1e9:10,.1f} GFlop{size / 1e9:8.2f} GB")
        for gpu, (peak, bandwidth) in GPUS.items():
            # Passes follow one another, and each is bound by its flops or by its bytes.
            least = sum(max(flops / peak, size / bandwidth) for flops, size in passes.values())
            print(f"  {gpu}: at least {1e3 * least:.3g} ms, {seconds / least:.0f} times one core")
