"""Goodput against bit error rate, as SVG."""

from trial import Figure, NoFigure

WIDTH, HEIGHT = 680, 380
LEFT, RIGHT, TOP, BOTTOM = 70, 520, 45, 325  # the edges of the plotted area
INSET = 25  # from the sides to the outer points

# Colours that stay apart for colour-blind readers, and dashes for those with none.
STYLES = [("#0072b2", "none"), ("#d55e00", "7 4"), ("#009e73", "2 4"), ("#cc79a7", "9 4 2 4"),
          ("#56b4e9", "4 3"), ("#777777", "1 3")]


def goodput(rates: list[str], curves: dict[str, list[Figure]]) -> str:
    """A curve has a share of the line for each rate. One without a figure gets no point."""
    xs = [LEFT + INSET + n * (RIGHT - LEFT - 2 * INSET) / (len(rates) - 1)
          for n in range(len(rates))]
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" '
        f'height="{HEIGHT}" font-family="sans-serif" font-size="13" fill="#222">',
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
        _text(LEFT, 24, "Share of a 115200-baud line delivered, at a 100 ms round trip", "start"),
        _text((LEFT + RIGHT) / 2, BOTTOM + 43, "bit error rate"),
        *(_text(x, BOTTOM + 20, rate) for x, rate in zip(xs, rates)),
    ]
    for percent in range(0, 101, 20):
        y = _height(percent / 100)
        parts += [f'<path d="M{LEFT} {y}H{RIGHT}" stroke="#ddd"/>',
                  _text(LEFT - 8, y + 4, f"{percent}%", "end")]
    for n, ((name, shares), (colour, dashes)) in enumerate(zip(curves.items(), STYLES)):
        points = [(x, _height(share)) for x, share in zip(xs, shares)
                  if not isinstance(share, NoFigure)]
        stroke = f'fill="none" stroke="{colour}" stroke-width="2.5" stroke-dasharray="{dashes}"'
        legend = TOP + 10 + 24 * n
        parts += [
            f'<polyline points="{" ".join(f"{x:.1f},{y}" for x, y in points)}" {stroke}/>',
            *(f'<circle cx="{x:.1f}" cy="{y}" r="4" fill="{colour}"/>' for x, y in points),
            f'<path d="M{RIGHT + 15} {legend}h32" {stroke}/>',
            _text(RIGHT + 54, legend + 4, name, "start"),
        ]
    return "\n".join([*parts, "</svg>", ""])


def _height(share: float) -> float:
    return round(BOTTOM - share * (BOTTOM - TOP), 1)


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'
