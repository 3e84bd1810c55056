"""The main figure as an SVG chart: a panel for each workload, each on its own scale."""

from collections.abc import Iterator
from html import escape

from bench.resolvers import TITLES
from bench.results import Results
from bench.tables import number
from bench.workloads import QUICK, WORKLOADS

PANEL_WIDTH, PANEL_HEIGHT, COLUMNS, MARGIN, TOP = 390, 180, 2, 20, 44
LABEL_WIDTH, BAR_WIDTH, ROW_HEIGHT = 100, 220, 20
COLOURS = {"anamed": "#0b6bcb", "unpaused": "#79b0e6", "floor": "#d5d9de"}
PEER_COLOUR = "#8c959f"


def panel(title: str, costs: dict[str, float]) -> Iterator[str]:
    yield f'<text y="14" font-weight="bold">{escape(title)}</text>'
    for row, resolver in enumerate(sorted(costs, key=costs.__getitem__)):
        top, width = 24 + row * ROW_HEIGHT, costs[resolver] / max(costs.values()) * BAR_WIDTH
        yield (f'<text y="{top + 12}">{TITLES[resolver]}</text>'
               f'<rect x="{LABEL_WIDTH}" y="{top}" width="{width:.1f}" height="15" '
               f'fill="{COLOURS.get(resolver, PEER_COLOUR)}"/>'
               f'<text x="{LABEL_WIDTH + width + 6:.1f}" y="{top + 12}">'
               f'{number(costs[resolver])}</text>')


def to_svg(results: Results) -> str:
    panels = [panel(WORKLOADS[workload][0], costs) for workload in QUICK
              if (costs := results.medians(workload, "cpu_us"))]
    width = 2 * MARGIN + COLUMNS * PANEL_WIDTH
    height = TOP + (len(panels) + COLUMNS - 1) // COLUMNS * PANEL_HEIGHT
    heading = "Server CPU time per answered query, in microseconds (less is better)"
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
             f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">',
             f"<title>{heading}</title>", '<rect width="100%" height="100%" fill="white"/>',
             f'<text x="{MARGIN}" y="26" font-size="16">{heading}</text>']
    for index, parts in enumerate(panels):
        row, column = divmod(index, COLUMNS)
        left, top = MARGIN + column * PANEL_WIDTH, TOP + row * PANEL_HEIGHT
        lines += [f'<g transform="translate({left} {top})">', *parts, "</g>"]
    return "\n".join([*lines, "</svg>", ""])
