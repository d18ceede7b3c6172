"""Tables that the host prepares: `xs` rises, and `ys` has as many entries."""


def _segment(xs: list[int], x: int, last: int) -> int:
    low, high = 0, last
    while low < high:
        middle = (low + high + 1) // 2
        if xs[middle] <= x:
            low = middle
        else:
            high = middle - 1
    return low


def linear(xs: list[int], ys: list[int], x: int) -> int:
    """Straight lines between the points, and level beyond the ends."""
    if x <= xs[0]:
        return ys[0]
    if x >= xs[-1]:
        return ys[-1]
    i = _segment(xs, x, len(xs) - 2)
    return ys[i] + (ys[i + 1] - ys[i]) * (x - xs[i]) // (xs[i + 1] - xs[i])


def quadratic(xs: list[int], ys: list[int], x: int) -> int:
    """A parabola through three points: 48 points then follow platinum to a fraction of a millikelvin."""
    i = _segment(xs, x, len(xs) - 3)
    x0, x1, x2 = xs[i], xs[i + 1], xs[i + 2]
    first = ((ys[i + 1] - ys[i]) << 32) // (x1 - x0)
    second = ((ys[i + 2] - ys[i + 1]) << 32) // (x2 - x1)
    return ys[i] + ((first + (second - first) * (x - x1) // (x2 - x0)) * (x - x0) >> 32)
